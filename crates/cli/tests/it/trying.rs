//! `try`.

use crate::harness::{Project, run};
use crate::model_files::books;

const URL: &str = "https://books.example/book/1";

#[test]
fn only_the_first_try_makes_a_request() {
    let project = books();
    for (options, expected) in [
        ("--css dt", "Price\nPrinted\n"),
        (
            "--css dl --html",
            "<dt>Price</dt><dd>£12.50</dd><dt>Printed</dt><dd>July 1st 1950</dd>\n",
        ),
        ("--label price", "£12.50\n"),
        ("--json $.reviews[*]", "{\"stars\":4}\n{}\n"),
    ] {
        assert_eq!(project.run(&format!("try {URL} {options}")).exits(0).stdout, expected);
    }
    assert_eq!(project.run("try book 1 --css h1").exits(0).stdout, "Salt and Ash\n");
    project.run(&format!("try {URL} --meta author")).exits(1).says("no match");
    project.run("book 1").exits(0);
    assert_eq!(project.site.hits().len(), 1);
}

#[test]
fn a_file_can_stand_for_the_url() {
    let project = Project::new();
    project.write(
        "saved.html",
        "<meta name=author content='Ida\u{1b}[2J Marsh'><a href=/ida>Ida</a><script type=application/ld+json>\
         {\"@type\": \"Book\", \"name\": \"Salt\", \"offers\": {\"price\": 5}}</script>",
    );
    for (options, expected) in [
        ("--meta author", "Ida [2J Marsh\n"),
        ("--css a --attr href", "/ida\n"),
        ("--schema Book.name", "Salt\n"),
        ("--schema Book", "{\"name\":\"Salt\",\"offers\":\"{…}\"}\n"),
    ] {
        assert_eq!(project.run(&format!("try saved.html {options}")).exits(0).stdout, expected);
    }
    assert_eq!(project.run_with_input("try - --json $.a", "{\"a\": 1}").stdout, "1\n");
}

#[test]
fn a_found_line_works_when_it_is_pasted() {
    let project = books();
    let lines = project.run(&format!("try {URL} --find 12.50")).exits(0).stdout;
    let first =
        r#"value = { label = "Price", type = "money" }  # {"amount":"12.50","currency":"GBP"}"#;
    assert_eq!(lines.lines().next(), Some(first));
    for line in lines.lines() {
        project.write("books.toml", format!("[pasted.fields]\n{line}"));
        assert_eq!(project.run(&format!("pasted {URL}")).column("value/amount"), ["12.50"]);
    }
    project.run(&format!("try {URL} --find 99")).exits(1).says("no source gives \"99\"");
}

#[test]
fn data_is_found_in_a_page_that_scripts_are_to_fill() {
    let project = books();
    let lines = project.run("try https://books.example/app --find Driftwood").exits(0).stdout;
    assert_eq!(lines, "value = { json = \"$.title\" }\n");
    project.run("try https://books.example/app --css h1").exits(1).says("--fetcher browser");
}

#[test]
fn an_item_shows_each_value_and_why_there_is_none() {
    let project = books();
    let expected = r#"title = "Tide Tables"
    from css `h1`
price = {"amount":"12.50","currency":"GBP"}
    from label `Price`
printed = null
    label `Printed`: left out 1: cannot read "Spring 1961": expected a date such as 2024-03-05 or March 5, 2024; read others with `format`
reviews = [{"stars":4},{"stars":null}]
    from json `$.reviews[*]`
reviews.stars: filled in 1 of 2, such as 4
    1 from json `$.stars`
    empty in [1]
        json `$.stars`: no match
"#;
    assert_eq!(project.run("try book 2").exits(0).stdout, expected);
    let failed = project.run("try book 3").exits(1).stdout;
    assert!(
        failed.starts_with("title fails the item\n    css `h1`: no match\nprice = {"),
        "{failed}"
    );
    project.run("try book 9").exits(1).says("was not found");
    project.run("try book 8 --retries 0").exits(1).says("blocked");
    assert!(project.run("cache list --kind records").lines().is_empty());
}

#[test]
fn a_model_is_tried_on_its_stored_pages() {
    let project = books();
    project.run("try book").exits(1).says("no page of book is stored");
    project.run(&format!("try {URL} --css h1")).exits(0);
    project.run("book 2 3 9").exits(1);
    project.run("any https://shop.example/1").exits(0);
    let stored = project.run("cache list").stdout;

    let report = project.run("try book").exits(1).says("3 read, 1 failed, 1 not found").stdout;
    for part in [
        "title: filled in 2 of 3, such as \"",
        "    2 from css `h1`\n    fails in https://books.example/book/3\n        css `h1`: no match\n",
        "    empty in https://books.example/book/2\n        label `Printed`: left out 1",
        "reviews.stars: filled in 3 of 6",
    ] {
        assert!(report.contains(part), "no {part:?} in {report}");
    }
    project.run("try any").exits(0).says("2 read");
    assert_eq!(project.run("cache list").stdout, stored);
    assert_eq!(project.site.hits().len(), 5);
}

#[test]
fn a_model_written_by_hand_shows_its_values() {
    let project = Project::new();
    let report = project.run("try product B0SALTASH1").exits(0).stdout;
    assert!(report.contains("title = \"Salt and Ash\"\n"), "{report}");
    assert!(project.run("try product").exits(0).stdout.contains("title: filled in 1 of 1"));
    project.run("product B0SALTASH1 --offline").exits(0);
}

#[test]
fn a_mistake_makes_no_request() {
    let project = books();
    for (arguments, message) in [
        (format!("try {URL}"), "say what to try"),
        (format!("try {URL} --css h1::text"), "--css: invalid CSS selector; the text is read"),
        (format!("try {URL} --json title"), "--json: invalid JSON path"),
        (format!("try {URL} --css h1 --label a"), "cannot be used with"),
        ("try books.example/1 --css h1".to_owned(), "a URL starts with https://"),
        ("try novel 1".to_owned(), "not a model"),
    ] {
        project.run(&arguments).exits(2).says(message);
    }
    run(project.command(&format!("try {URL} --find")).arg(" ")).exits(2).says("needs a value");
    assert!(project.site.hits().is_empty());
}
