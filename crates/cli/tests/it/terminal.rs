//! Records and reports on a terminal, which util-linux's `script` provides.

use crate::harness::{Project, run};

/// The lines, each split at its columns.
pub(crate) fn on_terminal(project: &Project, arguments: &str) -> Vec<Vec<String>> {
    let call = format!("'{}' {arguments}", env!("CARGO_BIN_EXE_scraped"));
    let shown = run(project.program("script").args(["-qec", &call, "/dev/null"])).exits(0).stdout;
    let cells = |line: &str| {
        line.split("  ").map(|it| it.trim().to_owned()).filter(|it| !it.is_empty()).collect()
    };
    shown.lines().map(cells).collect()
}

#[test]
fn reports_are_tables_unless_they_are_piped_or_given_a_format() {
    let project = Project::new();
    project.run("product B0SALTASH1 B0SALTASH2 --job nightly").exits(0);
    let stats = on_terminal(&project, "cache stats");
    assert_eq!(stats[0][..5], ["MODEL", "CACHE", "ENTRIES", "FRESH", "BYTES"]);
    assert_eq!(stats[1][..4], ["audible_product", "records", "2", "2"]);
    assert!(stats[1][4].ends_with(" kB") && stats[1][7].ends_with(" UTC"), "{stats:?}");
    let job = on_terminal(&project, "job nightly");
    assert!(job.iter().any(|line| *line == ["done", "2"]), "{job:?}");

    assert_eq!(project.run("job nightly").exits(0).only_line()["done"], 2);
    assert!(on_terminal(&project, "cache stats --format jsonl")[0][0].starts_with(r#"{"model":"#));
}

#[test]
fn one_record_is_a_card_and_several_are_a_table() {
    let project = crate::model_files::books();
    let card = on_terminal(&project, "book 1");
    assert!(card.iter().any(|line| *line == ["title", "Salt and Ash"]), "{card:?}");
    let table = on_terminal(&project, "book 1 2 --ordered 2>/dev/null");
    assert!(table[0].contains(&"TITLE".to_owned()), "{table:?}");
    assert!(table[2].contains(&"Tide Tables".to_owned()), "{table:?}");
    assert!(on_terminal(&project, "book 1 --format jsonl")[0][0].starts_with(r#"{"id":"1""#));
}
