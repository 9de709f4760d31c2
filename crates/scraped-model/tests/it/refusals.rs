//! How soon a run answers a site that refuses or is down, on a paused clock with default settings.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use scraped_fetch::{Error as FetchError, ErrorKind as FetchErrorKind, Fetcher};
use scraped_model::{
    Client, Clock, ErrorKind, Page, Record, Request, RunState, ScrapedModel, Source, WebPage,
};
use scraped_store::{MemoryStore, SharedStore};
use tokio::time::{Instant, sleep, timeout};

use crate::support::*;

#[derive(Debug, Clone, Copy)]
enum Answer {
    Status(u16),
    RetryAfter(u64),
    NoConnection,
    Silence,
}

use Answer::{NoConnection, RetryAfter, Silence, Status};

/// The answer for a book, given the seconds since the start and the book's earlier requests.
type Script = fn(u32, u64, usize) -> Answer;

#[derive(Debug, Clone)]
struct TimedShop {
    page: Script,
    catalog: Answer,
    started: Instant,
    /// The book and the time of each request for a page.
    page_requests: Arc<Mutex<Vec<(u32, Duration)>>>,
    catalog_requests: Arc<Mutex<usize>>,
    store: SharedStore,
    clock: Clock,
}

#[async_trait::async_trait]
impl Fetcher for TimedShop {
    async fn fetch(&self, request: &Request) -> Result<Page, FetchError> {
        let url = request.url();
        let (answer, body) = match url.query().and_then(|query| query.strip_prefix("ids=")) {
            Some(ids) => {
                *self.catalog_requests.lock().unwrap() += 1;
                (self.catalog, ids.split(',').map(|id| format!("{id}=Shelved\n")).collect())
            }
            None => (self.answer_for_page(url.path()), "<h1>Paged</h1>".to_owned()),
        };
        sleep(Duration::from_millis(100)).await;
        let page = Page::new(url.clone(), body);
        match answer {
            Status(status) => Ok(page.with_status(status)),
            RetryAfter(seconds) => {
                let header = ("retry-after".parse().unwrap(), seconds.into());
                Ok(page.with_status(429).with_headers([header].into_iter().collect()))
            }
            NoConnection => Err(FetchError::new(FetchErrorKind::Network, "there is no network")),
            Silence => std::future::pending().await,
        }
    }
}

impl TimedShop {
    fn new(page: Script, catalog: Answer) -> Self {
        Self {
            page,
            catalog,
            started: Instant::now(),
            page_requests: Arc::default(),
            catalog_requests: Arc::default(),
            store: Arc::new(MemoryStore::new()),
            clock: Clock::default(),
        }
    }

    fn answer_for_page(&self, path: &str) -> Answer {
        let book = path.rsplit('/').next().unwrap().parse().unwrap();
        let now = self.started.elapsed();
        let mut requests = self.page_requests.lock().unwrap();
        let earlier = requests.iter().filter(|(other, _)| *other == book).count();
        requests.push((book, now));
        (self.page)(book, now.as_secs(), earlier)
    }

    /// A client as a new process would have it, with the stores of those before it.
    async fn client(&self) -> Client {
        let builder = Client::builder().cache(self.store.clone()).page_cache("none");
        let builder = builder.clock(self.clock.clone()).fetcher(self.clone());
        builder.model_setting(ShelfHost("api.books.example")).build().await.unwrap()
    }

    fn pages_asked(&self) -> usize {
        self.page_requests.lock().unwrap().len()
    }

    fn seconds(&self) -> u64 {
        self.started.elapsed().as_secs()
    }

    /// Moves the timers and the clock of the caches alike.
    async fn pass(&self, seconds: u64) {
        sleep(Duration::from_secs(seconds)).await;
        self.clock.advance(Duration::from_secs(seconds));
    }
}

async fn titles(client: &Client, books: std::ops::Range<u32>) -> Vec<String> {
    Book::scrape_many(client, books).await.into_iter().map(title).collect()
}

