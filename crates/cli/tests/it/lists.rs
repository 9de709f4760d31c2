use crate::harness::{Project, logbooks};

#[test]
fn a_list_gives_cached_items_first_unless_it_is_ordered() {
    let project = Project::new();
    let ids = logbooks(4);
    project.write("ids", format!("{}\n{}", ids.join("\n"), ids[0].to_lowercase()));
    project.run(&format!("product {}", ids[3])).exits(0);
    let ran = project.run("product -i ids --concurrency 1").exits(0);
    assert_eq!(ran.column("asin"), [3, 0, 1, 2].map(|at| &*ids[at]));
    assert_eq!(project.run("product -i ids --ordered --refresh").column("asin"), ids);
}

#[test]
fn a_bad_row_is_a_line_with_its_number_and_the_rest_go_on() {
    let list = format!(
        "Wanted\n\nASIN;Store\nB0SALTASH1;de\n593289633;fr\n{}\nB0SALTASH2;",
        "x".repeat(70_000)
    );
    let ran = Project::new().run_with_input("product -i - --ordered --tld ca", list).exits(1);
    assert_eq!(ran.column("tld"), ["de", "-", "-", "ca"]);
    assert_eq!(ran.column("line"), ["-", "5", "6", "-"]);
    assert_eq!(ran.column("error/kind"), ["-", "invalid_input", "invalid_input", "-"]);
    assert!(ran.column("error/message")[1].contains("leading zero"));
}

#[test]
fn every_form_of_output_is_a_list() {
    let project = Project::new();
    for format in ["jsonl", "json", "csv"] {
        let first = project
            .run(&format!("product B0SALTASH1 B0UNKNOWN1 --tld fr --ordered --format {format}"));
        let second = project.run_with_input("product -i - --ordered", first.stdout).exits(0);
        let right =
            ["B0SALTASH1", "B0UNKNOWN1"].map(|id| format!("https://www.audible.fr/pd/{id}"));
        assert_eq!(second.column("url"), right, "{format}");
    }
}

#[test]
fn an_open_pipe_is_answered_line_by_line_without_duplicates() {
    let project = Project::new();
    let mut feed = project.start("product -i -");
    feed.send("Yellowface");
    assert_eq!(feed.next_line()["line"], 1);
    for id in logbooks(3) {
        feed.send(&id);
        assert_eq!(feed.next_line()["asin"], id);
        feed.send("B0L0000000");
    }
    drop(feed.child.stdin.take());
    assert_eq!(feed.finish().exits(1).stdout, "");
}

#[test]
fn a_file_that_is_no_list_is_refused_and_an_empty_one_is_remarked() {
    let project = Project::new();
    project.write("books.xlsx", b"PK\x03\x04\x14\0");
    project.run("product -i books.xlsx").exits(2).says("save it as CSV");
    project.run("product -i .").exits(2).says("cannot be read");
    let empty = project.run("product -i - --format json").exits(0).says("holds no ids");
    assert_eq!(empty.stdout, "[]\n");
}

#[test]
fn the_chosen_columns_are_named_and_can_be_overridden() {
    let project = Project::new();
    project
        .write("list", "ASIN,Audible ASIN,Country,Gift for\nB0SALTASH2,B0SALTASH1,Germany,France");
    let ran = project.run("product -i list").exits(0).says(r#"column "Audible ASIN""#);
    assert_eq!(ran.says(r#""Country""#).column("url"), ["https://www.audible.de/pd/B0SALTASH1"]);
    let ran = project.run("product -i list --id-column asin --tld-column 4").exits(0);
    assert_eq!(ran.column("url"), ["https://www.audible.fr/pd/B0SALTASH2"]);
    project.run("product -i list --id-column isbn").exits(2).says("there are ASIN, Audible ASIN");
}

#[test]
fn an_open_pipe_of_json_lines_is_answered_line_by_line() {
    let project = Project::new();
    let mut feed = project.start("product -i -");
    for id in logbooks(3) {
        feed.send(&format!(r#"{{"book":{{"asin":"{id}"}}}}"#));
        assert_eq!(feed.next_line()["asin"], id);
    }
    drop(feed.child.stdin.take());
    assert_eq!(feed.finish().exits(0).stdout, "");
}

#[test]
fn an_id_that_lost_several_zeros_gets_the_hint() {
    let ran = Project::new().run_with_input("product -i -", "ISBN,Title\n7000014,Tides").exits(1);
    assert!(ran.column("error/message")[0].contains("try 0007000014"));
}
