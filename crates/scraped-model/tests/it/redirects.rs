//! What the page cache makes of redirects and fragments.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use scraped_model::{ErrorKind, Freshness, Request, ScrapedModel, WebPage};
use scraped_testkit::site::Reply;

use crate::support::*;

#[tokio::test]
async fn validators_go_only_to_the_url_that_they_came_from() {
    for host in ["books.example", "cdn.example"] {
        let edition = Arc::new(AtomicU32::new(1));
        let current = Arc::clone(&edition);
        let shop = Shop::new(move |hit| match hit.header("if-modified-since") {
            _ if hit.path.contains("/book/") => {
                Reply::redirect(302, format!("https://{host}/edition/{}", current.load(SeqCst)))
            }
            Some(_) => Reply::status(304),
            None => book(hit).header("last-modified", "Tue, 01 Sep 2026 10:00:00 GMT"),
        });
        let client = shop.builder().build().await.unwrap();
        let mut titles = Vec::new();
        for next_edition in [1, 2, 2] {
            titles.push(title(Book::scrape(&client, 1).await));
            edition.store(next_edition, SeqCst);
            shop.clock.advance(400 * DAY);
        }
        assert_eq!(titles, ["Book 1, printing 1", "Book 1, printing 1", "Book 2, printing 1"]);
        let hits = shop.site.hits();
        let conditional = hits.iter().filter(|hit| hit.header("if-modified-since").is_some());
        let paths: Vec<_> = conditional.map(|hit| hit.path.clone()).collect();
        assert_eq!(paths, [format!("/{host}/edition/1")]);
    }
}

#[tokio::test]
async fn a_redirect_that_may_not_be_reused_is_not_cached_when_headers_are_followed() {
    let shop = Shop::new(|hit| match hit.path.contains("/book/") {
        true => Reply::redirect(302, "/edition/1").header(
            "cache-control",
            ["no-store", "private, no-cache", "max-age=60"][number(hit) as usize],
        ),
        false => book(hit).header("cache-control", "max-age=3600"),
    });
    let client = shop.builder().freshness(Freshness::new().follow_headers(true));
    Book::scrape_many(&client.build().await.unwrap(), 0..3).await;
    assert_eq!(keys(&shop.records).await, ["book_2"]);
    assert_eq!(keys(&shop.pages).await.len(), 1);
}

#[tokio::test]
async fn an_empty_202_is_an_error_and_is_not_cached() {
    let shop = Shop::new(|_| Reply::status(202));
    let request: Request = "https://books.example/report".parse().unwrap();
    assert_eq!(kind(shop.client().await.page(request).await), ErrorKind::Server);
    assert!(keys(&shop.pages).await.is_empty());
}

#[tokio::test]
async fn fragments_are_separate_items_that_share_a_page_that_was_not_rendered() {
    let shop = Shop::new(book);
    let requests =
        ["#a", "#b", ""].map(|it| format!("https://books.example/1{it}").parse().unwrap());
    let results = WebPage::scrape_many(&shop.client().await.with_concurrency(1), requests).await;
    let fragments = results.into_iter().map(|it| it.unwrap().url.fragment().map(str::to_owned));
    assert_eq!(fragments.collect::<Vec<_>>(), [Some("a".into()), Some("b".into()), None]);
    assert_eq!(shop.requests(), 1);
}
