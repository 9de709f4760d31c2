//! Faults that were found once.

use std::sync::Arc;
use std::time::Duration;

use scraped_model::upkeep::Selection;
use scraped_model::{
    Client, ErrorKind, Freshness, Page, ParseError, Request, ScrapedModel, Source, Url, WebPage,
};
use scraped_store::Entry;
use scraped_testkit::site::Reply;
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use crate::support::*;

#[tokio::test]
async fn an_older_page_does_not_replace_what_scraperator_fetched_since() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    shop.clock.advance(DAY);
    let theirs = json!({"title": "Newer", "response_code": 200, "cached_at": shop.clock.now()});
    shop.records.put("book_1", Entry::new(theirs.to_string())).await.unwrap();

    let reparsed = client.upkeep().model::<Book>().reparse(&Selection::all()).await.unwrap();
    assert_eq!(reparsed.skipped, 1);
    assert_eq!(title(Book::scrape(&client, 1).await), "Newer");
    assert_eq!(title(Book::scrape(&client.with_offline(true), 1).await), "Newer");
}

#[tokio::test]
async fn a_frame_that_was_never_rendered_does_not_pass_for_its_page() {
    let shop = Shop::new(|hit| match hit.nth {
        0 => Reply::html("<div id=app></div><script src=app.js></script>"),
        _ => Reply::html("<h1>Rendered</h1>"),
    });
    let client = shop.client().await;
    let request: Request = "https://books.example/app".parse().unwrap();
    for is_hit in [false, true] {
        assert_eq!(client.page(request.clone().bytes()).await.unwrap().cache_hit, is_hit);
    }
    assert_eq!(client.page(request).await.unwrap().data.unwrap().text().unwrap(), "Rendered");
}

#[cfg(feature = "browser")]
#[tokio::test]
#[ignore = "needs Chromium"]
async fn needs_chromium_a_cached_page_answers_only_the_script_that_it_was_read_with() {
    let shop = Shop::new(|_| Reply::html("<h1>About</h1>"));
    let url: Url = "https://books.example/about".parse().unwrap();
    shop.client().await.page(url.clone()).await.unwrap();
    for (number, is_hit) in [(1, false), (1, true), (2, false)] {
        let options = scraped_fetch::BrowserOptions::new()
            .executable(scraped_testkit::services::chromium())
            .script(number.to_string());
        let client = shop.builder().browser(options).build().await.unwrap();
        let record = client.page(url.clone()).await.unwrap();
        assert_eq!(record.cache_hit, is_hit);
        assert_eq!(record.data.unwrap().script_result(), Some(&json!(number)));
        client.close().await;
    }
}

#[tokio::test]
async fn an_item_that_a_batch_skips_shows_no_password() {
    let shop = Shop::new(|_| Reply::status(500));
    let client = shop.client().await;
    let pages = (0..20).map(|n| format!("https://me:hunter2@books.example/{n}").parse().unwrap());
    let results = WebPage::scrape_many(&client.with_fail_fast(true), pages).await;
    let errors = format!("{results:?}");
    assert!(errors.contains("not tried") && !errors.contains("hunter2"), "{errors}");
}

#[tokio::test]
async fn stale_records_do_not_hide_a_run_of_blocks() {
    let shop = Shop::new(|hit| if hit.nth == 0 { book(hit) } else { Reply::status(403) });
    let builder = shop.builder().freshness(Freshness::new().stale_if_error(true));
    let client = builder.concurrency(1).build().await.unwrap().with_max_blocks(2);
    Book::scrape_many(&client, 1..=5).await;
    shop.clock.advance(31 * DAY);
    let results = drain(&mut Book::scrape_stream(&client, 1..=5)).await;
    assert_eq!(results, [Ok(1), Ok(2), Err(ErrorKind::Stopped)]);
}

#[tokio::test]
async fn one_refusal_by_the_catalog_is_no_run_of_blocks() {
    let shop = Shop::new(|_| Reply::status(403));
    let client = shop.client().await.with_source(Source::Catalog);
    let results = drain(&mut Book::scrape_stream(&client, 0..50)).await;
    assert_eq!(results, [Err(ErrorKind::Blocked); 50]);
}

#[tokio::test]
async fn a_refresh_that_cannot_be_read_leaves_the_good_page() {
    let shop = Shop::new(|hit| if hit.nth == 0 { book(hit) } else { Reply::html("<p>No title") });
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    assert_eq!(kind(Book::scrape(&client.with_refresh(true), 1).await), ErrorKind::Parse);
    shop.records.delete("book_1").await.unwrap();
    assert_eq!(title(Book::scrape(&client.with_offline(true), 1).await), "Book 1, printing 1");
}

#[tokio::test]
async fn a_record_whose_page_a_newer_parser_refuses_is_fetched_again() {
    let shop =
        Shop::new(|hit| if hit.nth == 0 { Reply::html("<h2>Sorry</h2>") } else { book(hit) });
    let client = shop.client().await;
    assert_eq!(title(Parser::<3>::scrape(&client, 1).await), "Sorry");
    assert_eq!(title(Parser::<4>::scrape(&client, 1).await), "Book 1, printing 2");
}

