//! Listing, clearing, rebuilding, warming, and the history of a page.

use futures::TryStreamExt;
use scraped_model::upkeep::{CacheKind, Selection};
use scraped_model::{Client, ErrorKind, ScrapedModel, WebPage};
use scraped_store::Entry;
use scraped_testkit::site::Reply;

use crate::support::*;

#[tokio::test]
async fn reparse_reports_the_fields_that_changed() {
    let shop =
        Shop::new(|hit| if number(hit) == 9 { Reply::html("<h2>New</h2>") } else { book(hit) });
    let client = shop.client().await;
    Book::scrape_many(&client, [1, 2, 3, 9]).await;
    client
        .page("https://books.example/other/5".parse::<scraped_model::Url>().unwrap())
        .await
        .unwrap();
    shop.records.delete("book_3").await.unwrap();

    let upkeep = client.upkeep().model::<Parser<2>>().model::<WebPage>();
    let report = upkeep.reparse(&Selection::all()).await.unwrap();
    assert_eq!((report.changed, report.created, report.unchanged, report.skipped), (2, 1, 0, 1));
    assert_eq!(Vec::from_iter(report.fields), [("title".to_owned(), 2)]);
    assert_eq!(
        report.failed.iter().map(|error| error.kind()).collect::<Vec<_>>(),
        [ErrorKind::Parse]
    );
    assert_eq!(upkeep.reparse(&Selection::all()).await.unwrap().unchanged, 3);
    assert_eq!(
        upkeep.stored_record("book_1").await.unwrap().unwrap()["title"],
        "BOOK 1, PRINTING 1"
    );
    assert_eq!(shop.requests(), 5);
}

#[tokio::test]
async fn warm_renews_the_oldest_within_its_budget() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    for number in [3, 1, 2, 4] {
        Book::scrape(&client, number).await.unwrap();
        shop.clock.advance(2 * DAY);
    }
    shop.clock.advance(21 * DAY);
    let warmed = client.upkeep().model::<Book>().warm(&Selection::all(), 2).await.unwrap();
    assert_eq!((warmed.due, warmed.renewed, warmed.requests), (3, 2, 2));
    assert_eq!(
        [1, 2, 3, 4].map(|number| shop.site.count(&format!("/book/{number}"))),
        [2, 1, 2, 1]
    );
}

#[tokio::test]
async fn retries_count_against_the_budget() {
    let shop = Shop::new(|hit| if hit.nth == 0 { book(hit) } else { Reply::status(500) });
    let client = shop.builder().max_retries(9).backoff_factor(0.0).build().await.unwrap();
    Book::scrape_many(&client, [1, 2]).await;
    shop.clock.advance(29 * DAY);
    let warmed = client.upkeep().model::<Book>().warm(&Selection::all(), 3).await.unwrap();
    assert_eq!((warmed.renewed, shop.requests()), (0, 2 + 3));
}

