//! Streams that continue where they stopped.

use std::sync::Arc;
use std::time::Duration;

use scraped_model::{Client, ErrorKind, Job, ScrapeStream, ScrapedModel};
use scraped_store::{Entry, MemoryStore, SharedStore, Store, Tiered};
use scraped_testkit::site::Reply;

use crate::support::*;

async fn take(stream: &mut ScrapeStream<Book>, count: usize) -> Vec<BookId> {
    let mut taken = Vec::new();
    for _ in 0..count {
        taken.push(stream.next().await.unwrap().unwrap().identity);
    }
    taken
}

async fn job(shop: &Shop, job: impl Into<Job>) -> Client {
    shop.client().await.with_ordered(true).with_job(job)
}

#[tokio::test]
async fn a_job_continues_and_once_finished_starts_afresh() {
    let shop = Shop::new(book);
    let mut first = Book::scrape_stream(&job(&shop, "nightly").await, 1..=5);
    take(&mut first, 2).await;
    first.close().await;

    let client = job(&shop, "nightly").await;
    let progress = client.job_progress("nightly").await.unwrap().unwrap();
    assert_eq!((progress.done, progress.total, progress.finished), (2, 5, false));
    assert_eq!(drain(&mut Book::scrape_stream(&client.with_job("other"), 1..=5)).await.len(), 5);

    let mut second = Book::scrape_stream(&client, 1..=5);
    assert_eq!(drain(&mut second).await, [3, 4, 5].map(Ok));
    assert_eq!(second.summary().already_done, 2);
    let progress = client.job_progress("nightly").await.unwrap().unwrap();
    assert_eq!((progress.done, progress.finished), (5, true));
    assert_eq!(drain(&mut Book::scrape_stream(&client, 1..=5)).await.len(), 5);
    assert_eq!(client.job_progress("unknown").await.unwrap(), None);
}

#[tokio::test]
async fn a_dropped_stream_is_continued_at_once() {
    let shop = Shop::new(book);
    let client = job(&shop, "nightly").await;
    take(&mut Book::scrape_stream(&client, 1..=4), 2).await;
    assert_eq!(drain(&mut Book::scrape_stream(&client, 1..=4)).await, [3, 4].map(Ok));
}

#[tokio::test]
async fn failed_items_are_tried_again() {
    let shop =
        Shop::new(
            |hit| if (number(hit), hit.nth) == (2, 0) { Reply::status(500) } else { book(hit) },
        );
    let client = job(&shop, "nightly").await;
    assert_eq!(
        drain(&mut Book::scrape_stream(&client, 1..=3)).await,
        [Ok(1), Err(ErrorKind::Server), Ok(3)]
    );
    assert_eq!(client.job_progress("nightly").await.unwrap().unwrap().failed, 1);
    assert_eq!(drain(&mut Book::scrape_stream(&client, 1..=3)).await, [Ok(2)]);
}

#[tokio::test]
async fn in_manual_mode_only_what_is_acknowledged_is_done() {
    let shop = Shop::new(book);
    let client = job(&shop, Job::new("nightly").manual()).await;
    let mut stream = Book::scrape_stream(&client, 1..=3);
    let taken = take(&mut stream, 3).await;
    assert!(stream.next().await.is_none());
    stream.acknowledger().acknowledge(&taken[1]).await;
    stream.close().await;

    let mut stream = Book::scrape_stream(&client, 1..=3);
    assert_eq!(drain(&mut stream).await, [1, 3].map(Ok));
    let acknowledger = stream.acknowledger();
    drop(stream);
    acknowledger.acknowledge(&taken[0]).await;
    acknowledger.acknowledge(&taken[2]).await;
    assert!(client.job_progress("nightly").await.unwrap().unwrap().finished);
}

#[tokio::test]
async fn one_run_at_a_time_has_the_job() {
    let shop = Shop::new(book);
    let mut first = Book::scrape_stream(&job(&shop, "nightly").await, 1..=3);
    take(&mut first, 1).await;
    let error =
        Book::scrape_stream(&job(&shop, "nightly").await, 1..=3).next().await.unwrap().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Stopped);
    assert!(error.to_string().contains("running elsewhere"), "{error}");
    assert_eq!(drain(&mut first).await, [2, 3].map(Ok));
}

