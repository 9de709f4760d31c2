//! What a callback is told.

use std::time::Duration;

use scraped_model::ScrapedModel;
use scraped_testkit::site::Reply;
use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn each_outcome_has_its_events() {
    let shop =
        Shop::new(
            |hit| if number(hit) == 1 { book(hit) } else { Reply::status(number(hit) as u16) },
        );
    let (client, events) = Events::of(&shop.client().await);
    let cases = [
        (1, &["started", "page_loaded", "parse_complete", "cache_saved"][..]),
        (1, &["cache_hit"]),
        (404, &["started", "page_loaded", "not_found", "cache_saved"]),
        (500, &["started", "scrape_failed", "error"]),
    ];
    for (number, expected) in cases {
        let _ = Book::scrape(&client, number).await;
        assert_eq!(events.take_names(), expected);
    }
}

#[tokio::test]
async fn a_retry_serialises_with_its_fields() {
    let shop = Shop::new(|hit| if hit.nth == 0 { Reply::status(500) } else { book(hit) });
    let client = shop.builder().max_retries(1).backoff_factor(0.0).build().await.unwrap();
    let (client, events) = Events::of(&client);
    Book::scrape(&client, 1).await.unwrap();
    let mut retry = events.named("retry").remove(0);
    assert!(retry["ts"].take().as_f64().unwrap() > 1.7e9);
    assert!(retry["reason"].take().as_str().unwrap().contains("500"));
    let url = "https://books.example/book/1";
    let expected = json!({
        "event": "retry", "url": url, "attempt": 1, "max_retries": 1, "reason": null, "status_code": 500, "ts": null,
    });
    assert_eq!(retry, expected);
    let summary = client.summary();
    assert_eq!((summary.requests, summary.retries, summary.found), (2, 1, 1));
    assert!(summary.bytes > 0 && summary.latency.max_ms > 0.0);
}

#[tokio::test]
async fn batches_and_streams_announce_their_counts() {
    let shop = Shop::new(book);
    Book::scrape(&shop.client().await, 1).await.unwrap();
    let (client, events) = Events::of(&shop.client().await);
    let counts =
        |name| ["total", "cached", "to_scrape"].map(|field| events.named(name)[0][field].clone());

    Book::scrape_many(&client, [1, 2, 3, 3]).await;
    assert_eq!(counts("batch_started"), [3, 1, 2]);
    assert!(events.named("page_loaded").iter().all(|event| event["total"] == 2));
    assert_eq!(events.named("batch_done")[0]["summary"]["found"], 3);
    let names = events.take_names();
    assert_eq!([&names[0], &names[names.len() - 1]], ["batch_started", "batch_done"]);

    drain(&mut Book::scrape_stream(&client, 1..=4)).await;
    assert_eq!(counts("stream_cache_loaded"), [4, 3, 1]);
    assert_eq!(events.named("batch_done")[0]["total"], 4);
}

#[tokio::test(start_paused = true)]
async fn an_async_callback_has_had_every_event_in_order_before_the_result() {
    let (client, events) =
        (Simulated::new(|_| Duration::ZERO, |_| 200).client().await, Events::default());
    let sink = events.clone();
    let client = client.with_async_progress(move |event| {
        let sink = sink.clone();
        async move {
            tokio::time::sleep(Duration::from_secs(1)).await;
            sink.push(serde_json::to_value(event).unwrap());
        }
    });
    Book::scrape(&client, 1).await.unwrap();
    assert_eq!(events.take_names(), ["started", "page_loaded", "parse_complete", "cache_saved"]);
}

#[tokio::test]
async fn a_callback_that_panics_does_not_stop_the_scrape() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    assert!(Book::scrape(&client.with_progress(|_| panic!("plain")), 1).await.is_ok());
    assert!(Book::scrape(&client.with_async_progress(async |_| panic!("async")), 2).await.is_ok());
}
