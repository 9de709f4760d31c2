use std::collections::HashMap;

use scraped_testkit::shop::{self, BLOCKED};
use scraped_testkit::site::Reply;
use serde_json::{Value, json};

use crate::harness::{Project, column, logbooks};

fn rows(table: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// A shop whose catalog gives every product this title.
fn with_title(title: &'static str) -> Project {
    let product = json!({"asin": "B0SALTASH1", "title": title});
    Project::with_site(move |_| {
        Reply::bytes(
            "application/json",
            json!({"products": [product], "product": product}).to_string(),
        )
    })
}

#[test]
fn json_is_one_array() {
    let project = Project::new();
    let ran = project
        .run(&format!("product B0SALTASH1 {BLOCKED} --source page --ordered --format json -o out"));
    assert_eq!(ran.exits(1).stdout, "");
    let results: Vec<Value> = serde_json::from_str(&project.read("out")).unwrap();
    assert_eq!(column(&results, "asin"), ["B0SALTASH1", BLOCKED]);
    project.run("product B0SALTASH2 -o out").exits(0);
    assert_eq!(project.read("out").lines().count(), 1);
}

#[test]
fn csv_has_one_set_of_columns_for_every_outcome() {
    let arguments =
        format!("product B0UNKNOWN1 {BLOCKED} =x B0SALTASH1 --source page --ordered --format csv");
    let [missing, blocked, invalid, found] =
        rows(&Project::new().run(&arguments).stdout).try_into().unwrap();
    assert_eq!([&missing["not_found"], &missing["title"]], ["true", ""]);
    assert_eq!([&blocked["asin"], &blocked["error_kind"]], [BLOCKED, "blocked"]);
    assert_eq!([&invalid["input"], &invalid["error_kind"]], ["'=x", "invalid_input"]);
    assert_eq!([&found["authors"], &found["all_series"]], ["Ada Marsh", "The Tide Cycle #1"]);
    assert!(found["publisher_summary"].ends_with("\nThe tide is turning."));
}

#[test]
fn a_title_is_never_a_formula_or_a_terminal_command() {
    let project = with_title("=SUM(A1)\u{1b}[2J\u{9b}0m\u{7f}");
    for format in ["jsonl", "json", "csv"] {
        let ran = project.run(&format!("product B0SALTASH1 --source catalog --format {format} -v"));
        let shown = format!("{}{}", ran.stdout, ran.stderr);
        assert!(
            shown.contains("=SUM(A1)") && !shown.contains(|c: char| c.is_control() && c != '\n')
        );
        assert!(format != "csv" || rows(&ran.stdout)[0]["title"].starts_with("'=SUM"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    Project::new()
        .run("product B0SALTASH1 -o /dev/full")
        .exits(1)
        .says("/dev/full cannot be written");
}

#[test]
#[ignore = "needs Python"]
#[cfg(unix)]
fn needs_python_a_terminal_gets_a_bar_and_no_control_characters_from_a_page() {
    const ON_TERMINAL: &str = "import pty, sys; pty.spawn(sys.argv[1:])";
    let project = Project::with_site(|hit| match hit.path.contains("blog.example") {
        true => Reply::html("<p>before\u{1b}]0;title\u{7}after</p>"),
        false => shop::reply(hit).delay(std::time::Duration::from_millis(300)),
    });
    let on_terminal = |arguments: &str| {
        let mut command = project.program(scraped_testkit::services::python());
        command.env("TERM", "xterm").args(["-c", ON_TERMINAL, env!("CARGO_BIN_EXE_scraped")]);
        crate::harness::run(command.args(arguments.split(' '))).stdout
    };
    let shown = on_terminal(&format!("product {} --concurrency 1 -o out", logbooks(4).join(" ")));
    assert!(
        shown.contains("/4 done") && shown.contains("[") && shown.contains(" left"),
        "{shown:?}"
    );
    let shown = on_terminal("page https://blog.example/");
    assert!(shown.contains("after") && !shown.contains(['\u{1b}', '\u{7}']), "{shown:?}");
}

#[test]
fn fields_picks_and_orders_and_never_hides_a_failure() {
    let project = Project::new();
    let arguments = format!("product B0SALTASH1 B0UNKNOWN1 {BLOCKED} --source page --ordered");
    let table = project.run(&format!("{arguments} --format csv --fields title,asin")).exits(1);
    assert_eq!(table.says("CAPTCHA").stdout, "title,asin\nSalt and Ash,B0SALTASH1\n,B0UNKNOWN1\n");
    let table = project.run(&format!("{arguments} --format csv --fields asin,error_kind"));
    assert!(table.stdout.ends_with("B0CAPTCHA1,blocked\n"), "{}", table.stdout);

    let ran = project.run(&format!("{arguments} --fields title,asin")).exits(1);
    let lines: Vec<_> = ran.stdout.lines().collect();
    assert_eq!(lines[0], r#"{"title":"Salt and Ash","asin":"B0SALTASH1"}"#);
    assert_eq!(lines[1], r#"{"title":null,"asin":"B0UNKNOWN1","not_found":true}"#);
    assert_eq!(ran.column("error/kind")[2], "blocked");

    project.write("out", "kept");
    project
        .run("product B0SALTASH1 --fields titel -o out")
        .exits(2)
        .says("\"titel\" is not one of");
    assert_eq!(project.read("out"), "kept");
}

#[test]
fn a_byte_order_mark_starts_a_table_once() {
    let project = Project::new();
    for (job, bom) in [("a", "--bom"), ("b", "--bom"), ("c", "")] {
        let output = "--format csv --fields asin -o out";
        project.run(&format!("product B0SALTASH1 --job {job} {bom} {output}")).exits(0);
    }
    assert_eq!(project.read("out"), format!("\u{feff}asin\n{}", "B0SALTASH1\n".repeat(3)));
}

#[test]
fn json_lines_in_a_csv_file_get_a_warning_unless_they_were_asked_for() {
    let project = Project::new();
    project.run("product B0SALTASH1 -q -o x.CSV").exits(0).says("writing JSON Lines to x.CSV");
    assert_eq!(project.run("product B0SALTASH1 -q -o x.csv --format jsonl").exits(0).stderr, "");
}
