//! From a value to the lines that read it.

use scraped_extract::internal::find;
use serde_json::json;

use crate::{json_ld, page};

fn lines(html: &str, text: &str) -> Vec<String> {
    let found = find(&page(html), text).unwrap();
    for suggestion in &found {
        assert_eq!(crate::read(&suggestion.line, &page(html)).unwrap()["value"], suggestion.value);
    }
    let keys = |line: &str| line["value = { ".len()..line.len() - 2].to_owned();
    found.iter().map(|suggestion| keys(&suggestion.line)).collect()
}

#[test]
fn the_most_durable_source_comes_first() {
    let html = format!(
        "<title>Salt | Books</title><h1><span>Salt</span></h1><dl><dt>Title<dd class=name>Salt</dl>\
         <script id=state>s = {{book: {{'the title': 'Salt'}}}}</script>\
         <meta property=og:title content=Salt>{}",
        json_ld(json!({"@type": "Book", "name": "Salt"}))
    );
    let expected = [
        r#"schema = "Book.name""#,
        r#"meta = "og:title""#,
        r#"json = "$.book['the title']", script = "script#state""#,
        r#"label = "Title""#,
        r#"css = "h1""#,
        r#"css = "dd.name""#,
        r#"css = "title", regex = '^(.+?) \| Books'"#,
    ];
    assert_eq!(lines(&html, "Salt"), expected);
}

#[test]
fn a_selector_that_gives_another_value_first_is_not_offered() {
    let html = "<p class=price>£5<div id=buy><p class=price>£7</div><ul><li>a<li>b</ul>";
    assert_eq!(lines(html, "£7"), [r##"css = "#buy p.price""##]);
    assert_eq!(
        lines(html, "b"),
        [r#"css = "html > body > ul:nth-of-type(1) > li:nth-of-type(2)""#]
    );
    assert!(lines(html, "£9").is_empty());
}

#[test]
fn a_value_is_found_in_another_spelling() {
    let offer = json!({"@type": "Product", "offers": {"price": 19.5, "priceCurrency": "EUR"}});
    assert_eq!(
        lines(&json_ld(offer), "19,50 €")[0],
        r#"schema = "Product.offers", type = "money""#
    );
    for (html, text, expected) in [
        ("<p class=a>19,50 €", "19.50", r#"css = "p.a", type = "money""#),
        ("<p class=a>1,204", "1204", r#"css = "p.a", type = "number""#),
        ("<p class=a>March 3rd, 1987", "1987-03-03", r#"css = "p.a", type = "date""#),
        (
            "<p class=a>In stock (22 left)",
            "22",
            r#"css = "p.a", regex = 'stock \((\d[\d.,]*) left\)'"#,
        ),
        (
            "<p class='stars Four'>",
            "Four",
            r#"css = "p.stars", attr = "class", regex = "stars (.+?)$""#,
        ),
        ("<p>Weight: 410 g", "410 g", r#"label = "Weight""#),
        ("<a id=next href=/page/2>", "/page/2", r##"css = "#next", attr = "href""##),
        (r#"{"books": [{"id": 7}]}"#, "7", r#"json = "$.books[0].id""#),
    ] {
        assert_eq!(lines(html, text).first().map(String::as_str), Some(expected), "{html}");
    }
}
