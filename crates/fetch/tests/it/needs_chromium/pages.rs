//! When the browser is used, and what each kind of page comes to.

use std::time::Duration;

use scraped_fetch::{Download, ErrorKind, FetchMode};
use scraped_testkit::site::{Hit, Reply, Site};

use super::*;
use crate::support::*;

fn shop(hit: &Hit) -> Reply {
    let passed = hit.header("cookie").is_some_and(|cookies| cookies.contains("pass=1"));
    let challenge = |script: &str| {
        Reply::html(format!("<script>{script}</script>"))
            .with_status(202)
            .header("x-amzn-waf-action", "challenge")
    };
    match hit.path.as_str() {
        "/shell" => Reply::html(SHELL),
        "/title" => {
            Reply::html("The Salt Orchard, as told by a script").delay(Duration::from_millis(300))
        }
        "/late" => Reply::html(
            "<div id=app></div><script>setTimeout(() => app.append('Tide' + 's'), 1200)</script>",
        ),
        "/gate" if !passed => {
            challenge("setTimeout(() => { document.cookie = 'pass=1'; location.reload() }, 800)")
        }
        "/wall" => challenge(""),
        "/captcha" => Reply::html(SHELL).header("x-amzn-waf-action", "captcha"),
        "/cover.png" if passed => Reply::bytes("image/png", *b"\x89PNG"),
        "/cover.png" => Reply::status(403),
        "/a" => Reply::redirect(301, "/b"),
        "/b" => Reply::redirect(302, "/c"),
        "/c" => Reply::html("<script>location.replace('/book')</script>"),
        "/loop" => Reply::redirect(302, "/loop"),
        "/gone" => Reply::html("<h1>No such book</h1>").with_status(404),
        "/empty" => Reply::status(hit.query.parse().unwrap()),
        "/hang" => Reply::hang(),
        "/spin" => Reply::html("<script>for (;;);</script>"),
        "/cut" => Reply::html(BOOK.repeat(100)).cut_short(),
        "/huge" => Reply::html(BOOK.repeat(5000)).gzip(),
        "/grows" => Reply::html("<body><script>document.body.append('x'.repeat(200000))</script>"),
        "/data.json" => Reply::bytes("application/json", r#"{"title":"<Salt>"}"#),
        "/book.zip" => Reply::bytes("application/zip", *b"PK\x03\x04"),
        "/latin" => {
            Reply::bytes("text/html; charset=latin1", &b"<meta charset=latin1><p>caf\xe9"[..])
        }
        "/awkward" => Reply::html(format!(
            "{BOOK}<script>alert(1); document.body.append('half \\ud83d')</script>"
        )),
        _ => Reply::html(BOOK).header("x-shelf", "7"),
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn auto_starts_the_browser_only_for_a_page_that_needs_it_and_remembers() {
    let site = Site::start(shop);
    let downloader = browser(options()).mode(FetchMode::Auto).build().unwrap();
    for path in ["/book", "/captcha", "/gone"] {
        assert_eq!(starts(&with_events(&downloader, at(&site, path)).await.1), 0, "{path}");
    }
    let (outcome, events) = with_events(&downloader, at(&site, "/shell")).await;
    assert!(
        matches!(&outcome, Ok(Download::Found(page)) if page.html().contains("as told by")),
        "{outcome:?}"
    );
    assert_eq!((starts(&events), site.count("/shell")), (1, 2));
    assert!(found(&downloader, at(&site, "/late")).await.html().contains(">Tides<"));
    assert_eq!(site.count("/late"), 1);
    assert_eq!(downloader.get(at(&site, "/captcha")).await.unwrap_err().kind(), ErrorKind::Blocked);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_challenge_that_clears_leaves_its_cookie_for_bytes() {
    let site = Site::start(shop);
    let downloader = browser(options()).mode(FetchMode::Auto).build().unwrap();
    let page = found(&downloader, at(&site, "/gate")).await;
    assert!(page.html().contains(BOOK));
    assert_eq!((page.status(), page.redirects()), (200, &[][..]));
    assert_eq!(found(&downloader, at(&site, "/cover.png").bytes()).await.bytes(), &b"\x89PNG"[..]);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_challenge_gets_one_try() {
    let site = Site::start(shop);
    let builder = browser(options().challenge_timeout(Duration::from_millis(500)));
    let downloader = builder.mode(FetchMode::Auto).max_retries(3).build().unwrap();
    let error = downloader.get(at(&site, "/wall")).await.unwrap_err();
    assert_eq!(
        (error.kind(), error.status(), site.count("/wall")),
        (ErrorKind::Blocked, Some(202), 2)
    );
    assert_says(&error, "did not clear in the browser");
}

#[tokio::test]
async fn a_missing_browser_matters_only_to_pages_that_need_one() {
    let site = Site::start(shop);
    let downloader =
        browser(options().executable("/no/such/chromium")).mode(FetchMode::Auto).build().unwrap();
    found(&downloader, at(&site, "/book")).await;
    for (path, kind) in [("/shell", ErrorKind::Browser), ("/wall", ErrorKind::Blocked)] {
        let error = downloader.get(at(&site, path)).await.unwrap_err();
        assert_eq!((error.kind(), error.is_transient()), (kind, false));
        assert_says(&error, "apt install chromium");
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_page_has_its_status_headers_and_redirect_chain() {
    let site = Site::start(shop);
    let page = found(&browser(options()).build().unwrap(), at(&site, "/a")).await;
    let chain: Vec<_> =
        page.redirects().iter().map(|step| (step.url.path(), step.status)).collect();
    assert_eq!(chain, [("/a", 301), ("/b", 302), ("/c", 200)]);
    assert_eq!((page.url().path(), page.final_url().path()), ("/a", "/book"));
    assert_eq!((page.status(), page.header("x-shelf")), (200, Some("7")));
    assert!(page.html().contains(BOOK));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn failures_have_the_outcomes_that_they_have_over_http() {
    let site = Site::start(shop);
    let downloader = browser(options()).max_bytes(100_000).build().unwrap();
    for path in ["/gone", "/empty?404", "/empty?410"] {
        let outcome = downloader.get(at(&site, path)).await;
        assert!(matches!(outcome, Ok(Download::NotFound(_))), "{path}: {outcome:?}");
    }
    for (path, kind) in [
        ("/empty?500", ErrorKind::Server),
        ("/loop", ErrorKind::WrongPage),
        ("/cut", ErrorKind::Network),
        ("/huge", ErrorKind::TooLarge),
        ("/grows", ErrorKind::TooLarge),
        ("/empty?403", ErrorKind::Blocked),
        ("/empty?429", ErrorKind::RateLimited),
    ] {
        let outcome = downloader.get(at(&site, path)).await;
        assert_eq!(
            outcome.as_ref().err().map(|error| error.kind()),
            Some(kind),
            "{path}: {outcome:?}"
        );
    }
    let (_socket, refused) = closed_port();
    assert_says(&downloader.get(request(refused)).await.unwrap_err(), "cannot reach 127.0.0.1");
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_page_that_hangs_or_spins_times_out_and_frees_its_tab() {
    let site = Site::start(shop);
    let downloader = browser(options().tabs(1)).timeout(Duration::from_secs(2)).build().unwrap();
    let mut launched = 0;
    for path in ["/hang", "/spin", "/hang"] {
        let (outcome, events) = with_events(&downloader, at(&site, path)).await;
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Timeout, "{path}");
        launched += starts(&events);
    }
    assert_eq!(launched, 1);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn odd_documents_come_back_right() {
    let site = Site::start(shop);
    let downloader = browser(options()).build().unwrap();
    assert_eq!(found(&downloader, at(&site, "/data.json")).await.html(), r#"{"title":"<Salt>"}"#);
    assert_eq!(found(&downloader, at(&site, "/book.zip")).await.bytes(), &b"PK\x03\x04"[..]);
    assert_eq!(found(&downloader, at(&site, "/empty?204")).await.status(), 204);
    assert!(found(&downloader, at(&site, "/latin#part")).await.html().contains("café"));
    assert!(found(&downloader, at(&site, "/awkward")).await.html().contains("half \u{fffd}"));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_browsers_cache_never_answers_for_a_page() {
    let site = Site::start(|hit| {
        Reply::html(format!("<p>edition {}", hit.nth)).header("cache-control", "max-age=9999")
    });
    let downloader = browser(options().tabs(1)).build().unwrap();
    for edition in ["edition 0", "edition 1"] {
        assert!(found(&downloader, at(&site, "/")).await.html().contains(edition));
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn middleware_keeps_the_fallback_to_the_browser() {
    let site = Site::start(|hit| match &*hit.path {
        "/title" => Reply::html("The Salt Orchard"),
        _ => Reply::html(SHELL),
    });
    let downloader = browser(options()).mode(FetchMode::Auto).middleware(crate::middleware::Sign);
    let page = found(&downloader.build().unwrap(), at(&site, "/shell")).await;
    assert!(page.html().contains("The Salt Orchard"));
    assert_eq!(site.hits()[0].header("x-signed"), Some("yes"));
}
