//! Bodies, headers, cookies and redirects over HTTP.

use scraped_fetch::{Coding, Download, ErrorKind, HeaderValue, Page, header};
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

fn compressed(coding: &str, body: &[u8]) -> Vec<u8> {
    use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};
    let read = |encoder: &mut dyn std::io::Read| {
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed).unwrap();
        packed
    };
    let level = flate2::Compression::fast();
    match coding {
        "gzip" => read(&mut GzEncoder::new(body, level)),
        "deflate" => read(&mut ZlibEncoder::new(body, level)),
        "raw" => read(&mut DeflateEncoder::new(body, level)),
        "zstd" => zstd::encode_all(body, 1).unwrap(),
        // One stored block of up to 64 KiB, then the last, empty one.
        "br" => [&((body.len() as u32 - 1) << 4 | 1 << 20).to_le_bytes()[..3], body, &[3]].concat(),
        _ => body.to_vec(),
    }
}

async fn served(
    name: &'static str,
    body: Vec<u8>,
    limit: usize,
) -> Result<Download, scraped_fetch::Error> {
    let site = Site::start(move |_| Reply::html(body.clone()).header("content-encoding", name));
    quick().max_bytes(limit).build().unwrap().get(at(&site, "/")).await
}

#[tokio::test]
async fn every_coding_is_undone_and_the_wire_body_kept() {
    for (name, form, coding) in [
        ("gzip", "gzip", Coding::Gzip),
        ("deflate", "deflate", Coding::Deflate),
        ("deflate", "raw", Coding::Deflate),
        ("br", "br", Coding::Brotli),
        ("ZSTD", "zstd", Coding::Zstd),
        ("utf-8", "none", Coding::Identity),
    ] {
        let wire = compressed(form, BOOK.as_bytes());
        let outcome = served(name, wire.clone(), 1000).await;
        let Ok(Download::Found(page)) = outcome else { panic!("{form}: {outcome:?}") };
        assert_eq!((page.html(), page.encoded()), (BOOK, (coding, &wire.into())), "{form}");
    }
}

#[tokio::test]
async fn stacked_codings_are_undone() {
    let wire = compressed("zstd", &compressed("gzip", BOOK.as_bytes()));
    let outcome = served("gzip, zstd", wire, 1000).await;
    assert!(matches!(&outcome, Ok(Download::Found(page)) if page.html() == BOOK), "{outcome:?}");
}

#[tokio::test]
async fn a_compressed_stream_that_stops_early_is_a_network_error() {
    for name in ["gzip", "deflate", "br", "zstd"] {
        let mut wire = compressed(name, BOOK.as_bytes());
        wire.truncate(wire.len() - 10);
        assert_eq!(
            served(name, wire, 1000).await.unwrap_err().kind(),
            ErrorKind::Network,
            "{name}"
        );
    }
}

#[tokio::test]
async fn the_size_limit_is_exact_and_stops_bombs() {
    for name in ["identity", "gzip", "deflate", "zstd"] {
        let zeros = |size| compressed(name, &vec![0; size]);
        assert!(served(name, zeros(1 << 16), 1 << 16).await.is_ok(), "{name}");
        for size in [(1 << 16) + 1, 8 << 20] {
            let error = served(name, zeros(size), 1 << 16).await.unwrap_err();
            assert_eq!(
                (error.kind(), error.is_transient()),
                (ErrorKind::TooLarge, false),
                "{name}"
            );
        }
    }
}

#[tokio::test]
async fn a_chunked_body_is_held_to_the_requests_own_limit() {
    let chunks = format!("{}0\r\n\r\n", "5\r\nhello\r\n".repeat(30));
    let site =
        Site::start(move |_| Reply::html(chunks.clone()).header("transfer-encoding", "chunked"));
    let downloader = quick().build().unwrap();
    assert_eq!(found(&downloader, at(&site, "/").max_bytes(150)).await.bytes().len(), 150);
    let error = downloader.get(at(&site, "/").max_bytes(149)).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
}

#[tokio::test]
async fn charsets_are_read_from_the_mark_the_header_or_the_markup() {
    let cases: [(&str, &[u8], &str); 6] = [
        ("text/html; charset=ISO-8859-1", b"caf\xe9", "café"),
        ("text/html; charset=\"shift_jis\"", b"\x96\x7b", "本"),
        ("text/html", b"<meta charset='koi8-r'>\xc4\xc1", "да"),
        ("text/html; charset=latin1", b"\xef\xbb\xbfcaf\xc3\xa9", "café"),
        ("text/html", b"\xff\xfec\0a\0f\0\xe9\0", "café"),
        ("text/html", b"\x93caf\xe9\x94", "“café”"),
    ];
    for (kind, body, text) in cases {
        let site = Site::start(move |_| Reply::bytes(kind, body));
        let page = found(&quick().build().unwrap(), at(&site, "/")).await;
        assert!(page.html().ends_with(text), "{kind}: {}", page.html());
    }
}

#[tokio::test]
async fn a_page_survives_serialisation() {
    let site = Site::start(|hit| match hit.path.as_str() {
        "/" => Reply::redirect(301, "/book"),
        _ => Reply::bytes("text/html; charset=latin1", &b"caf\xe9"[..]).gzip(),
    });
    let page = found(&quick().max_depth(9).build().unwrap(), at(&site, "/")).await;
    let copy: Page = serde_json::from_str(&serde_json::to_string(&page).unwrap()).unwrap();
    assert_eq!((copy.html(), copy.encoded(), copy.max_depth()), ("café", page.encoded(), 9));
    assert_eq!((copy.redirects(), copy.final_url()), (page.redirects(), page.final_url()));
}

