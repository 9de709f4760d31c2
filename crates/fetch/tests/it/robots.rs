//! How robots.txt is fetched and applied. Its syntax is tested beside its parser.

use std::time::Duration;

use scraped_fetch::header::{HeaderValue, USER_AGENT};
use scraped_fetch::{ErrorKind, Page};
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

fn with_robots(file: &'static str) -> Site {
    Site::start(move |hit| match hit.path.as_str() {
        "/robots.txt" => Reply::bytes("text/plain; charset=iso-8859-1", file),
        "/away" => Reply::redirect(302, hit.query.clone()),
        _ => Reply::html(BOOK),
    })
}

#[tokio::test]
async fn the_robots_txt_of_another_origin_gets_no_secret() {
    let (site, other) = (with_robots(""), with_robots(""));
    let downloader = quick().obey_robots(true).header("authorization", "secret").build().unwrap();
    found(&downloader, at(&site, &format!("/away?{}/book", other.url()))).await;
    let secrets = |site: &Site| -> Vec<_> {
        site.hits().iter().map(|hit| hit.header("authorization").is_some()).collect()
    };
    assert_eq!((secrets(&site), secrets(&other)), (vec![true; 2], vec![false; 2]));
}

#[tokio::test]
async fn the_agent_is_taken_from_wherever_it_was_set_and_the_file_is_utf_8() {
    const AGENT: &str = "Mozilla/5.0 (compatible; FooBot/1.0)";
    let site = with_robots("User-agent: FooBot/1.0\nDisallow: /café");
    let (polite, page) = (|| quick().obey_robots(true), || at(&site, "/café"));
    found(&polite().build().unwrap(), page()).await;
    for (builder, request) in [
        (polite().user_agent(AGENT), page()),
        (polite().header("User-Agent", AGENT), page()),
        (polite(), page().header(USER_AGENT, HeaderValue::from_static(AGENT))),
    ] {
        let error = builder.build().unwrap().get(request).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Disallowed);
    }
}

#[tokio::test(start_paused = true)]
async fn retry_after_on_robots_txt_is_waited_for() {
    let site = Scripted::new(|request, nth| match nth {
        0 => answer(request, 503, &[("retry-after", "40")]),
        _ => Ok(Page::new(request.url().clone(), BOOK)),
    });
    let downloader = site.builder().obey_robots(true).build().unwrap();
    let get = || found(&downloader, request("https://a.test/book"));
    tokio::join!(get(), get());
    assert_eq!(site.times("/robots.txt"), [0, 40_000]);
}

#[tokio::test]
async fn a_redirect_keeps_the_crawl_delay_of_its_target() {
    let (site, slow) = (with_robots(""), with_robots("User-agent: *\nCrawl-delay: 0.3"));
    let downloader = quick().obey_robots(true).build().unwrap();
    let started = std::time::Instant::now();
    for _ in 0..2 {
        found(&downloader, at(&site, &format!("/away?{}/book", slow.url()))).await;
    }
    assert!(slow.hits()[2].at - started >= Duration::from_millis(600));
}
