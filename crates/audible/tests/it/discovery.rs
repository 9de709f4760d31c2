//! Searches that filter, split or fall short, and an author's books.

use std::collections::HashSet;

use futures::TryStreamExt;
use scraped_audible::{AudibleAuthor, Coverage, Date, Search, SortOrder};
use scraped_model::{Client, ErrorKind};
use scraped_testkit::shop;
use scraped_testkit::site::{Reply, Site};
use serde_json::{Value, json};

use crate::client;

/// The ids found, none of which may repeat.
async fn run(client: &Client, search: Search) -> (Vec<String>, Coverage) {
    let (mut results, mut ids) = (search.results(client), Vec::new());
    while let Some(record) = results.try_next().await.unwrap() {
        ids.push(record.identity.asin.to_string());
    }
    assert_eq!(ids.iter().collect::<HashSet<_>>().len(), ids.len());
    (ids, results.coverage().unwrap())
}

fn reply(body: Value) -> Reply {
    Reply::bytes("application/json", body.to_string())
}

#[tokio::test]
async fn all_gets_past_the_cap_and_says_how_far() {
    let site = shop::start();
    let (client, archive) = (client(site.url()).await, Search::new().words("archive"));
    let (ids, coverage) = run(&client, archive.clone()).await;
    assert_eq!((ids.len(), coverage.is_short), (500, true));
    assert_eq!(coverage.to_string(), "reached 500 of 1800 results");

    // The 133 books of no category in the middle years are in no query's first 500.
    let (ids, coverage) = run(&client, archive.clone().all(true)).await;
    assert_eq!((ids.len(), coverage.reached, coverage.is_short), (1667, 1667, true));
    let (ids, coverage) = run(&client, archive.clone().category("1001").all(true)).await;
    assert_eq!((ids.len(), coverage.total, coverage.is_short), (1200, Some(1200), false));
    let (ids, coverage) = run(&client, archive.all(true).limit(620)).await;
    assert_eq!((ids.len(), coverage.is_short), (620, false));
}

#[tokio::test]
async fn all_costs_nothing_more_below_the_cap() {
    let site = shop::start();
    let (ids, _) = run(&client(site.url()).await, Search::new().words("logbook").all(true)).await;
    assert_eq!((ids.len(), site.hits().len()), (120, 3));
}

#[tokio::test]
async fn an_empty_page_in_the_middle_is_asked_for_again() {
    let site = Site::start(|hit| match hit.nth {
        1 => reply(json!({"products": [], "total_results": 0})),
        2 => reply(json!({"total_results": 120})),
        _ => shop::reply(hit),
    });
    let (ids, coverage) = run(&client(site.url()).await, Search::new().words("logbook")).await;
    assert_eq!((ids.len(), coverage.is_short, site.hits().len()), (120, false, 5));
}

#[tokio::test]
async fn a_page_that_stays_empty_is_skipped_and_reported() {
    let site = Site::start(|hit| match hit.query.contains("page=1") {
        true => reply(json!({"products": [], "total_results": 120})),
        false => shop::reply(hit),
    });
    let client = client(site.url()).await;
    for client in [client.clone(), client.with_offline(true)] {
        let (ids, coverage) = run(&client, Search::new().words("logbook")).await;
        assert_eq!((ids.len(), coverage.total, coverage.is_short), (70, Some(120), true));
    }
}

#[tokio::test]
async fn a_reply_without_products_or_results_is_an_empty_list() {
    let site = Site::start(|_| reply(json!({"response_groups": [], "total_results": 0})));
    let (ids, coverage) = run(&client(site.url()).await, Search::new().words("a").all(true)).await;
    assert_eq!((ids.len(), coverage.is_short, site.hits().len()), (0, false, 1));
}

#[tokio::test]
async fn newest_first_ends_once_it_has_passed_the_date() {
    let site = shop::start();
    let day = Date::new(2005, 4, 20).unwrap();
    let search = Search::new().words("archive").released_after(day).sort(SortOrder::Newest);
    let (ids, coverage) = run(&client(site.url()).await, search.all(true)).await;
    assert_eq!((ids.len(), coverage.is_short, site.hits().len()), (16, false, 2));
}

#[tokio::test]
async fn a_category_is_a_number() {
    let site = shop::start();
    let mut results = Search::new().category("Fantasy").results(&client(site.url()).await);
    assert_eq!(results.try_next().await.unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[tokio::test]
async fn an_authors_books_are_not_a_namesakes() {
    fn book(asin: &str, author: Value, kind: &str) -> Value {
        json!({"asin": asin, "title": "A", "authors": [author], "content_delivery_type": kind})
    }
    let own = json!({"name": "A. Marsh", "asin": shop::AUTHOR});
    let products = json!([
        book("B0L0000001", own.clone(), "SinglePartBook"),
        book("B0L0000002", json!({"name": "Ada Marsh", "asin": "B0AUTHOR02"}), "SinglePartBook"),
        book("B0L0000003", json!({"name": "ADA MARSH - editor"}), "SinglePartBook"),
        book("B0L0000004", json!({"name": "Ada Marshall"}), "SinglePartBook"),
        book("B0L0000005", own, "PodcastParent"),
    ]);
    let site = Site::start(move |hit| match hit.query.contains("author=Ada+Marsh") {
        true => reply(json!({"products": products, "total_results": 5})),
        false => shop::reply(hit),
    });
    let client = client(site.url()).await;
    let search = AudibleAuthor::books(&client, shop::AUTHOR.parse().unwrap()).await.unwrap();
    assert_eq!(run(&client, search.clone()).await.0, ["B0L0000001", "B0L0000003", "B0L0000005"]);
    assert_eq!(run(&client, search.audiobooks_only(true)).await.0, ["B0L0000001", "B0L0000003"]);
    let unknown = AudibleAuthor::books(&client, "B0UNKNOWN1".parse().unwrap()).await;
    assert!(unknown.unwrap_err().to_string().contains("no such author"));
}
