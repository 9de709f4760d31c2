use scraper::{Html, Selector};

use super::Regions;
use crate::html::{test_page, text_of};

fn texts(document: &Html, selector: &str) -> Vec<String> {
    document.select(&Selector::parse(selector).unwrap()).map(text_of).collect()
}

fn cut(regions: &Regions, markup: &str) -> String {
    text_of(regions.document(&test_page(markup)).unwrap().root_element())
}

#[test]
fn finds_what_a_full_parse_finds() {
    let regions = Regions::new(".price").unwrap();
    for markup in [
        "<b class=price>1</b>",
        "<B ID=x CLASS = 'a\n price'>1</B>2",
        r#"<b title="a > b" class="price">1</b>2"#,
        r#"<a title="<b class=price>0</b>">x</a><b class=price>1</b>"#,
        r#"<a href="?a=" title = "><b class=price>0</b>"><b class=price>1</b>"#,
        r#"<a title='"><b class=price>0</b>'><a title=a"b><b class=price>1</b>"#,
        r#"<a title=it's><b class=price>1</b><a title='x'>"#,
        "<!-- <b class=price>0</b> --><b class=price>1</b>",
        "<!--><b class=price>1</b><!-- --!><b class=price>2</b>",
        "<script>'<b class=price>0</b></scripts>'</SCRIPT ><b class=price>1</b>",
        "<script><!-- <script></script><b class=price>0</b> --></script><b class=price>1</b>",
        "<script><!-- </script><b class=price>1</b>",
        "<textarea><b class=price>0</b></textarea><style>.price{}</style><b class=price>1</b>",
        "<div class=price>1<div>2</div><!-- </div> --><script>'</div>'</script>3</div>4",
        "<ul><li class=price>1<ul><li>2</ul><li>3<li class=price>4</ul>5",
        "<p class=price>1<p>2<p class=price>3<div>4</div>",
        "<div><span class=price>1</div>2<div class=price>3</span></p>4</div>5",
        "<table><tr><td class=price>1<td>2<tr class=price><td>3<tr><td>4</table>",
        "<svg><title/><path/></svg><b class=price>1</b>",
        "<div class=price />1</div>2<b class=prices>3</b><b class=PRICE>4</b>",
        "<h1 class=price>1</h2>2",
        "a < b <b class=price>é",
    ] {
        let page = test_page(&format!("<!doctype html>{markup}"));
        let expected = texts(&page.document().unwrap(), ".price");
        assert!(!expected.is_empty(), "{markup}");
        assert_eq!(texts(&regions.document(&page).unwrap(), ".price"), expected, "{markup}");
    }
}

#[test]
fn reads_shadow_roots_but_not_inert_templates() {
    let markup =
        "<template><p>0</template><x-a><template shadowrootmode=open><p>1</template></x-a>";
    assert_eq!(cut(&Regions::new("p").unwrap(), markup), "1");
}

#[test]
fn exceptions_hold_around_and_inside_regions() {
    let regions = Regions::new("p").unwrap().except("nav, .advert").unwrap();
    let markup = "<nav><p>0</nav><p>1<b class=advert>0</b>2<p class=advert>0<p>3";
    assert_eq!(cut(&regions, markup), "12\n\n3");
}

#[test]
fn has_keeps_the_element_around() {
    let regions = Regions::new("ul:has(h1), b").unwrap();
    assert_eq!(
        cut(&regions, "<ul><li>0</ul><ul><li><b>1</b><li><h1>2</h1><li>3</ul>4"),
        "1\n\n2\n\n3"
    );
}

#[test]
fn has_finds_each_container_however_often_it_is_triggered() {
    let regions = Regions::new("div.a:has(i)").unwrap();
    let markup = "<div><i>0</i><div class=a>1<div><i>2</i></div><i>3</i></div><i>0</i></div>\
                  <div class=a>0</div><div class=a><i>4</i></div>";
    assert_eq!(cut(&regions, markup), "1\n2\n3\n4");
    // Reading the long tag again for each `<i>` would never end.
    let costly = format!("<div class='{}'>{}", "b ".repeat(500_000), "<i></i>".repeat(50_000));
    assert_eq!(cut(&regions, &costly), "");
}

