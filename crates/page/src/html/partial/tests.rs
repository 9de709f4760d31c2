use scraper::{Html, Selector};

use super::PartialParser;
use crate::html::{test_page, text_of};
use crate::{Coding, Page};

/// The name, attributes and text of each match.
fn matches(document: &Html, selector: &str) -> Vec<String> {
    let describe = |it: scraper::ElementRef<'_>| format!("{:?} {}", it.value(), text_of(it));
    document.root_element().select(&Selector::parse(selector).unwrap()).map(describe).collect()
}

#[test]
fn regions_are_used_when_a_selector_stays_inside_its_first_element() {
    let uses_regions = |top, nested| PartialParser::new([top], [nested]).0.is_some();
    for selector in [
        "h1",
        " ul.a > li:nth-child(2n + 1) , #b dt + dd",
        "a[href^='/a, b']:not(.c, .d) span",
        "li:has(b) i",
        "tbody tr",
    ] {
        assert!(uses_regions(selector, selector), "{selector}");
    }
    for selector in ["h2 + p", "h2~p", "li:first-child b", "body > p", ".a :not(.b p)", "* p"] {
        assert!(!uses_regions(selector, "b") && !uses_regions("b", selector), "{selector}");
    }
    assert!(uses_regions("b", ":scope, :scope > i, :first-child") && !uses_regions(":scope", "b"));
}

#[test]
fn odd_markup_gives_what_the_whole_page_does() {
    for (selector, markup) in [
        (".a", "<b class='x&#x20;a'>1</b><b class=a-b>2</b>"),
        ("[href='/a?b&c']", "<a href='&#47;a?b&amp;c'>1</a>"),
        ("[target=_blank]", "<a target=_BLANK>1</a>"),
        (".a title, .a p", "<title>0</title><body class=a><p>1"),
        (".a td", "<table><tbody class=a><tr><td>1</table>"),
        (".a", "<table><caption class=a>1</caption></table>"),
        ("tbody > tr", "<table><td>1</table>"),
        (".a", "<td class=a>0</td><p class=a>1"),
        (".a", "<svg><path class=a /><text>0</text></svg><p class=a>1"),
        (".a", "<p><b class=a>1<p>2"),
        ("p", "<p>1<div>2</div></p>"),
        (".a", "<form><form class=a>0</form><p class=a>1"),
        (".a", "<p class=a>1<table><td>2</table>"),
        ("p", "<template><p>0</template><p>1<template>0</template>"),
    ] {
        let page = test_page(markup);
        let expected = matches(&PartialParser::whole_page().document(&page).unwrap(), selector);
        assert!(!expected.is_empty(), "{markup}");
        let document = PartialParser::new([selector], []).document(&page).unwrap();
        assert_eq!(matches(&document, selector), expected, "{markup}");
    }
}

#[test]
fn jumbled_markup_gives_what_the_whole_page_does() {
    let parts = "<div>|<div class=a>|</div>|<p>|<p class=a>|</p>|<span>|<span class=a>|</span>|<b>|\
        <b class=a>|</b>|<a>|<a class=a>|</a>|<ul>|</ul>|<li>|<li class=a>|</li>|<h1 class=a>|</h1>|\
        <h2>|<table>|</table>|<tr>|<td>|<td class=a>|</td>|<br>|<dd>|<button>|</button>|<form>|</form>|\
        <select>|<option class=a>|</select>|<svg>|</svg>|</body>|1|2|3|4|5|6|7|8|9";
    let parts: Vec<_> = parts.split('|').collect();
    let parser = PartialParser::new([".a"], []);
    let mut random = fastrand::Rng::with_seed(1);
    for n in 0..5000 {
        let markup: String = (0..3 + n % 8).map(|_| parts[random.usize(..parts.len())]).collect();
        let page = test_page(&markup);
        let [found, expected] = [&parser, &PartialParser::whole_page()]
            .map(|parser| matches(&parser.document(&page).unwrap(), ".a"));
        assert_eq!(found, expected, "{markup}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn needs_shared_real_pages_give_what_the_whole_page_does() {
    let selectors = "h1|title|p|li a|a[href^='http']|table td|tr|span|img[src]|article p|form|\
        ul > li:first-child|div[class*='content']|[itemprop]|time|meta|button|header|.title|i";
    let mut compared = 0;
    let mut partial = 0;
    let mut differences = Vec::new();
    for folder in ["pages", "cases/articles"] {
        for file in std::fs::read_dir(scraped_testkit::shared::path(folder)).unwrap() {
            let path = file.unwrap().path();
            let bytes = std::fs::read(&path).unwrap();
            let coding = match path.extension().and_then(|extension| extension.to_str()) {
                Some("html") => Coding::Identity,
                Some("gz") => Coding::Gzip,
                _ => continue,
            };
            let url = "https://shop.example/".parse().unwrap();
            let page = Page::from_encoded(url, coding, bytes.into(), 1 << 26).unwrap();
            let whole = PartialParser::whole_page().document(&page).unwrap();
            for selector in selectors.split('|') {
                let regions = PartialParser::new([selector], []).0.unwrap();
                compared += 1;
                let Some(document) = regions.exact_document(&page).unwrap() else { continue };
                let found = matches(&document, selector);
                let expected = matches(&whole, selector);
                if found != expected {
                    let first = found.iter().zip(&expected).find(|(a, b)| a != b);
                    differences.push(format!("{selector} in {}: {first:.300?}", path.display()));
                }
                partial += 1;
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(partial * 4 > compared * 3, "only {partial} of {compared} used regions");
}