#[tokio::test(start_paused = true)]
async fn an_idle_job_stores_its_checkpoint_within_a_second() {
    let client = Simulated::new(|_| Duration::ZERO, |_| 200).client().await.with_job("nightly");
    let mut stream = Book::scrape_stream(&client, 1..=9);
    take(&mut stream, 4).await;
    tokio::time::sleep(Duration::from_millis(1100)).await;
    assert_eq!(client.job_progress("nightly").await.unwrap().unwrap().done, 3);
}

#[tokio::test]
async fn checkpoints_expire_and_a_finished_job_leaves_only_its_head() {
    let shop = Shop::new(book);
    let client = job(&shop, "nightly").await;
    let job_keys = async || shop.records.list("jobs/", None).await.unwrap().keys;
    let mut stream = Book::scrape_stream(&client, 0..130);
    take(&mut stream, 120).await;
    stream.close().await;
    assert!(job_keys().await.len() >= 4);
    for key in job_keys().await {
        let expires_at = shop.records.get(&key).await.unwrap().unwrap().expires_at.unwrap();
        assert_eq!(
            expires_at.duration_since(std::time::SystemTime::now()).unwrap().as_secs() / 86_400,
            29
        );
    }
    assert_eq!(drain(&mut Book::scrape_stream(&client, 0..130)).await.len(), 10);
    assert_eq!(job_keys().await.len(), 1);
}

#[tokio::test]
async fn a_job_that_ends_under_its_minimum_fill_rate_is_not_finished() {
    let shop = Shop::new(book);
    let client = job(&shop, "nightly").await.with_floor("cover", 0.5);
    let first = drain(&mut Book::scrape_stream(&client, 1..=2)).await;
    assert_eq!(first, [Ok(1), Ok(2), Err(ErrorKind::Stopped)]);
    assert!(!client.job_progress("nightly").await.unwrap().unwrap().finished);
    assert_eq!(drain(&mut Book::scrape_stream(&client, 1..=2)).await, [Err(ErrorKind::Stopped)]);
}

#[tokio::test]
async fn failed_items_can_be_listed_and_given_up_so_that_the_job_finishes() {
    let shop = Shop::new(|hit| match (number(hit), hit.nth) {
        (2, _) | (3, 0) => Reply::status(500),
        _ => book(hit),
    });
    let client = job(&shop, "nightly").await;
    let run = async || drain(&mut Book::scrape_stream(&client, 1..=4)).await;
    let failed = async || {
        let errors = client.job_failures("nightly").await.unwrap();
        assert!(errors.iter().all(|error| error.to_string().contains("status 500")));
        errors.iter().map(|it| it.identity().unwrap()["number"].clone()).collect::<Vec<_>>()
    };
    run().await;
    assert_eq!(failed().await, [2, 3]);
    run().await;
    assert_eq!(failed().await, [2]);

    assert_eq!(client.give_up_job_failures("nightly").await.unwrap(), 1);
    assert_eq!((failed().await, run().await), (vec![], vec![]));
    assert!(client.job_progress("nightly").await.unwrap().unwrap().finished);
    assert_eq!(client.give_up_job_failures("nightly").await.unwrap(), 0);
}

#[tokio::test]
async fn a_job_is_reset_only_while_it_is_not_running() {
    let shop = Shop::new(book);
    let client = job(&shop, "nightly").await;
    let mut stream = Book::scrape_stream(&client, 1..=4);
    take(&mut stream, 2).await;
    let refusal = client.reset_job("nightly").await.unwrap_err();
    assert!(refusal.to_string().contains("running elsewhere"), "{refusal}");
    stream.close().await;

    assert!(client.reset_job("nightly").await.unwrap());
    assert!(!client.reset_job("nightly").await.unwrap());
    assert_eq!(drain(&mut Book::scrape_stream(&client, 1..=4)).await.len(), 4);
}