#[test]
fn until_ends_the_pass() {
    let regions = Regions::new("p").unwrap().until("hr").unwrap();
    assert_eq!(cut(&regions, "<p>1</p><hr><p>2"), "1");
}

#[test]
fn attribute_operators_follow_css() {
    let markup = "<p lang=EN>1<p title='a b'>2<p data-x=/shop/cart>3<p itemscope>4<p id=x>5";
    for (selector, text) in [
        ("[lang=en]", "1"),
        ("p[title~=b]", "2"),
        ("[data-x^='/shop']", "3"),
        ("[data-x*=\"cart\"]", "3"),
        ("P[itemscope]", "4"),
        ("#x", "5"),
    ] {
        assert_eq!(cut(&Regions::new(selector).unwrap(), markup), text, "{selector}");
    }
}

#[test]
fn other_selectors_are_refused_by_name() {
    for selector in ["div p", "a > b", "p:first-child", "", "[a=", "[a=b i]", "[a*='']"] {
        let error = Regions::new(selector).unwrap_err().to_string();
        assert!(error.contains(&format!("{selector:?}")), "{error}");
    }
}

#[test]
fn only_nesting_that_is_kept_is_refused() {
    let regions = Regions::new("main").unwrap();
    let deep = "<div>".repeat(5000);
    assert_eq!(cut(&regions, &format!("{deep}<main>1</main>")), "1");
    for levels in [600, 5000] {
        let page = test_page(&format!("<main>{}", "<div>".repeat(levels)));
        assert!(regions.document(&page).unwrap_err().is_too_large());
    }
}

#[test]
fn no_jumble_of_markup_panics() {
    let parts: Vec<_> =
        "<|>|</|<p|<li|<ul>|</ul>|<h1>|<b class=price| |=|\"|'|/|<!--|-->|<script>|\
                         </script|<svg>|<template>|</template>|<td>|<nav>|</nav>|<hr>|é"
            .split('|')
            .collect();
    let regions = Regions::new(".price, ul:has(h1), td, script").unwrap();
    let regions = regions.except("nav, li:has(p)").unwrap().until("hr").unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let markup: String = (0..24).map(|_| parts[random.usize(..parts.len())]).collect();
        assert!(regions.document(&test_page(&markup)).is_ok(), "{markup}");
    }
}

#[test]
fn every_rule_is_tried_however_the_texts_that_it_is_found_by_overlap() {
    let selectors = "i.shelf, b.shelf-price, u.elf-price, .a-shelves, [data-mp3], [data-audio]";
    let markup = "<b class=shelf-price>1</b><u class='shelf elf-price'>2</u><i class=elf>no</i>\
        <p class=b-shelves>no</p><p class=a-shelves>3</p><a DATA-Mp3>4</a><a data-mp3s>no</a>\
        <script>shelf</script><a Data-Audio>5</a><i class=shelf>6</i>";
    let document = Regions::new(selectors).unwrap().document(&test_page(markup)).unwrap();
    assert_eq!(texts(&document, "body > *"), ["1", "2", "3", "4", "5", "6"]);
}

#[test]
fn tags_are_found_at_any_distance() {
    let regions = Regions::new(".price").unwrap();
    for gap in (0..100).map(|length| " ".repeat(length)) {
        assert_eq!(cut(&regions, &format!("0{gap}<b{gap} class=price{gap}>1</b{gap}>2")), "1");
    }
}

#[test]
fn the_index_is_built_on_first_use_and_again_after_a_new_rule() {
    let markup = "<b class=price>1</b><i class=advert><b class=price>2</b></i>";
    let regions = Regions::new(".price").unwrap().except("nav").unwrap().until("hr").unwrap();
    assert!(regions.index.get().is_none());
    assert_eq!(texts(&regions.document(&test_page(markup)).unwrap(), "b"), ["1", "2"]);
    assert!(regions.index.get().is_some());

    let regions = regions.except(".advert").unwrap();
    assert_eq!(texts(&regions.document(&test_page(markup)).unwrap(), "b"), ["1"]);
}
