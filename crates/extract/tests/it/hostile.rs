//! A page cannot make its reading cost more than in proportion to its size.

use crate::{page, read};

#[test]
fn matches_inside_each_other_are_refused_once_they_outgrow_the_page() {
    let html = format!("{}{}", "<div>".repeat(500), "salt ".repeat(20_000));
    let rows = |source: &str| {
        let inner = format!(
            "{{ {source}, list = true, lenient = true, fields.c = {{ css = 'b', optional = true }} }}"
        );
        format!("a = {{ {source}, list = true, lenient = true, fields.b = {inner} }}")
    };
    let json = format!("{}{}0{}", "[".repeat(100), "0,".repeat(50_000), "]".repeat(100));
    for (fields, body) in [
        ("a = { css = 'div', list = true, lenient = true }".to_owned(), &html),
        (rows("css = 'div'"), &html),
        (rows("json = '$..*'"), &json),
    ] {
        let error = read(&fields, &page(body)).unwrap_err();
        assert!(error.contains("many times the page's size"), "{fields}: {error}");
    }
    assert!(read("a = 'div'", &page(&html)).is_ok());
}

#[test]
fn a_regex_cannot_search_a_long_text_again_without_end() {
    let fields = "a = { css = 'p', regex = 'A', list = true }";
    let error = read(fields, &page(&format!("<p>{}", "A".repeat(100_000)))).unwrap_err();
    assert!(error.contains("matches too often"), "{error}");
    let record = read(fields, &page(&format!("<p>{}", "A".repeat(10_000)))).unwrap();
    assert_eq!(record["a"].as_array().unwrap().len(), 10_000);
}

#[test]
fn a_label_that_is_repeated_does_not_take_the_rest_of_the_page_each_time() {
    let html = "a: 1<i></i>".repeat(20_000);
    let record = read("a = { label = 'a', list = true }", &page(&html)).unwrap();
    assert_eq!(record["a"], serde_json::json!(vec!["1"; 20_000]));
}

#[test]
fn json_that_nests_without_end_is_an_error_or_no_match() {
    let deep = "[".repeat(100_000);
    let fields = "a = { json = '$..a' }";
    assert!(read(fields, &page(&deep)).unwrap_err().contains("not valid JSON"));
    let error = read(fields, &page(&format!("<script>s = {deep}</script>"))).unwrap_err();
    assert!(error.contains("no match"), "{error}");
}