#[tokio::test]
async fn a_job_is_not_read_from_a_stale_upper_tier() {
    let shop = Shop::new(book);
    let machine = async || {
        let tiers = Tiered::new(Arc::new(MemoryStore::new())).then(shop.records.clone());
        let client = shop.builder().cache(Arc::new(tiers)).build().await.unwrap();
        client.with_ordered(true).with_job("nightly")
    };
    let (a, b) = (machine().await, machine().await);
    let mut stream = Book::scrape_stream(&a, 1..=6);
    take(&mut stream, 2).await;
    stream.close().await;
    assert_eq!(drain(&mut Book::scrape_stream(&b, 1..=6)).await.len(), 4);
    assert_eq!(drain(&mut Book::scrape_stream(&a, 1..=6)).await.len(), 6);
}

#[tokio::test(start_paused = true)]
async fn a_job_takes_its_lapsed_lease_again_unless_another_run_has_had_it() {
    for is_taken_over in [false, true] {
        let store: scraped_store::SharedStore = Arc::new(MemoryStore::new());
        let machine = async || {
            let client = Simulated::new(|_| Duration::ZERO, |_| 200).client().await;
            let client = client.to_builder().job_store(store.clone()).build().await.unwrap();
            client.with_ordered(true).with_job("nightly")
        };
        let client = machine().await;
        let mut stream = Book::scrape_stream(&client, 1..=6);
        take(&mut stream, 2).await;
        // Its last checkpoint is stored before the lease goes.
        tokio::time::sleep(Duration::from_secs(2)).await;
        let lease = keys(&store).await.into_iter().find(|key| key.ends_with("-lease.bin"));
        store.delete(&lease.unwrap()).await.unwrap();
        if is_taken_over {
            drain(&mut Book::scrape_stream(&machine().await, 1..=6)).await;
        }
        tokio::time::sleep(Duration::from_secs(90)).await;

        let rest =
            if is_taken_over { vec![Err(ErrorKind::Stopped)] } else { [3, 4, 5, 6].map(Ok).into() };
        assert_eq!(drain(&mut stream).await, rest);
        assert!(client.job_progress("nightly").await.unwrap().unwrap().finished);
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_job_keeps_a_bounded_number_of_checkpoints() {
    let (shop, store) = (Simulated::new(|_| Duration::ZERO, |_| 200), Arc::new(MemoryStore::new()));
    let builder = shop.client().await.to_builder().job_store(store.clone() as SharedStore);
    let client = builder.build().await.unwrap().with_ordered(true).with_job("nightly");
    let mut stream = Book::scrape_stream(&client, 1000..1500);
    for _ in 0..450 {
        take(&mut stream, 1).await;
        tokio::time::sleep(Duration::from_millis(1100)).await;
    }
    stream.close().await;
    let job_keys = async || store.list("jobs/", None).await.unwrap().keys.len();
    assert_eq!(job_keys().await, 202);
    let rest = drain(&mut Book::scrape_stream(&client, 1000..1500)).await;
    assert_eq!((rest, job_keys().await), ((1450..1500).map(Ok).collect(), 1));
}

#[tokio::test]
async fn a_running_job_renews_its_checkpoints() {
    let shop = Shop::new(book);
    let client = job(&shop, "nightly").await;
    for _ in 0..9 {
        let mut stream = Book::scrape_stream(&client, 1..=20);
        take(&mut stream, 2).await;
        // The store's clock cannot be moved, so what it holds now is deleted once it would expire.
        let mut earlier = Vec::new();
        for key in shop.records.list("jobs/", None).await.unwrap().keys {
            earlier.push((shop.records.get(&key).await.unwrap(), key));
        }
        shop.clock.advance(8 * DAY);
        tokio::time::sleep(Duration::from_millis(2)).await;
        stream.close().await;
        for (entry, key) in earlier {
            let expiry = |entry: Option<Entry>| entry.map(|entry| entry.expires_at);
            if expiry(shop.records.get(&key).await.unwrap()) == expiry(entry) {
                shop.records.delete(&key).await.unwrap();
            }
        }
    }
    assert_eq!(drain(&mut Book::scrape_stream(&client, 1..=20)).await, [19, 20].map(Ok));
}
