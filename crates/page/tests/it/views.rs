//! A page as text, Markdown and an article.

use encoding_rs::{BIG5, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use http::header::CONTENT_TYPE;
use scraped_page::Page;

fn page(content_types: &[&str], body: impl Into<Vec<u8>>) -> Page {
    let headers = content_types.iter().map(|value| (CONTENT_TYPE, value.parse().unwrap()));
    Page::new("https://news.example/tides".parse().unwrap(), body.into())
        .with_headers(headers.collect())
}

fn html(body: &str) -> Page {
    page(&["text/html"], body)
}

#[test]
fn the_charset_is_the_one_that_a_browser_would_use() {
    let both = b"<?xml version='1.0' encoding='koi8-r'?><meta charset=latin1>caf\xe9";
    for (types, body, ending) in [
        (&["text/html"][..], &both[..], "café"),
        (&["application/xhtml+xml"], both, "cafИ"),
        (&["text/html; charset=utf-8", "text/html; charset=latin1"], b"caf\xe9", "café"),
        (&["text/html; charset=koi8-r, text/html"], b"caf\xe9", "cafИ"),
        (&["text/plain; charset=koi8-r", "text/html", "*/*"], "café".as_bytes(), "café"),
        (&["application/json"], "\"<meta charset=koi8-r> café".as_bytes(), "café"),
        (&["text/plain"], "<meta charset=koi8-r> café".as_bytes(), "café"),
    ] {
        let page = page(types, body);
        assert!(page.html().ends_with(ending), "{types:?}: {}", page.html());
    }
}

#[test]
fn an_undeclared_charset_is_recognised() {
    for (encoding, text) in [
        (SHIFT_JIS, "潮は一日に二度満ちて、渡し船はそれを待っています。"),
        (WINDOWS_1251, "Прилив приходит дважды в день, и паром его ждёт."),
        (BIG5, "潮水每天漲兩次，渡船總是在碼頭等待著它的到來。"),
        (WINDOWS_1252, "La marée monte deux fois, près du café."),
    ] {
        let body = encoding.encode(&format!("<p>{text}")).0.into_owned();
        assert_eq!(page(&["text/html"], body).text().unwrap(), text);
    }
}

#[test]
fn plain_text_is_not_parsed_and_a_file_is_not_text() {
    let source = "#include <stdio.h>\n\n  a &amp; b\n";
    for kind in ["text/plain", "application/json", "text/x-c", "application/octet-stream"] {
        assert_eq!(page(&[kind], source).text().unwrap(), source, "{kind}");
    }
    for (kind, body, named) in [
        ("application/pdf", &b"%PDF-1.7 plain"[..], "application/pdf"),
        ("text/html", b"\x89PNG\r\n\x1a\n", "image/png"),
        ("image/webp", b"RIFF", "image/webp"),
        ("text/plain", b"\x00\x00\x01", "application/octet-stream"),
    ] {
        let error = page(&[kind], body).text().unwrap_err().to_string();
        assert!(error.contains(&format!("{named}, not text")), "{error}");
    }
}

const SHADOW: &str = "<book-card><template shadowrootmode=open><h2><slot name=title>Untitled</slot></h2>\
    <p>From <price-tag><template shadowrootmode=open>$<slot></slot></template><slot></slot></price-tag> \
    <slot name=note>today</slot></template>12<i slot=title>Salt</i><i slot=none>Lost</i></book-card>";

#[test]
fn a_shadow_root_is_read_with_its_slots_filled() {
    assert_eq!(html(SHADOW).text().unwrap(), "Salt\n\nFrom $12 today");
}

#[cfg(feature = "readable")]
mod readable {
    use scraped_page::{Article, MarkdownOptions};

    use super::*;

    fn markdown(body: &str) -> String {
        html(body).markdown(&MarkdownOptions::default()).unwrap()
    }

    #[test]
    fn markdown_has_what_is_shown() {
        let hidden = "<p hidden>x<p style='DISPLAY: none'>x</p><dialog>x</dialog><p>Salt";
        assert_eq!(markdown(hidden), "Salt");
        assert_eq!(markdown(SHADOW), "## *Salt*\n\nFrom $12 today");
    }

    #[test]
    fn a_table_keeps_every_cell_in_its_column() {
        let cells = |rows: &str| -> Vec<String> {
            let text = markdown(&format!("<table>{rows}</table>"));
            text.lines().filter(|line| !line.contains('-')).map(|it| it.replace(' ', "")).collect()
        };
        assert_eq!(cells("<tr><td>a<td>b<tr><td>c<td>d"), ["|||", "|a|b|", "|c|d|"]);
        assert_eq!(cells("<tr><th>a<td>b<tr><th>c<td>d"), ["|||", "|a|b|", "|c|d|"]);
        assert_eq!(cells("<tr><td><th>b<tr><th>c<td>d"), ["||b|", "|c|d|"]);
        assert_eq!(
            cells(
                "<thead><tr><th colspan=2>a<th>b<tr><th rowspan=2>c<th>d<th>e<tbody><tr><td>f<td>g"
            ),
            ["|a||b|", "|c|d|e|", "||f|g|"]
        );
        assert_eq!(cells("<tr><td><h1>a</h1><td><p>b"), ["#a", "", "b"]);
    }

    fn article(head: &str, byline: &str) -> Article {
        let text = "<p>The tide came in over the flats, slowly, and the birds rose with it.</p>";
        html(&format!("<title>Tides</title>{head}<article>{byline}{}", text.repeat(12)))
            .article()
            .unwrap()
    }

    #[test]
    fn the_authors_and_date_are_the_articles_own() {
        let json_ld = |json: &str| format!("<script type=application/ld+json>{json}</script>");
        let book = r#"{"@type": "Book", "author": "Ida Pell", "datePublished": "1999-01-01"}"#;
        let review =
            r##"{"@type": "Review", "author": {"@id": "#a"}, "datePublished": "2019-11-18"}"##;
        let person = r##"{"@id": "#a", "name": "Ada O&#39;Marsh"}"##;
        let related = r#"{"@type": "NewsArticle", "url": "/other", "author": "Ben Reed"}"#;
        let own = r#"{"@type": "BlogPosting", "url": "/tides", "author": "By Ada O'Marsh",
            "datePublished": "Nov 18, 2019"}"#;
        for (head, byline) in [
            (json_ld(&format!(r#"{{"@graph": [{book}, {review}, {person}]}}"#)), ""),
            (json_ld(&format!("[{related}, {own}]")), ""),
            (
                json_ld(book) + "<meta property=article:author content=https://social.example/ada>",
                "<p class=byline>by Ada O'Marsh<time datetime=2019-11-18>Monday, November 18</time>",
            ),
            (
                "<meta name=Author content=\"Ada O'Marsh\"><meta name=DC.date content=20191118>"
                    .into(),
                "",
            ),
        ] {
            let Article { authors, published, .. } = article(&head, byline);
            assert_eq!(authors, ["Ada O'Marsh"], "{head}");
            assert_eq!(published.as_deref(), Some("2019-11-18"), "{head}");
        }
        let Article { authors, published, .. } = article(&json_ld(book), "");
        assert_eq!((authors, published), (vec![], None));
    }
}