#[tokio::test]
async fn clearing_spares_a_file_that_only_looks_like_a_record() {
    let shop = Shop::new(book);
    let notes = json!({"mine": 1, "cached_at": shop.clock.now()});
    shop.records.put("notes", Entry::new(notes.to_string())).await.unwrap();
    assert_eq!(shop.client().await.upkeep().clear(&Selection::all()).await.unwrap(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_stream_that_nobody_polls_holds_up_no_other_call() {
    let client = Simulated::new(|_| Duration::ZERO, |_| 200).client().await;
    let client = client.with_async_progress(|_| sleep(Duration::from_secs(1)));
    let mut stream = Book::scrape_stream(&client, [1]);
    assert!(timeout(Duration::from_millis(1500), stream.next()).await.is_err());
    assert!(timeout(DAY, Book::scrape(&client, 2)).await.unwrap().is_ok());
}

#[tokio::test]
async fn an_item_that_always_fails_does_not_use_up_the_budget_of_a_warming() {
    let shop = Shop::new(|hit| match (number(hit), hit.nth) {
        (1, 1..) => Reply::status(500),
        _ => book(hit),
    });
    let builder = shop.builder().max_retries(9).backoff_factor(0.0).concurrency(1);
    let client = builder.build().await.unwrap();
    Book::scrape_many(&client, 1..=5).await;
    shop.clock.advance(29 * DAY);
    let warmed = client.upkeep().model::<Book>().warm(&Selection::all(), 4).await.unwrap();
    assert_eq!((warmed.renewed, warmed.requests), (3, 4));
    assert_eq!(warmed.failed[0].response_code(), Some(500));
}

/// Its key is its input, and its data leaves out the note that pages from `100` on lack.
struct Sparse<const CACHED: bool>(String);

impl<const CACHED: bool> ScrapedModel for Sparse<CACHED> {
    type Input = String;
    type Identity = String;
    type Data = Value;

    const CACHE_RECORDS: bool = CACHED;

    fn from_input(key: String) -> Self {
        Self(key)
    }
    fn identity(&self) -> String {
        self.0.clone()
    }
    fn cache_key(&self) -> String {
        self.0.clone()
    }
    fn url(&self) -> Url {
        format!("https://books.example/{}", self.0).parse().unwrap()
    }
    fn parse_html(&self, _: &Page) -> Result<Value, ParseError> {
        Ok(if self.0.len() < 3 { json!({"a": 1, "note": "x"}) } else { json!({"a": 1}) })
    }
}

#[tokio::test]
async fn a_field_that_the_data_leaves_out_counts_as_missing() {
    let shop = Shop::new(|_| Reply::html("Text"));
    let client = shop.client().await.with_concurrency(1);
    let client = client.with_floor("note", 0.9);
    let mut stream = Sparse::<false>::scrape_stream(&client, (70..130).map(|n| n.to_string()));
    while stream.next().await.is_some() {}
    let summary = stream.summary();
    assert!(summary.warnings[0].contains("note is nearly always there"), "{summary}");
    assert!(summary.stopped.unwrap().contains("30 of 60"));
}

#[tokio::test]
async fn a_key_that_no_store_takes_costs_only_its_own_item() {
    let shop = Shop::new(|_| Reply::html("Text"));
    let client = shop.builder().page_cache("none").build().await.unwrap();
    Sparse::<true>::scrape(&client, "a".into()).await.unwrap();
    let inputs = ["a".to_owned(), "b".repeat(600)];
    let results = Sparse::<true>::scrape_many(&client.with_offline(true), inputs).await;
    assert!(results[0].is_ok());
    assert!(results[1].as_ref().unwrap_err().to_string().contains("600 bytes"));
}

#[tokio::test]
async fn the_pages_of_a_derived_client_follow_its_records() {
    let (shop, folder) = (Shop::new(book), tempfile::tempdir().unwrap());
    let parent = Client::builder().cache(folder.path().join("a")).mirror(shop.site.url());
    let derived = parent.build().await.unwrap().derive().cache(folder.path().join("b"));
    Book::scrape(&derived.build().await.unwrap(), 1).await.unwrap();
    assert!(folder.path().join("b/pages").is_dir() && !folder.path().join("a").exists());

    let named = shop.client().await.derive().cache(Arc::new(scraped_store::MemoryStore::new()));
    Book::scrape(&named.build().await.unwrap(), 1).await.unwrap();
    assert_eq!(keys(&shop.pages).await.len(), 1);
}

#[tokio::test]
async fn a_percentage_is_no_share() {
    let builder = Client::builder().freshness(Freshness::new().refresh_ahead(80.0));
    assert_eq!(kind(builder.build().await), ErrorKind::InvalidInput);
}

#[tokio::test]
async fn records_in_memory_keep_their_pages_there_whatever_the_settings() {
    let shop = Shop::new(book);
    let builder = Client::builder().cache("memory:?max_size=64MB").mirror(shop.site.url());
    let client = builder.build().await.unwrap();
    Book::scrape(&client, 1).await.unwrap();
    Parser::<2>::scrape(&client, 1).await.unwrap();
    assert_eq!(client.summary().cache_hits_by_tier, [("pages/memory".to_owned(), 1)].into());
}

#[tokio::test]
async fn the_size_limit_of_a_derived_client_reaches_its_stores() {
    let (shop, folder) = (Shop::new(book), tempfile::tempdir().unwrap());
    let parent = Client::builder().cache(folder.path()).mirror(shop.site.url()).max_bytes(100);
    let parent = parent.build().await.unwrap().with_strict(true);
    assert_eq!(kind(Book::scrape(&parent, 1).await), ErrorKind::Store);
    let derived = parent.derive().max_bytes(10_000).build().await.unwrap();
    assert_eq!(title(Book::scrape(&derived, 1).await), "Book 1, printing 2");
}
