use scraped_testkit::site::Reply;

use crate::harness::Project;

#[test]
fn only_what_differs_from_the_last_run_is_printed() {
    let project = Project::with_site(|hit| {
        let products = match hit.nth {
            0 => {
                r#"{"asin": "B0SALTASH1", "title": "Salt"}, {"asin": "B0SALTASH2", "title": "Ash"}"#
            }
            1 | 2 => r#"{"asin": "B0SALTASH1", "title": "Brine"}, {"asin": "B0SALTASH2"}"#,
            _ => r#"{"asin": "B0SALTASH1", "title": "Salt"}, {"asin": "B0SALTASH2"}"#,
        };
        Reply::bytes("application/json", format!(r#"{{"products": [{products}]}}"#))
    });
    project.write("ids", "B0SALTASH1\nB0SALTASH2\n");
    let run = |options: &str| {
        project.run(&format!("product -i ids --source catalog --refresh --changes daily {options}"))
    };
    assert_eq!(run("").exits(0).column("change"), ["new", "new"]);
    let table = run("--format csv --fields asin,change,changed_fields").exits(0).stdout;
    let mut rows: Vec<_> = table.lines().skip(1).collect();
    rows.sort_unstable();
    assert_eq!(rows, ["B0SALTASH1,changed,title", "B0SALTASH2,gone,"]);
    assert_eq!(run("").exits(0).says("0 new, changed or gone").stdout, "");
    assert_eq!(run("--watch price,narrators").exits(0).stdout, "");
    run("--fields asin,price").exits(0).says("removed items are not marked");
    run("--watch prize").exits(2).says("--watch");
}
