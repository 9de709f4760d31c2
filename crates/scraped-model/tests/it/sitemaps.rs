use std::collections::HashMap;
use std::io::Write;

use flate2::write::GzEncoder;
use futures::StreamExt;
use scraped_model::{ErrorKind, Request, Sitemap, Url};
use scraped_testkit::memory;
use scraped_testkit::site::{Reply, Site};

use crate::support::quick;

const HOME: &str = "https://books.example";
const XMLNS: &str = r#"xmlns="http://www.sitemaps.org/schemas/sitemap/0.9""#;

fn list(root: &str, entry: &str, locs: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<u8> {
    let entries =
        locs.into_iter().map(|it| format!("<{entry}><loc>{}</loc></{entry}>", it.as_ref()));
    format!("<{root} {XMLNS}>{}</{root}>", entries.collect::<String>()).into()
}

fn urlset(locs: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<u8> {
    list("urlset", "url", locs)
}

fn index(locs: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<u8> {
    list("sitemapindex", "sitemap", locs)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn site(files: &[(&str, Vec<u8>)]) -> Site {
    let files: HashMap<_, _> =
        files.iter().map(|(path, body)| (format!("/books.example{path}"), body.clone())).collect();
    Site::start(move |hit| match files.get(&hit.path) {
        Some(body) => Reply::bytes("application/octet-stream", body.clone()),
        None => Reply::status(404),
    })
}

async fn sitemap(site: &Site, path: &str) -> Sitemap {
    let client = quick().mirror(site.url()).build().await.unwrap();
    client.sitemap(format!("{HOME}{path}").parse::<Url>().unwrap())
}

/// Each entry's path, and each error as `kind: message`.
async fn shown(sitemap: Sitemap) -> Vec<String> {
    let lines = sitemap.map(|entry| match entry {
        Ok(entry) => entry.url.to_string(),
        Err(error) => format!("{}: {error}", error.kind()),
    });
    lines.map(|line| line.replace(HOME, "")).collect().await
}

async fn read(file: impl Into<Vec<u8>>) -> Vec<String> {
    shown(sitemap(&site(&[("/map", file.into())]), "/map").await).await
}

#[tokio::test]
async fn every_way_to_write_a_url_is_read_and_extensions_are_not() {
    let xml = format!(
        r#"{bom}
        <?xml version="1.0" encoding="UTF-8"?><?xml-stylesheet href="a.xsl"?><!-- made today -->
        <s:urlset xmlns:s="http://www.sitemaps.org/schemas/sitemap/0.9" xmlns:image="urn:image">
          <s:url><image:image><image:loc>{HOME}/a.png</image:loc></image:image>
            <s:loc>
              {HOME}/1?a=1&amp;b=&#50;&#x33;
            </s:loc></s:url>
          <s:url><s:loc><![CDATA[{HOME}/2?a=1&amp;]]></s:loc><video:loc>{HOME}/v</video:loc></s:url>
          <s:url><image:loc>{HOME}/b.png</image:loc><s:loc>{HOME}/é?a=1&b=2&c=3;d</s:loc></s:url>
          <s:url><image xmlns="urn:image"><loc>{HOME}/c.png</loc></image><s:loc>/4</s:loc></s:url>
        </s:urlset>"#,
        bom = '\u{feff}'
    );
    let right = ["/1?a=1&b=23", "/2?a=1&amp;", "/%C3%A9?a=1&b=2&c=3;d", "/4"];
    assert_eq!(read(&*xml).await, right);
    assert_eq!(read(gzip(xml.as_bytes())).await, right);
    assert_eq!(read(format!("\u{feff}{HOME}/1\r\n\r\n {HOME}/2")).await, ["/1", "/2"]);
    assert_eq!(read("<urlset/>").await, [""; 0]);
}

#[tokio::test]
async fn robots_txt_leads_through_nested_indexes_and_a_bad_child_loses_no_other() {
    let robots = format!("User-agent: *\nSITEMAP: {HOME}/top # all\nsitemap:/plain.xml.gz\n");
    let site = site(&[
        ("/robots.txt", robots.into()),
        ("/top", index(["/inner", "/missing", "/a", "/b"])),
        ("/inner", gzip(&index(["/a", "/top"]))),
        ("/a", urlset(["/1"])),
        ("/b", urlset(["/2"])),
        ("/plain.xml.gz", urlset(["/3"])),
    ]);
    let right = [
        "/1",
        "parse: /inner: the sitemap indexes form a loop, back to /top",
        "wrong_page: /missing: the file was not found (status 404)",
        "/2",
        "/3",
    ];
    assert_eq!(shown(sitemap(&site, "/robots.txt").await).await, right);
    assert_eq!(shown(sitemap(&site, "/").await).await, right);
}

#[tokio::test]
async fn a_bad_entry_is_an_error_among_the_others() {
    let two = "/a</loc><loc>/b";
    let lines = read(urlset(["/1", "", "file:///notes", "/&nbsp;", two, "two words", "/2"])).await;
    assert_eq!((lines.len(), &*lines[0], &*lines[6]), (7, "/1", "/2"));
    let reasons = ["no URL", "not an http", "&nbsp;", "more than one", "not an http"];
    for (number, reason) in (2..).zip(reasons) {
        let line = &lines[number - 1];
        assert!(line.contains(&format!("entry {number} ")) && line.contains(reason), "{line}");
    }
}

#[tokio::test]
async fn what_is_no_whole_sitemap_is_refused() {
    let entities = br#"<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>"#;
    let cases = [
        (b"".to_vec(), "wrong_page: /map: not a sitemap: the file is empty"),
        (b"<!doctype html><html>".to_vec(), "wrong_page: /map: not a sitemap: its root element"),
        (b"{}".to_vec(), "wrong_page: /map: not a sitemap: it is neither"),
        (b"\xff\xfe<\0".to_vec(), "wrong_page: /map: not a sitemap: it is not UTF-8"),
        (b"<urlset><url></urlset>".to_vec(), "parse: /map: not valid XML"),
        (b"<urlset><url><loc>/12".to_vec(), "parse: /map: the sitemap is cut short"),
        (gzip(&urlset(["/1"]))[..20].to_vec(), "parse: /map: the sitemap is damaged"),
        ([&entities[..], &urlset(["/&b;"])].concat(), "disallowed: /map: the sitemap declares"),
        (format!("<urlset>{}", "<a:a>".repeat(40)).into(), "too_large: /map: the XML nests"),
        (urlset(["a".repeat(2 << 20)]), "too_large: /map: a line, tag or text"),
    ];
    for (file, start) in cases {
        let lines = read(file).await;
        assert!(lines.len() == 1 && lines[0].starts_with(start), "{start}: {lines:?}");
    }
    let site = site(&[("/robots.txt", b"User-agent: *".into())]);
    assert!(shown(sitemap(&site, "/").await).await[0].contains("names no sitemap"));
}

#[tokio::test]
async fn a_file_may_reach_the_size_limit_but_not_pass_it() {
    let file = urlset(["/1"; 20]);
    let site = site(&[("/plain", file.clone()), ("/gzip", gzip(&file))]);
    for path in ["/plain", "/gzip"] {
        assert_eq!(shown(sitemap(&site, path).await.max_bytes(file.len())).await, ["/1"; 20]);
        let mut lines = shown(sitemap(&site, path).await.max_bytes(file.len() - 1)).await;
        assert!(lines.pop().unwrap().starts_with(&format!("too_large: {path}: ")));
    }
    let comment = gzip(format!("<!--{}-->", " ".repeat(1 << 19)).as_bytes());
    let bomb = [gzip(b"<urlset>"), comment.repeat(101)].concat();
    let right =
        "too_large: /map: the sitemap is over the size limit of 52428800 bytes, decompressed";
    assert_eq!(read(bomb).await, [right]);
}

#[tokio::test]
async fn endless_nesting_is_refused() {
    let site = Site::start(|hit| {
        Reply::html(index([format!("{}x", hit.path.trim_start_matches("/books.example"))]))
    });
    let lines = shown(sitemap(&site, "/x").await).await;
    assert_eq!(lines, ["too_large: /xxxxxx: /xxxxxxx is nested in more than 5 sitemap indexes"]);
}

#[tokio::test]
async fn only_the_origin_that_was_named_may_be_private() {
    let other = Site::start(|_| Reply::html(urlset(["/secret"])));
    let elsewhere = format!("{}/map", other.url());
    let named = Site::start(move |hit| match &*hit.path {
        "/index" => Reply::html(index([&elsewhere, "/own"])),
        _ => Reply::html(urlset([&elsewhere, "/1"])),
    });
    let client = quick().build().await.unwrap();
    let root: Request = format!("{}/index", named.url()).parse().unwrap();
    let entries: Vec<_> = client.sitemap(root.clone()).collect().await;
    let [Err(child), Err(page), Ok(entry)] = &entries[..] else { panic!("{entries:?}") };
    for error in [child, page] {
        assert!(error.kind() == ErrorKind::Disallowed && error.to_string().contains("private"));
    }
    assert!(Request::from(entry.clone()).is_untrusted());
    assert!(other.hits().is_empty());

    let offline = client.with_offline(true).sitemap(root).next().await.unwrap();
    assert_eq!((offline.unwrap_err().kind(), named.hits().len()), (ErrorKind::NotCached, 2));
}

#[tokio::test]
async fn entries_are_filtered_by_pattern_and_date() {
    let dates = [
        ("/b/year", "2025"),
        ("/b/last-month", "2025-02"),
        ("/b/day", "2025-03-10"),
        ("/b/day-before", "2025-03-09"),
        ("/b/west", "2025-03-10T08:00-05:00"),
        ("/b/east", "2025-03-10T13:00:00.5+02:00"),
        ("/b/exact", "2025-03-10T12:00:00Z"),
        ("/b/unreadable", "last week"),
        ("/b/none", ""),
        ("/about", "2026"),
    ];
    let entry = |(loc, date)| format!("<url><lastmod>{date}</lastmod><loc>{loc}</loc></url>");
    let site = site(&[("/map", format!("<urlset>{}</urlset>", dates.map(entry).concat()).into())]);
    let since = "2025-03-10T12:00:00Z".parse().unwrap();
    let filtered = sitemap(&site, "/map").await.matching("/b/".parse().unwrap());
    let right = ["/b/year", "/b/day", "/b/west", "/b/exact", "/b/unreadable", "/b/none"];
    assert_eq!(shown(filtered.modified_since(since)).await, right);

    let first = sitemap(&site, "/map").await.next().await.unwrap().unwrap();
    assert_eq!(first.lastmod.as_deref(), Some("2025"));
    assert_eq!(first.modified(), "2025-01-01T00:00:00Z".parse().ok());
}

#[test]
fn full_files_under_nested_indexes_stream_in_under_50_mb() {
    #[tokio::main(flavor = "current_thread")]
    async fn count() -> usize {
        let slug = "a-long-title-".repeat(8);
        // Compressed as it is written, so that the test's own copy does not count.
        let mut file = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let entries = (0..50_000).map(|n| format!("<url><loc>/{slug}{n}</loc></url>"));
        for part in ["<urlset>".into()].into_iter().chain(entries).chain(["</urlset>".into()]) {
            file.write_all(part.as_bytes()).unwrap();
        }
        let file = file.finish().unwrap();
        let site = Site::start(move |hit| match hit.path.rsplit('/').next() {
            Some("top") => Reply::html(index(["/a/inner", "/b/inner"])),
            Some("inner") => {
                Reply::html(index(["1", "2", "3"].map(|n| format!("{}/{n}", hit.path))))
            }
            _ => Reply::html(file.clone()).header("content-encoding", "gzip"),
        });
        sitemap(&site, "/top").await.map(Result::unwrap).count().await
    }
    memory::capped(47, || assert_eq!(count(), 300_000));
}
