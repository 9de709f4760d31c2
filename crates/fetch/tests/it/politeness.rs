//! Waiting, on the paused clock.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::future::join_all;
use scraped_fetch::{Downloader, ErrorKind, Pacer, Page};
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

const SECOND: Duration = Duration::from_secs(1);

async fn at_once(downloader: &Downloader, urls: &[&str]) {
    join_all(urls.iter().map(|url| downloader.get(request(url)))).await;
}

async fn in_turn(downloader: &Downloader, url: &str, times: usize) {
    for _ in 0..times {
        let _ = downloader.get(request(url)).await;
    }
}

/// Answers the first `refusals` requests with `status`.
fn refusing(status: u16, refusals: usize) -> Scripted {
    Scripted::new(move |request, nth| {
        answer(request, if nth < refusals { status } else { 200 }, &[])
    })
}

#[tokio::test(start_paused = true)]
async fn each_host_gets_two_requests_a_second() {
    let site = refusing(200, 0);
    at_once(&site.builder().build().unwrap(), &["https://a.test/", "https://b.test/"].repeat(3))
        .await;
    assert_eq!(
        (site.times("a.test"), site.times("b.test")),
        (vec![0, 500, 1000], vec![0, 500, 1000])
    );
}

#[tokio::test(start_paused = true)]
async fn requests_in_flight_are_capped_by_host() {
    let site = refusing(200, 0).taking(SECOND);
    let downloader = site.builder().rate(0.0).host_concurrency(2).build().unwrap();
    at_once(&downloader, &[["https://a.test/"; 5].as_slice(), &["https://b.test/"]].concat()).await;
    assert_eq!(
        (site.times("a.test"), site.times("b.test")),
        (vec![0, 0, 1000, 1000, 2000], vec![0])
    );
}

#[tokio::test(start_paused = true)]
async fn cancelled_requests_cost_no_turns() {
    let site = refusing(200, 0);
    let downloader = site.builder().rate(1.0).build().unwrap();
    assert!(
        tokio::time::timeout(SECOND / 2, at_once(&downloader, &["https://a.test/"; 9]))
            .await
            .is_err()
    );
    in_turn(&downloader, "https://a.test/", 1).await;
    assert_eq!(site.times(""), [0, 1000]);
}

#[tokio::test(start_paused = true)]
async fn backoff_grows_by_its_factor_with_jitter() {
    let site = refusing(500, 9);
    in_turn(&site.builder().backoff_factor(3.0).build().unwrap(), "https://a.test/", 1).await;
    let gaps = site.gaps("");
    assert_eq!(gaps.len(), 3);
    for (gap, usual) in gaps.iter().zip([1000, 3000, 9000]) {
        assert!(gap.abs_diff(usual) <= usual / 4 + 1, "{gaps:?}");
    }
    assert_ne!(gaps, [1000, 3000, 9000]);
}

