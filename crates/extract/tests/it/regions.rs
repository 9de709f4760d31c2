//! The partial parse gives what a full document does.

use scraped_extract::Extract;
use scraped_model::{Page, Url};
use scraped_testkit::{expected, variants};

use crate::page;

#[derive(Debug, PartialEq, Extract)]
struct Parts {
    #[extract(css = "h1")]
    headings: Vec<String>,
    #[extract(css = "h1", html)]
    markup: Option<String>,
    #[extract(css = "li.authorLabel > a, a[href*='/author/']", attr = "href")]
    authors: Vec<Url>,
    #[extract(css = "ul.bc-list")]
    lists: Vec<List>,
    #[extract(schema = "Audiobook.name", meta = "og:title")]
    title: Option<String>,
}

#[derive(Debug, PartialEq, Extract)]
struct List {
    #[extract(css = ":scope > li:first-child")]
    first: Option<String>,
    #[extract(css = "nav a, span")]
    texts: Vec<String>,
}

/// A selector that no region can serve makes the parse a full one.
#[derive(Extract)]
struct InFullDocument {
    #[extract(css = ":root")]
    parts: Parts,
}

fn compare(page: &Page) -> Parts {
    let parts = Parts::extract(page).unwrap();
    assert_eq!(parts, InFullDocument::extract(page).unwrap().parts);
    parts
}

#[test]
fn a_nested_selector_sees_the_ancestors_of_its_match() {
    let html = "<nav><ul class=bc-list><li><a>1</a></ul></nav><ul class=bc-list><li><a>2</a></ul>";
    let texts: Vec<_> = compare(&page(html)).lists.into_iter().map(|list| list.texts).collect();
    assert_eq!(texts, [vec!["1"], vec![]]);
}

#[test]
fn the_rest_of_the_page_is_not_parsed() {
    let page = page(&format!("<h1>Salt</h1>{}", "<div>".repeat(600)));
    assert_eq!(Parts::extract(&page).unwrap().headings, ["Salt"]);
    assert!(InFullDocument::extract(&page).is_err());
}

#[test]
#[ignore = "needs ../shared"]
fn needs_shared_real_pages_give_what_a_full_document_does() {
    for name in expected::pages("product-") {
        for (variant, html) in variants::of_markup(&variants::real_page(&name)) {
            let parts = compare(&page(&html));
            assert!(parts.title.is_some() && !parts.headings.is_empty(), "{name}, {variant}");
        }
    }
}