#[test]
fn a_serialised_page_has_no_cookies_or_credentials() {
    let url: scraped_fetch::Url = "https://me:hunter2@shop.test/".parse().unwrap();
    let headers = [
        ("set-cookie", "id=hunter2"),
        ("x-auth-token", "hunter2"),
        ("content-location", url.as_str()),
        ("etag", "v1"),
    ];
    let headers = headers.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
    let page = Page::new(url.clone(), "")
        .with_headers(headers.into_iter().collect())
        .with_redirects(vec![scraped_fetch::Redirect::new(url.clone(), 301)], url);

    let json = serde_json::to_string(&page).unwrap();

    assert!(!json.contains("hunter2"), "{json}");
    let copy: Page = serde_json::from_str(&json).unwrap();
    assert_eq!((copy.url().as_str(), copy.header("etag")), ("https://shop.test/", Some("v1")));
    assert_eq!(page.header("set-cookie"), Some("id=hunter2"));
}

#[tokio::test]
async fn requests_look_like_a_browsers_and_share_a_connection() {
    let site = Site::start(|_| Reply::html(BOOK));
    let downloader = quick().build().unwrap();
    for _ in 0..10 {
        found(&downloader, at(&site, "/").language("fr-FR")).await;
    }
    let hits = site.hits();
    assert!(hits[0].header("user-agent").unwrap().starts_with("Mozilla/5.0"));
    assert!(hits[0].header("accept").unwrap().starts_with("text/html"));
    assert_eq!(hits[0].header("accept-encoding"), Some("gzip, deflate, br, zstd"));
    assert_eq!(hits[0].header("accept-language"), Some("fr-FR"));
    assert!(hits.iter().all(|hit| hit.connection < 5));
}

#[tokio::test]
async fn the_users_headers_win() {
    let site = Site::start(|_| Reply::html(BOOK));
    let builder = quick()
        .user_agent("shelfbot/1")
        .language("de")
        .header("Accept", "a/b")
        .header("x-key", "1");
    let own = at(&site, "/").language("fr").header("x-key".parse().unwrap(), HeaderValue::from(2));
    found(&builder.build().unwrap(), own).await;
    let hit = &site.hits()[0];
    let sent =
        ["user-agent", "accept-language", "accept", "x-key"].map(|name| hit.header(name).unwrap());
    assert_eq!(sent, ["shelfbot/1", "de", "a/b", "2"]);
}

#[tokio::test]
async fn redirects_are_recorded_and_carry_cookies() {
    let site = Site::start(|hit| match hit.path.as_str() {
        "/a" => Reply::redirect(301, "b/").header("set-cookie", "visit=1; Path=/b"),
        "/b/" => Reply::redirect(307, "/b/café"),
        _ => Reply::html(BOOK),
    });
    let page =
        found(&quick().cookie(site.url(), "theme=dark; Path=/a").build().unwrap(), at(&site, "/a"))
            .await;
    let chain: Vec<_> =
        page.redirects().iter().map(|step| (step.url.path(), step.status)).collect();
    assert_eq!(chain, [("/a", 301), ("/b/", 307)]);
    assert_eq!((page.url().path(), page.final_url().path()), ("/a", "/b/caf%C3%A9"));
    let hits = site.hits();
    let cookies: Vec<_> = hits.iter().map(|hit| hit.header("cookie").unwrap()).collect();
    assert_eq!(cookies, ["theme=dark", "visit=1", "visit=1"]);
}

#[tokio::test]
async fn ten_redirects_are_followed_and_eleven_are_not() {
    let site = Site::start(|hit| match hit.path[1..].parse::<u32>().unwrap() {
        0 => Reply::html(BOOK),
        left => Reply::redirect(302, format!("/{}", left - 1)),
    });
    let downloader = quick().build().unwrap();
    assert_eq!(found(&downloader, at(&site, "/10")).await.redirects().len(), 10);
    assert_says(&downloader.get(at(&site, "/11")).await.unwrap_err(), "more than 10 redirects");
    assert_eq!(site.count("/11"), 1);
    found(&quick().max_redirects(11).build().unwrap(), at(&site, "/11")).await;
}

#[tokio::test]
async fn not_modified_answers_only_a_conditional_request() {
    let site = Site::start(|_| Reply::status(304).header("content-encoding", "gzip"));
    let downloader = quick().build().unwrap();
    let conditional =
        at(&site, "/").header(header::IF_NONE_MATCH, HeaderValue::from_static("\"v1\""));
    assert!(matches!(downloader.get(conditional).await, Ok(Download::NotModified(_))));
    assert_eq!(site.hits()[0].header("if-none-match"), Some("\"v1\""));
    assert_eq!(downloader.get(at(&site, "/")).await.unwrap_err().kind(), ErrorKind::WrongPage);
}

#[tokio::test]
async fn an_error_does_not_repeat_its_source_chain() {
    use std::error::Error as _;

    let site = Site::start(|_| Reply::html("not gzip").header("Content-Encoding", "gzip"));
    let downloader = quick().max_retries(0).build().unwrap();
    let zstd_site = Site::start(|_| Reply::html("x").header("Content-Encoding", "zstd"));
    for request in [at(&site, "/"), at(&zstd_site, "/")] {
        let error = downloader.get(request).await.unwrap_err();
        let message = error.to_string();
        assert!(message.contains("damaged ("), "{message}");
        for cause in std::iter::successors(error.source(), |&cause| cause.source()) {
            assert!(!message.contains(&cause.to_string()), "{message} repeats {cause}");
        }
    }
    let own = scraped_fetch::Error::new(ErrorKind::Network, "the relay failed");
    let own = own.with_source(std::io::Error::other("broken pipe"));
    assert_eq!(own.source().unwrap().to_string(), "broken pipe");
}