#[tokio::test(start_paused = true)]
async fn refusals_slow_one_host_and_it_recovers_by_degrees() {
    for (status, rate, usual) in [(403, 2.0, 500), (429, 0.0, 0), (503, 0.0, 0)] {
        let site = refusing(status, 6);
        let downloader = site.builder().rate(rate).max_retries(0).build().unwrap();
        in_turn(&downloader, "https://a.test/", 7).await;
        in_turn(&downloader, "https://b.test/", 2).await;
        in_turn(&downloader, "https://a.test/", 25).await;
        let gaps = site.gaps("a.test");
        let step = usual.max(250);
        assert_eq!(gaps[..6], [1, 2, 4, 8, 8, 8].map(|steps| usual + steps * step), "{status}");
        assert!(gaps[5..15].is_sorted_by(|earlier, later| earlier > later), "{gaps:?}");
        assert_eq!((gaps.last(), site.gaps("b.test")), (Some(&usual), vec![usual]), "{gaps:?}");
        assert!(gaps.iter().map(|gap| gap - usual).sum::<u128>() < 30_000, "{gaps:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn other_failures_slow_nothing() {
    for status in [400, 404, 407, 500] {
        let site = refusing(status, 9);
        in_turn(&site.builder().rate(0.0).max_retries(0).build().unwrap(), "https://a.test/", 3)
            .await;
        assert_eq!(site.gaps(""), [0, 0], "{status}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_refusals_is_one_step() {
    let site = refusing(403, 10).taking(SECOND / 100);
    let downloader = site.builder().rate(0.0).build().unwrap();
    at_once(&downloader, &["https://a.test/"; 10]).await;
    in_turn(&downloader, "https://a.test/", 1).await;
    assert_eq!(site.times("").last(), Some(&250));
}

#[tokio::test(start_paused = true)]
async fn retry_after_holds_the_whole_host() {
    let date = ("date", "Sun, 06 Nov 1994 08:49:00 GMT");
    for (status, value) in [(429, "40"), (503, "Sun, 06 Nov 1994 08:49:40 GMT")] {
        let site = Scripted::new(move |request, nth| {
            answer(request, if nth == 0 { status } else { 200 }, &[date, ("retry-after", value)])
        });
        at_once(&site.builder().build().unwrap(), &["https://a.test/1", "https://a.test/2"]).await;
        assert_eq!(site.times("")[..2], [0, 40_000], "{value}");
        assert_eq!(site.times("/1").len(), 2);
    }
}

#[tokio::test(start_paused = true)]
async fn a_retry_after_past_the_limit_fails_at_once() {
    for value in ["301", "99999999999999999999999999", "Fri, 31 Dec 9999 23:59:59 GMT"] {
        let site = Scripted::new(move |request, _| answer(request, 429, &[("retry-after", value)]));
        let error =
            site.builder().build().unwrap().get(request("https://a.test/")).await.unwrap_err();
        assert_eq!((error.kind(), site.times("")), (ErrorKind::RateLimited, vec![0]));
        assert_says(&error, "over the Retry-After limit of 300s");
    }
}

#[tokio::test(start_paused = true)]
async fn a_senseless_retry_after_leaves_the_backoff() {
    for value in ["soon", "-5", "", "1x", "Sun, 06 Nov 1994 08:49:40 GMT"] {
        let site = Scripted::new(move |request, _| answer(request, 429, &[("retry-after", value)]));
        in_turn(&site.builder().max_retries(1).build().unwrap(), "https://a.test/", 1).await;
        assert!(matches!(site.gaps("")[..], [750..=1251]), "{value}");
    }
}

#[derive(Debug, Clone, Default)]
struct SharedPace(Arc<Mutex<Vec<(String, u128)>>>);

#[async_trait::async_trait]
impl Pacer for SharedPace {
    async fn wait(&self, host: &str, interval: Duration) {
        self.0.lock().unwrap().push((host.to_owned(), interval.as_millis()));
        tokio::time::sleep(5 * SECOND).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_pacer_is_awaited_and_told_the_slowed_interval() {
    let (site, pacer) = (refusing(403, 1), SharedPace::default());
    in_turn(&site.builder().pacer(pacer.clone()).build().unwrap(), "https://a.test/", 2).await;
    assert_eq!(*pacer.0.lock().unwrap(), [("a.test".to_owned(), 500), ("a.test".to_owned(), 1000)]);
    assert_eq!(site.times(""), [5000, 10_000]);
}

#[tokio::test(start_paused = true)]
async fn robots_txt_is_read_once_and_its_crawl_delay_kept() {
    let site = Scripted::new(|request, _| {
        Ok(Page::new(request.url().clone(), "User-agent: *\nCrawl-delay: 7\n"))
    });
    at_once(&site.builder().obey_robots(true).build().unwrap(), &["https://a.test/book"; 2]).await;
    assert_eq!((site.times("/robots.txt"), site.times("/book")), (vec![0], vec![7000, 14_000]));
}

#[tokio::test]
async fn robots_txt_is_obeyed_on_request_redirects_included() {
    let site = Site::start(|hit| match hit.path.as_str() {
        "/robots.txt" => Reply::bytes(
            "text/plain",
            "\u{feff}User-agent: *\nDisallow: /cart\n\nUser-agent: shelfbot\nDisallow: /book",
        ),
        "/moved" => Reply::redirect(302, "/cart"),
        _ => Reply::html(BOOK),
    });
    found(&quick().build().unwrap(), at(&site, "/cart")).await;
    assert_eq!(site.count("robots"), 0);

    let polite = quick().obey_robots(true).host_concurrency(1);
    let downloader = polite.clone().build().unwrap();
    found(&downloader, at(&site, "/book")).await;
    for path in ["/cart", "/moved"] {
        assert_eq!(
            downloader.get(at(&site, path)).await.unwrap_err().kind(),
            ErrorKind::Disallowed
        );
    }
    assert_eq!((site.count("robots"), site.count("/cart")), (1, 1));
    let named = polite.user_agent("ShelfBot/2.0").build().unwrap();
    assert_says(&named.get(at(&site, "/book")).await.unwrap_err(), "robots.txt does not allow");
}

#[tokio::test]
async fn a_missing_robots_txt_allows_all_and_a_failing_one_nothing() {
    for (status, pages) in [(404, 1), (403, 1), (500, 0)] {
        let site = Site::start(move |hit| {
            Reply::html(BOOK).with_status(if hit.path == "/book" { 200 } else { status })
        });
        let outcome = quick().obey_robots(true).build().unwrap().get(at(&site, "/book")).await;
        assert_eq!((outcome.is_ok(), site.count("/book")), (pages == 1, pages), "{status}");
    }
}
