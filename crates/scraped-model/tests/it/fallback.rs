//! The catalog in place of pages that the site refuses, on a paused clock with default settings.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use scraped_model::{Client, ErrorKind, Page, Record, Request, ScrapedModel, Source, Timestamp};
use scraped_store::Entry;
use scraped_testkit::site::Reply;
use tokio::time::Instant;

use crate::support::*;

/// A shop whose pages have the status `page(book, earlier page requests)`.
#[derive(Debug, Clone)]
struct Refusing {
    page: fn(u32, u32) -> u16,
    catalog: u16,
    page_requests: Arc<AtomicU32>,
    catalog_requests: Arc<AtomicU32>,
}

#[async_trait::async_trait]
impl scraped_fetch::Fetcher for Refusing {
    async fn fetch(&self, request: &Request) -> Result<Page, scraped_fetch::Error> {
        let url = request.url();
        tokio::time::sleep(Duration::from_millis(100)).await;
        let (status, body) = match url.query().and_then(|query| query.strip_prefix("ids=")) {
            Some(ids) => {
                self.catalog_requests.fetch_add(1, SeqCst);
                (self.catalog, ids.split(',').map(|id| format!("{id}=Shelved\n")).collect())
            }
            None => {
                let book = url.path().rsplit('/').next().unwrap().parse().unwrap();
                let status = (self.page)(book, self.page_requests.fetch_add(1, SeqCst));
                (status, "<h1>Paged</h1>".to_owned())
            }
        };
        Ok(Page::new(url.clone(), body).with_status(status))
    }
}

impl Refusing {
    async fn start(page: fn(u32, u32) -> u16, catalog: u16) -> (Self, Client) {
        let (page_requests, catalog_requests) = Default::default();
        let shop = Self { page, catalog, page_requests, catalog_requests };
        let client = Client::builder().cache("memory:").fetcher(shop.clone());
        (shop, client.model_setting(ShelfHost("api.books.example")).build().await.unwrap())
    }

    fn requests(&self) -> (u32, u32) {
        (self.page_requests.load(SeqCst), self.catalog_requests.load(SeqCst))
    }
}

fn is_from_page(record: &Record<Book>) -> bool {
    record.data.as_ref().unwrap().title == "Paged"
}

