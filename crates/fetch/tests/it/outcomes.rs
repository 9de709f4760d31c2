//! What each answer, or the lack of one, comes to.

use std::sync::Arc;
use std::time::Duration;

use scraped_fetch::ErrorKind::*;
use scraped_fetch::{Download, Downloader, Error, ErrorKind, FetchEvent, FetchMode, Page, Verdict};
use scraped_testkit::shared::Replay;
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

/// Whether the page was found, or the kind of error.
fn summary(outcome: &Result<Download, Error>) -> Result<bool, ErrorKind> {
    outcome.as_ref().map(|download| matches!(download, Download::Found(_))).map_err(Error::kind)
}

#[tokio::test(start_paused = true)]
async fn the_outcome_table() {
    let captcha = || Verdict::Blocked("a CAPTCHA".into());
    let table = [
        (200, Verdict::Page, Ok(true), 1),
        (200, Verdict::NeedsBrowser, Ok(true), 1),
        (200, Verdict::NotFound, Ok(false), 1),
        (404, Verdict::Page, Ok(false), 1),
        (410, Verdict::WrongPage("a list".into()), Ok(false), 1),
        (200, captcha(), Err(Blocked), 1),
        (404, captcha(), Err(Blocked), 1),
        (503, captcha(), Err(Blocked), 1),
        (202, Verdict::Challenge, Err(Blocked), 1),
        (401, Verdict::Page, Err(Blocked), 1),
        (403, Verdict::NotFound, Err(Blocked), 1),
        (407, Verdict::Page, Err(Blocked), 1),
        (429, captcha(), Err(RateLimited), 4),
        (500, Verdict::NotFound, Err(Server), 4),
        (200, Verdict::ServerError, Err(Server), 4),
        (200, Verdict::WrongPage("the home page".into()), Err(WrongPage), 1),
        (206, Verdict::Page, Err(WrongPage), 1),
        (302, Verdict::Page, Err(WrongPage), 1),
        (400, Verdict::NotFound, Err(WrongPage), 1),
    ];
    for (status, verdict, expected, tries) in table {
        let case = format!("{status} {verdict:?}");
        let site = Scripted::new(move |request, _| answer(request, status, &[]));
        let recognise = Arc::new(move |_: &Page| verdict.clone());
        let downloader = site.builder().build().unwrap();
        let outcome =
            downloader.download(&request("https://shop.test/1"), recognise, &|_| {}).await;
        assert_eq!((summary(&outcome), site.times("").len()), (expected, tries), "{case}");
        if let Err(error) = outcome {
            assert_eq!((error.status(), error.is_transient()), (Some(status), tries > 1), "{case}");
            assert!(error.to_string().starts_with("https://shop.test/1: "), "{error}");
        }
    }
}

#[tokio::test]
async fn a_flaky_page_is_retried_and_reported() {
    let site = Site::start(|hit| match hit.nth {
        0 => Reply::status(502),
        1 => Reply::html(BOOK).cut_short(),
        _ => Reply::html(BOOK),
    });
    let (outcome, events) = with_events(&quick().build().unwrap(), at(&site, "/")).await;
    assert_eq!(summary(&outcome), Ok(true));
    use FetchEvent::{Request, Response, Retry};
    assert!(
        matches!(events.as_slice(), [
            Request { .. }, Response { status: 502, .. }, Retry { attempt: 1, max_retries: 3, status: Some(502), .. },
            Request { .. }, Retry { attempt: 2, status: None, .. },
            Request { .. }, Response { status: 200, bytes, .. },
        ] if *bytes == BOOK.len() as u64),
        "{events:#?}"
    );
}

#[tokio::test]
async fn listed_statuses_are_not_retried() {
    let site = Site::start(|_| Reply::status(500));
    let error =
        quick().no_retry_statuses([500]).build().unwrap().get(at(&site, "/")).await.unwrap_err();
    assert_eq!((error.kind(), site.hits().len()), (Server, 1));
}

#[tokio::test]
async fn silence_is_a_timeout() {
    let site = Site::start(|_| Reply::hang());
    let downloader = quick().timeout(Duration::from_millis(100)).build().unwrap();
    let (outcome, events) = with_events(&downloader, at(&site, "/")).await;
    assert_eq!(summary(&outcome), Err(Timeout));
    assert_eq!(events.iter().filter(|event| matches!(event, FetchEvent::Retry { .. })).count(), 3);
}

#[tokio::test]
async fn with_no_network_the_first_retry_says_why_and_the_waits_are_short() {
    let (_socket, refused) = closed_port();
    // No label may be this long, so the name fails without a query being sent.
    let unknown = format!("http://{}.invalid/", "x".repeat(70));
    let check = async |url: &str, cause: &str| {
        let (outcome, events) =
            with_events(&Downloader::builder().build().unwrap(), request(url)).await;
        assert_eq!(summary(&outcome), Err(Network));
        let FetchEvent::Retry { reason, .. } = &events[1] else { panic!("{events:?}") };
        assert!(reason.starts_with("cannot reach ") && reason.ends_with(cause), "{reason}");
        let waits = events.iter().map(|event| match event {
            FetchEvent::Retry { wait, .. } => *wait,
            _ => Duration::ZERO,
        });
        assert!(waits.sum::<Duration>() < Duration::from_secs(9));
    };
    tokio::join!(
        check(&refused, "the connection was refused"),
        check(&unknown, "its name does not resolve")
    );
}