#[tokio::test(start_paused = true)]
async fn refused_pages_give_the_first_record_in_10_seconds_and_300_in_20() {
    let scripts: [Script; 3] =
        [|_, _, _| Status(503), |_, _, _| Status(403), |_, _, _| RetryAfter(120)];
    for script in scripts {
        let shop = TimedShop::new(script, Status(200));
        let mut stream = Book::scrape_stream(&shop.client().await, 0..300);
        stream.next().await.unwrap().unwrap();
        assert!(shop.seconds() < 10, "{}", shop.seconds());
        assert_eq!(drain(&mut stream).await.iter().flatten().count(), 299);
        assert!(shop.seconds() < 20, "{}", shop.seconds());
        assert!(shop.pages_asked() <= 10, "{}", shop.pages_asked());

        let rerun = Instant::now();
        assert_eq!(titles(&shop.client().await, 0..300).await, ["Shelved"; 300]);
        assert!(rerun.elapsed() < Duration::from_secs(1), "{:?}", rerun.elapsed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_short_list_gets_its_records_within_10_seconds_too() {
    for books in 1..=4 {
        let shop = TimedShop::new(|_, _, _| Status(503), Status(200));
        Book::scrape_stream(&shop.client().await, 0..books).next().await.unwrap().unwrap();
        assert!(shop.seconds() <= 10, "{books}: {}", shop.seconds());
    }
}

#[tokio::test(start_paused = true)]
async fn no_process_asks_for_a_page_before_the_time_that_the_site_named() {
    let script: Script = |_, seconds, _| if seconds < 120 { RetryAfter(120) } else { Status(200) };
    let shop = TimedShop::new(script, Status(200));
    let client = shop.client().await;
    titles(&client, 0..300).await;
    shop.pass(100).await;
    titles(&client, 300..400).await;
    titles(&shop.client().await, 400..500).await;
    assert_eq!(shop.pages_asked(), 1);

    shop.pass(21).await;
    assert_eq!(titles(&shop.client().await, 0..10).await, ["Paged"; 10]);
    assert!(keys(&shop.store).await.iter().all(|key| !key.starts_with("pauses/")));
}

#[tokio::test(start_paused = true)]
async fn a_rerun_returns_to_pages_at_once_if_the_site_has() {
    let script: Script = |_, seconds, _| if seconds < 30 { Status(503) } else { Status(200) };
    let shop = TimedShop::new(script, Status(200));
    assert_eq!(titles(&shop.client().await, 0..20).await, ["Shelved"; 20]);
    shop.pass(30).await;
    assert_eq!(titles(&shop.client().await, 0..20).await, ["Paged"; 20]);
}

#[tokio::test(start_paused = true)]
async fn an_old_pause_does_not_cost_a_flaky_page_its_retries() {
    let script: Script =
        |book, _, earlier| if book < 20 || earlier < 2 { Status(503) } else { Status(200) };
    let shop = TimedShop::new(script, Status(200));
    titles(&shop.client().await, 0..20).await;
    shop.pass(3600).await;
    assert_eq!(titles(&shop.client().await, 20..21).await, ["Paged"]);
}

#[tokio::test(start_paused = true)]
async fn refusals_count_although_their_callers_hang_up() {
    for has_distinct_books in [true, false] {
        let shop = TimedShop::new(|_, _, _| Status(503), Status(200));
        let client = shop.client().await;
        let mut answered = Vec::new();
        for caller in 0..14 {
            let scrape = Book::scrape(&client, if has_distinct_books { caller } else { 0 });
            answered.push(matches!(timeout(Duration::from_secs(5), scrape).await, Ok(Ok(_))));
        }
        assert_eq!(answered[3..], [true; 11], "{answered:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn flaky_pages_end_as_pages() {
    let scripts: [Script; 4] = [
        |book, _, earlier| if book == 0 && earlier < 3 { Status(503) } else { Status(200) },
        |book, _, earlier| if book < 2 && earlier < 2 { Status(503) } else { Status(200) },
        |book, _, earlier| if book == 0 && earlier < 1 { RetryAfter(10) } else { Status(200) },
        |book, _, earlier| if book > 0 && earlier < 1 { Status(503) } else { Status(200) },
    ];
    for script in scripts {
        for books in [1, 2, 20] {
            let shop = TimedShop::new(script, Status(200));
            assert_eq!(titles(&shop.client().await, 0..books).await, vec!["Paged"; books as usize]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_run_that_has_been_working_rides_out_a_short_outage() {
    let refusing: Script =
        |_, seconds, _| if (10..30).contains(&seconds) { Status(503) } else { Status(200) };
    let shop = TimedShop::new(refusing, Status(200));
    assert_eq!(titles(&shop.client().await, 0..100).await, ["Paged"; 100]);

    let down: Script =
        |_, seconds, _| if (10..100).contains(&seconds) { NoConnection } else { Status(200) };
    let shop = TimedShop::new(down, NoConnection);
    let results = drain(&mut Book::scrape_stream(&shop.client().await, 0..300)).await;
    assert_eq!(results.len(), 300);
    assert!(results.last().unwrap().is_ok());
}

#[tokio::test(start_paused = true)]
async fn a_run_that_has_been_working_stops_in_a_long_one() {
    let scripts: [Script; 2] = [
        |_, seconds, _| if seconds < 10 { Status(200) } else { Status(503) },
        |_, seconds, _| if seconds < 10 { Status(200) } else { NoConnection },
    ];
    for script in scripts {
        let shop = TimedShop::new(script, Status(503));
        let mut results = drain(&mut Book::scrape_stream(&shop.client().await, 0..1000)).await;
        assert_eq!(results.pop(), Some(Err(ErrorKind::Stopped)));
        assert!((130..240).contains(&shop.seconds()), "{}", shop.seconds());
    }
}

#[tokio::test(start_paused = true)]
async fn a_site_that_refuses_everything_stops_the_run_within_a_minute_with_the_right_count() {
    let scripts: [(Script, u16); 3] =
        [(|_, _, _| Status(503), 503), (|_, _, _| Status(403), 403), (|_, _, _| Status(429), 429)];
    for (script, catalog) in scripts {
        let shop = TimedShop::new(script, Status(catalog));
        let mut stream = Book::scrape_stream(&shop.client().await, 0..300);
        assert_eq!(drain(&mut stream).await.pop(), Some(Err(ErrorKind::Stopped)));
        assert!(shop.seconds() < 60, "{}", shop.seconds());

        let pages = shop.pages_asked();
        let catalog = *shop.catalog_requests.lock().unwrap();
        let reason = stream.summary().stopped.unwrap();
        let counts =
            format!("the site refused {pages} requests in a row, and its catalog {catalog};");
        assert!(reason.starts_with(&counts), "{reason}, but {counts}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_run_in_which_nothing_answers_stops_within_45_seconds() {
    let scripts: [Script; 2] = [|_, _, _| NoConnection, |_, _, _| Silence];
    for script in scripts {
        let shop = TimedShop::new(script, NoConnection);
        let mut stream = Book::scrape_stream(&shop.client().await, 0..300);
        assert_eq!(drain(&mut stream).await.pop(), Some(Err(ErrorKind::Stopped)));
        assert!(shop.seconds() < 45, "{}", shop.seconds());
        assert!(stream.summary().stopped.unwrap().contains("requests in a row got no answer: "));
    }
}

#[tokio::test(start_paused = true)]
async fn so_does_one_over_many_hosts_unless_it_is_told_never_to() {
    let shop = TimedShop::new(|_, _, _| NoConnection, NoConnection);
    let client = shop.client().await;
    let pages = || (0..100).map(|n| format!("https://h{n}.example/{n}").parse().unwrap());
    let last_kind = async |client: &Client| {
        let mut results: Vec<Result<Record<WebPage>, _>> =
            WebPage::scrape_many(client, pages()).await;
        kind(results.pop().unwrap())
    };
    assert_eq!(last_kind(&client).await, ErrorKind::Skipped);
    assert!(shop.seconds() < 45, "{}", shop.seconds());
    assert_eq!(last_kind(&client.with_max_blocks(0)).await, ErrorKind::Network);
}

#[tokio::test(start_paused = true)]
async fn an_error_says_when_every_request_has_been_failing_for_long() {
    let shop = TimedShop::new(|_, _, _| Status(403), Status(403));
    let client = shop.client().await.with_source(Source::Page);
    let mut in_outage = Vec::new();
    for book in 0..15 {
        in_outage.push(Book::scrape(&client, book).await.unwrap_err().is_outage());
    }
    assert_eq!((in_outage[0], in_outage[14]), (false, true));
}

#[tokio::test(start_paused = true)]
async fn a_wait_is_in_the_events_the_summary_and_the_job_while_it_lasts() {
    let script: Script = |_, seconds, _| if seconds < 120 { RetryAfter(120) } else { Status(200) };
    let shop = TimedShop::new(script, Status(200));
    let client = shop.client().await.with_source(Source::Page).with_job("nightly");
    let (client, events) = Events::of(&client);
    let mut stream = Book::scrape_stream(&client, 0..3);
    assert!(timeout(Duration::from_secs(20), stream.next()).await.is_err());

    let wait = client.summary().waiting.unwrap();
    assert_eq!(wait.left().as_secs(), 100);
    let run = client.job_status("nightly").await.unwrap().unwrap().run;
    assert_eq!((run.state, run.reason), (RunState::Waiting, Some(wait.reason)));
    let [before_retry, event, ..] = &events.named("waiting")[..] else { panic!("too few waits") };
    assert_eq!(before_retry["wait"], 120.0);
    assert_eq!(event["reason"], "books.example asked for a pause (Retry-After)");
    assert_eq!(event["wait"].as_f64().unwrap().round(), 120.0);

    stream.close().await;
    sleep(Duration::from_secs(1)).await;
    assert!(client.summary().waiting.is_none());
}