#[tokio::test(start_paused = true)]
async fn a_shop_that_refuses_every_page_gives_every_record_with_few_requests() {
    for status in [(|_, _| 503) as fn(_, _) -> _, |_, _| 403, |_, _| 429] {
        let (shop, client) = Refusing::start(status, 200).await;
        let started = Instant::now();
        let mut stream = Book::scrape_stream(&client, 0..300);
        assert_eq!(drain(&mut stream).await.iter().flatten().count(), 300);

        let (pages, catalog) = shop.requests();
        assert!(pages <= 30 && catalog <= 20, "{pages} and {catalog}");
        assert!(started.elapsed() < Duration::from_secs(90), "{:?}", started.elapsed());
        let summary = stream.summary();
        assert_eq!((summary.from_catalog, summary.cache_hits), (300, 0));
        let text = summary.to_string();
        assert!(text.contains(", 300 from the catalog;"), "{text}");
        assert_eq!(text.matches("warning: 300 records came from the catalog").count(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_run_returns_to_pages_when_the_shop_does() {
    let (_, client) = Refusing::start(|_, nth| if nth < 4 { 403 } else { 200 }, 200).await;
    let records = Book::scrape_many(&client, 0..1000).await;
    let records: Vec<_> = records.into_iter().map(Result::unwrap).collect();
    assert!(!is_from_page(&records[20]));
    assert!(records[990..].iter().all(is_from_page));
}

#[tokio::test(start_paused = true)]
async fn a_client_with_little_to_do_returns_to_pages_after_a_time() {
    let (shop, client) = Refusing::start(|_, nth| if nth < 3 { 403 } else { 200 }, 200).await;
    for _ in 0..5 {
        assert_eq!(title(Book::scrape(&client, 1).await), "Shelved");
    }
    assert_eq!(shop.requests(), (3, 1));
    tokio::time::sleep(Duration::from_secs(5)).await;
    assert_eq!(title(Book::scrape(&client, 1).await), "Paged");
}

#[tokio::test(start_paused = true)]
async fn only_a_lasting_refusal_goes_to_the_catalog() {
    let (shop, client) = Refusing::start(|_, nth| if nth < 2 { 503 } else { 200 }, 200).await;
    assert!(Book::scrape_many(&client, 0..20).await.iter().flatten().all(is_from_page));
    assert_eq!(shop.requests(), (22, 0));

    let (shop, client) = Refusing::start(|book, _| book as u16, 200).await;
    assert!(Book::scrape(&client, 404).await.unwrap().not_found());
    assert_eq!(kind(Book::scrape(&client, 500).await), ErrorKind::Server);
    assert_eq!(kind(Book::scrape(&client, 400).await), ErrorKind::WrongPage);
    assert_eq!(shop.requests().1, 0);
}

#[tokio::test(start_paused = true)]
async fn a_pause_fails_no_item_when_the_catalog_is_gone() {
    let (_, client) = Refusing::start(|book, _| if book < 5 { 403 } else { 200 }, 404).await;
    let results = Book::scrape_many(&client, 0..20).await;
    assert_eq!(results.iter().flatten().count(), 15);
    for error in results[..5].iter().map(|result| result.as_ref().unwrap_err()) {
        assert_eq!((error.kind(), error.response_code()), (ErrorKind::Blocked, Some(403)));
        assert!(error.to_string().ends_with("the catalog failed too (wrong_page, status 404)"));
    }
}

#[tokio::test(start_paused = true)]
async fn the_run_stops_when_no_source_is_left() {
    for (source, catalog) in [(Source::PageThenCatalog, 503), (Source::Page, 200)] {
        let (shop, client) = Refusing::start(|_, _| 503, catalog).await;
        let client = client.with_source(source).with_max_blocks(8);
        let mut results = drain(&mut Book::scrape_stream(&client, 0..300)).await;
        assert_eq!(results.pop(), Some(Err(ErrorKind::Stopped)));
        assert_eq!((results, shop.requests().0), (vec![Err(ErrorKind::Server)], 8));
        assert_eq!(shop.requests().1 == 0, source == Source::Page);
    }
}

#[tokio::test(start_paused = true)]
async fn a_record_from_the_catalog_is_cached_loaded_and_cleared_like_any_other() {
    let (shop, client) = Refusing::start(|_, _| 403, 200).await;
    let hit = async |client: &Client| Book::scrape(client, 1).await.map(|record| record.cache_hit);
    assert!(!hit(&client).await.unwrap());
    assert!(hit(&client).await.unwrap() && hit(&client.with_offline(true)).await.unwrap());
    assert!(!hit(&client.with_refresh(true)).await.unwrap());
    assert_eq!(shop.requests(), (3, 2));

    assert!(Book::load_cache(&client, 1).await.unwrap().is_some());
    Book::clear_cache(&client, 1).await.unwrap();
    assert_eq!(kind(hit(&client.with_offline(true)).await), ErrorKind::NotCached);
}

#[tokio::test]
async fn a_broken_parser_is_reported_every_time_and_never_hidden_by_the_catalog() {
    let shop = Shop::new(|_| Reply::html("1=Shelved"));
    let (client, events) = Events::of(&shop.client().await.with_source(Source::PageThenCatalog));
    for attempt in 1..=5 {
        let error = Book::scrape(&client, 1).await.unwrap_err();
        assert_eq!((error.kind(), error.scrape_attempts()), (ErrorKind::Parse, attempt));
    }
    assert!(events.named("all_scrapes_unsuccessful").is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_skipped_item_goes_to_the_catalog_only_if_its_page_was_refused() {
    let (shop, client) = Refusing::start(|book, _| book as u16, 200).await;
    let client = client.with_max_scrape_attempts(1);
    for book in [400, 403] {
        Book::scrape(&client.with_source(Source::Page), book).await.unwrap_err();
    }
    assert_eq!(kind(Book::scrape(&client, 400).await), ErrorKind::Skipped);
    assert_eq!(title(Book::scrape(&client, 403).await), "Shelved");
    assert_eq!(shop.requests(), (2, 1));
}

#[tokio::test]
async fn clearing_the_catalog_s_record_clears_scraperator_s_but_not_the_page_s() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    let catalog = client.with_source(Source::Catalog).with_offline(true);
    let now = Timestamp::now();
    let stored = format!(r#"{{"shelf_title": "Old", "response_code": 200, "cached_at": "{now}"}}"#);
    shop.records.put("book_1", Entry::new(stored)).await.unwrap();
    Book::scrape(&client, 2).await.unwrap();
    assert_eq!(title(Book::scrape(&catalog, 1).await), "Old");

    for book in [1, 2] {
        Book::clear_cache(&catalog, book).await.unwrap();
    }
    assert_eq!(kind(Book::scrape(&catalog, 1).await), ErrorKind::NotCached);
    assert_eq!(keys(&shop.records).await, ["book_2"]);
}