#[tokio::test]
async fn a_recogniser_that_panics_fails_one_download() {
    let site = Site::start(|_| Reply::html(BOOK));
    let downloader = quick().build().unwrap();
    let outcome =
        downloader.download(&at(&site, "/"), Arc::new(|_| panic!("no title")), &|_| {}).await;
    assert_says(&outcome.unwrap_err(), "panicked: no title");
    found(&downloader, at(&site, "/")).await;
}

#[test]
fn only_a_form_that_checks_a_captcha_is_one() {
    let captcha = || Verdict::Blocked("a CAPTCHA".into());
    for (html, expected) in [
        ("<form action='/errors/validateCaptcha?a=1'></form>".to_owned(), captcha()),
        ("<FORM ACTION=/verify_captcha></FORM>".to_owned(), captcha()),
        ("<form action=/contact><div class=g-recaptcha></div></form>".to_owned(), Verdict::Page),
        ("<p>Post to /errors/validateCaptcha".to_owned(), Verdict::Page),
        (format!("{}<form action=/verifyCaptcha></form>", BOOK.repeat(2000)), Verdict::Page),
    ] {
        let page = Page::new("https://shop.test/".parse().unwrap(), html.clone());
        assert_eq!(Verdict::of(&page), expected, "{html:.80}");
    }
}

#[test]
fn only_an_empty_frame_around_scripts_needs_the_browser() {
    let script = "<script src=app.js></script>";
    for (html, expected) in [
        (
            format!("<title>A long title for a shop of books</title><p>Loading…</p>{script}"),
            Verdict::NeedsBrowser,
        ),
        (format!("<nav>{BOOK}</nav><div id='root'> </div>{script}"), Verdict::NeedsBrowser),
        (format!("{BOOK}<noscript>Turn on JavaScript</noscript>{script}"), Verdict::NeedsBrowser),
        (format!("{BOOK}{script}"), Verdict::Page),
        (format!("{}<div id=root></div>{script}", BOOK.repeat(20)), Verdict::Page),
        (format!("<p>Hi</p><!-- {script} -->"), Verdict::Page),
    ] {
        let page = Page::new("https://shop.test/".parse().unwrap(), html.clone());
        assert_eq!(Verdict::of(&page), expected, "{html}");
    }
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn needs_shared_each_misbehaving_id_has_its_outcome() {
    let replay = Replay::start();
    let recognise = |page: &Page| match page.final_url().path() {
        "/" => Verdict::WrongPage("the home page".into()),
        _ if page.html().contains("/errors/validateCaptcha") => {
            Verdict::Blocked("a CAPTCHA".into())
        }
        _ => Verdict::of(page),
    };
    let builder = quick().mode(FetchMode::Http).mirror(replay.url());
    let patient = builder.clone().build().unwrap();
    let hasty = builder.timeout(Duration::from_millis(200)).build().unwrap();
    let checks = [
        ("B08G9PRS1K", Ok(true)),
        ("B0UNKNOWN1", Ok(false)),
        ("B0CAPTCHA1", Err(Blocked)),
        ("B0CHALLENG", Err(Blocked)),
        ("B0FORBID01", Err(Blocked)),
        ("B0WRONGGEO", Err(WrongPage)),
        ("B0SRVERROR", Err(Server)),
        ("B0HANGS001", Err(Timeout)),
        ("B0CUTSHORT", Err(Network)),
        ("B0FLAKY001", Ok(true)),
        ("B0SLOWDOWN", Ok(true)),
    ]
    .map(async |(id, expected)| {
        let downloader = if expected == Err(Timeout) { &hasty } else { &patient };
        let product = request(format!("https://www.audible.com/pd/{id}"));
        let outcome = downloader.download(&product, Arc::new(recognise), &|_| {}).await;
        assert_eq!(summary(&outcome), expected, "{id}: {outcome:?}");
    });
    futures::future::join_all(checks).await;
}

#[test]
fn a_stored_page_is_classified_like_a_response() {
    use ErrorKind::{Blocked, RateLimited, Server, WrongPage};
    use scraped_fetch::{Download, Error, Page, Verdict};

    let classify = |status, verdict| {
        let page = Page::new("https://me:hunter2@shop.test/a".parse().unwrap(), "");
        Download::from_response(page.with_status(status), verdict)
    };
    assert!(matches!(classify(200, Verdict::Page), Ok(Download::Found(_))));
    assert!(matches!(classify(200, Verdict::NotFound), Ok(Download::NotFound(_))));
    assert!(matches!(classify(410, Verdict::Page), Ok(Download::NotFound(_))));
    for (status, verdict, kind, is_refusal) in [
        (200, Verdict::Challenge, Blocked, true),
        (403, Verdict::Page, Blocked, true),
        (429, Verdict::Page, RateLimited, true),
        (503, Verdict::Page, Server, true),
        (200, Verdict::ServerError, Server, true),
        (500, Verdict::ServerError, Server, true),
        (500, Verdict::Page, Server, false),
        (304, Verdict::Page, WrongPage, false),
    ] {
        let error = classify(status, verdict).unwrap_err();
        assert!(error.to_string().starts_with("https://shop.test/a: "), "{error}");
        assert_eq!((error.kind(), error.status()), (kind, Some(status)));
        assert_eq!(error.is_refusal(), is_refusal, "{error}");
    }
    for (status, is_refusal) in [(200, true), (503, true), (500, false)] {
        assert_eq!(Error::new(Server, "failed").with_status(status).is_refusal(), is_refusal);
    }
}
