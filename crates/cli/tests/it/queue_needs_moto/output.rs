use scraped_testkit::shop;

use super::Fleet;
use crate::harness::run;
use crate::released::assert_released_columns;

#[test]
#[ignore = "needs moto"]
fn a_workers_table_starts_with_the_released_columns() {
    let fleet = Fleet::with_logbooks(1, shop::reply);
    let ran = fleet.project.run("queue work --until-empty --format csv").exits(0);
    assert_released_columns("queue work", &ran.stdout);
}

#[test]
#[ignore = "needs moto"]
fn a_worker_gets_chapters_and_keeps_the_columns_of_a_released_table() {
    let fleet = Fleet::with_logbooks(1, shop::reply);
    fleet.project.run("queue send chapters B0SALTASH1").exits(0);
    let table = fleet.project.run("queue work --until-empty --format csv").exits(0).stdout;
    assert!(table.contains("Low Water"), "{table}");

    let (released, _) = table.split_once(",list_price").unwrap();
    assert_released_columns("queue work", released);
    fleet.project.write("old.csv", format!("{released}\n"));
    fleet.project.run("queue send product B0SALTASH1").exits(0);
    fleet.project.run("queue work --until-empty --format csv -o old.csv").exits(0);
    let rows = csv::Reader::from_path(fleet.project.path("old.csv")).unwrap().into_records();
    assert_eq!(
        rows.map(|row| row.unwrap().len()).collect::<Vec<_>>(),
        [released.split(',').count()]
    );
}

#[test]
#[ignore = "needs moto"]
fn only_a_worker_writes_to_the_file_of_the_output_setting() {
    let fleet = Fleet::with_logbooks(1, shop::reply);
    let with_setting =
        |arguments| run(fleet.project.command(arguments).env("SCRAPED_OUTPUT", "records"));
    assert_eq!(with_setting("queue work --until-empty").exits(0).stdout, "");
    let records = fleet.project.read("records");
    assert!(records.contains("B0L0000000"));
    for (report, status) in [("queue status", 0), ("queue redrive", 0), ("queue send product x", 1)]
    {
        assert_eq!(with_setting(report).exits(status).lines().len(), 1, "{report}");
        assert_eq!(fleet.project.read("records"), records, "{report}");
    }
}
