use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use scraped_store::conformance::Suite;
use scraped_store::{Breaker, Entry, ErrorKind, Store};
use tokio::time::Instant;

use crate::support::{Flaky, HOUR, Mood, open, refused, value};

#[tokio::test]
async fn conforms() {
    Suite::new(Arc::new(Breaker::new(open("memory:").await))).run().await;
}

#[tokio::test(start_paused = true)]
async fn a_failing_store_is_left_alone_and_then_tried_again() {
    let flaky = Flaky::new(Mood::Failing(ErrorKind::Unavailable));
    let store = Breaker::new(flaky.clone()).pause(HOUR);
    for calls in [3, 4] {
        for _ in 0..20 {
            refused(store.get("key").await, ErrorKind::Unavailable, &["flaky store failed"]);
        }
        assert_eq!(flaky.calls.load(SeqCst), calls);
        tokio::time::sleep(HOUR).await;
    }
    flaky.set(Mood::Well);
    assert_eq!((value(&store, "key").await, value(&store, "key").await), (None, None));
}

#[tokio::test(start_paused = true)]
async fn a_store_that_hangs_costs_one_wait() {
    let (store, started) = (Breaker::new(Flaky::new(Mood::Slow(HOUR))), Instant::now());
    for _ in 0..100 {
        refused(store.get("key").await, ErrorKind::Unavailable, &["did not respond within 10s"]);
        refused(store.put("key", Entry::new("")).await, ErrorKind::Unavailable, &[]);
    }
    assert_eq!(started.elapsed(), Duration::from_secs(10));
}

#[tokio::test(start_paused = true)]
async fn a_slow_write_or_listing_opens_only_its_own_circuit() {
    async fn succeeds(store: &Breaker, call: &str) -> bool {
        match call {
            "get" => store.get("key").await.is_ok(),
            "put" => store.put("key", Entry::new("")).await.is_ok(),
            _ => store.list("", None).await.is_ok(),
        }
    }
    let calls = ["get", "put", "list"];
    for slow in ["put", "list"] {
        let flaky = Flaky::new(Mood::Slow(HOUR));
        let store = Breaker::new(flaky.clone());
        assert!(!succeeds(&store, slow).await);
        flaky.set(Mood::Well);
        for call in calls {
            assert_eq!(succeeds(&store, call).await, call != slow, "{call} after a slow {slow}");
        }
    }
}

#[tokio::test]
async fn a_store_that_refuses_writes_is_still_read() {
    let flaky = Flaky::new(Mood::ReadOnly);
    flaky.memory.put("key", Entry::new("value")).await.unwrap();
    let store = Breaker::new(flaky);
    for _ in 0..5 {
        refused(store.put("key", Entry::new("")).await, ErrorKind::Denied, &[]);
    }
    assert_eq!(value(&store, "key").await.unwrap(), "value");
}

#[tokio::test]
async fn damaged_entries_do_not_count_against_the_store() {
    let flaky = Flaky::new(Mood::Failing(ErrorKind::Damaged));
    let store = Breaker::new(flaky.clone());
    for _ in 0..10 {
        refused(store.get("key").await, ErrorKind::Damaged, &[]);
    }
    assert_eq!(flaky.calls.load(SeqCst), 10);
}