#[tokio::test]
async fn clear_takes_a_model_a_pattern_or_an_age_and_spares_other_files() {
    let (shop, directory) = (Shop::new(book), tempfile::tempdir().unwrap());
    let builder = Client::builder().cache(directory.path()).clock(shop.clock.clone());
    let client = builder.mirror(shop.site.url()).rate(0.0).build().await.unwrap();
    std::fs::write(directory.path().join("package.json"), r#"{"name": "mine"}"#).unwrap();
    Book::scrape(&client, 1).await.unwrap();
    shop.clock.advance(10 * DAY);
    drain(&mut Book::scrape_stream(&client.with_job("j"), [2, 3, 4])).await;

    let upkeep = client.upkeep().model::<Book>();
    let cases = [
        (Selection::all().model("film"), 0),
        (Selection::all().older_than(5 * DAY), 2),
        (Selection::all().pattern("books.example/*/2".parse().unwrap()), 2),
        (Selection::all().model("book").kind(CacheKind::Pages), 2),
        (Selection::all(), 2),
    ];
    for (selection, entries) in cases {
        assert_eq!(upkeep.list(&selection).try_collect::<Vec<_>>().await.unwrap().len(), entries);
        assert_eq!(upkeep.clear(&selection).await.unwrap(), entries as u64, "{selection:?}");
    }
    assert!(directory.path().join("package.json").exists());
    assert!(client.job_progress("j").await.unwrap().is_some());
}

#[tokio::test]
async fn stats_sum_up_by_model_even_in_one_shared_store() {
    let shop = Shop::new(|_| Reply::html(format!("<h1>Long</h1>{}", "<br>".repeat(10_000))));
    let client = shop.builder().page_cache(shop.records.clone()).build().await.unwrap();
    let oldest = Book::scrape(&client, 1).await.unwrap().cached_at;
    shop.clock.advance(31 * DAY);
    Book::scrape(&client, 2).await.unwrap();
    let stats = client.upkeep().stats(&Selection::all()).await.unwrap();
    let rows: Vec<_> =
        stats.iter().map(|s| (s.model.as_deref(), s.cache, s.entries, s.fresh)).collect();
    assert_eq!(
        rows,
        [(Some("book"), CacheKind::Records, 2, 1), (Some("book"), CacheKind::Pages, 2, 1)]
    );
    assert_eq!((stats[1].plain_bytes, stats[1].oldest), (2 * 40_013, Some(oldest)));
    assert!(stats[1].compression > 20.0);
}

#[tokio::test]
async fn a_damaged_page_is_listed_as_such_and_is_a_miss() {
    let shop = Shop::new(book);
    let client = shop.builder().cache("none").build().await.unwrap();
    Book::scrape(&client, 1).await.unwrap();
    let key = keys(&shop.pages).await.remove(0);
    assert!(client.upkeep().stored_page(&key).await.unwrap().unwrap().html().contains("Book 1"));
    shop.pages.put(&key, Entry::new("noise")).await.unwrap();
    let entry = client.upkeep().list(&Selection::all()).try_next().await.unwrap().unwrap();
    assert!(entry.problem.unwrap().contains("damaged"));
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 2");
}

#[tokio::test]
async fn history_keeps_equal_pages_once_and_shows_the_changes() {
    let shop = Shop::new(|hit| {
        Reply::html(format!("<h1>{}</h1>", ["A", "B", "B", "C", "B", "D"][hit.nth]))
    });
    let client = shop.builder().history(3).build().await.unwrap().with_refresh(true);
    for _ in 0..6 {
        Book::scrape(&client, 1).await.unwrap();
    }
    let versions = client.upkeep().history::<Book>(1).await.unwrap();
    assert!(versions.is_sorted_by_key(|version| version.fetched_at));
    let change = &versions[1].changes[0];
    assert_eq!(
        (change.field.as_str(), &change.before, &change.after),
        ("title", &"B".into(), &"C".into())
    );
    assert_eq!(
        versions.into_iter().map(|version| title(version.record)).collect::<Vec<_>>(),
        ["B", "C", "B", "D"]
    );
    // The page, the index, and B and C.
    assert_eq!(keys(&shop.pages).await.len(), 4);
    client.upkeep().clear(&Selection::all()).await.unwrap();
    assert_eq!(keys(&shop.pages).await, [""; 0]);
}

#[tokio::test]
async fn a_timeout_that_the_budget_cannot_retry_is_reported_as_a_timeout() {
    let shop = Shop::new(|hit| if hit.nth == 0 { book(hit) } else { Reply::hang() });
    Book::scrape(&shop.client().await, 1).await.unwrap();
    shop.clock.advance(29 * DAY);

    let builder = shop.builder().max_retries(3).timeout(std::time::Duration::from_millis(200));
    let upkeep = builder.build().await.unwrap().upkeep().model::<Book>();
    let warmed = upkeep.warm(&Selection::all(), 1).await.unwrap();
    assert_eq!((warmed.failed[0].kind(), warmed.requests), (ErrorKind::Timeout, 1));
    assert!(warmed.failed[0].to_string().ends_with("the request budget allows no retry"));
}
