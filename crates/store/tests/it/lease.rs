use scraped_store::{Entry, ErrorKind, Lease, SharedStore, Store};

use crate::support::{Flaky, HOUR, Mood, eventually, open, refused, value};

async fn acquire(store: &SharedStore) -> Option<Lease> {
    Lease::try_acquire(store.clone(), "lease", HOUR).await.unwrap()
}

#[tokio::test]
async fn one_holds_it_until_it_is_released_or_dropped() {
    for location in ["memory:", "memory:+memory:"] {
        let store = open(location).await;
        let first = acquire(&store).await.unwrap();
        assert!(acquire(&store).await.is_none());
        first.release().await.unwrap();
        drop(acquire(&store).await.unwrap());
        eventually(async || value(&store, "lease").await.is_none()).await;
    }
}

#[tokio::test(start_paused = true)]
async fn it_is_renewed_every_quarter_of_its_term() {
    let flaky = Flaky::new(Mood::Well);
    let lease = acquire(&(flaky.clone() as _)).await.unwrap();
    tokio::time::sleep(2 * HOUR + HOUR / 8).await;
    assert_eq!(flaky.calls.load(std::sync::atomic::Ordering::SeqCst), 1 + 8);
    assert!(!lease.is_lost());
}

#[tokio::test(start_paused = true)]
async fn it_outlasts_a_short_outage_but_not_a_long_one() {
    let flaky = Flaky::new(Mood::Well);
    let lease = acquire(&(flaky.clone() as _)).await.unwrap();
    flaky.set(Mood::Failing(ErrorKind::Unavailable));
    tokio::time::sleep(HOUR * 3 / 4).await;
    assert!(!lease.is_lost());
    tokio::time::sleep(HOUR / 2).await;
    assert!(lease.is_lost());
}

#[tokio::test(start_paused = true)]
async fn a_lease_that_was_taken_is_lost_and_left_to_its_taker() {
    let store = open("memory:").await;
    let lease = acquire(&store).await.unwrap();
    store.put("lease", Entry::new("another")).await.unwrap();
    tokio::time::sleep(HOUR / 3).await;
    assert!(lease.is_lost());
    lease.release().await.unwrap();
    assert_eq!(value(&store, "lease").await.unwrap(), "another");
}

#[tokio::test]
async fn a_holder_on_another_machine_keeps_it_for_its_term() {
    let store = open("memory:").await;
    let holder = r#"{"token":"1","machine":"elsewhere","pid":2147483646}"#;
    for term in [Some(HOUR), None] {
        store.put("lease", Entry::new(holder).keep_for(term)).await.unwrap();
        assert!(acquire(&store).await.is_none());
        assert!(store.get("lease").await.unwrap().unwrap().expires_at.is_some());
    }
    store.put("lease", crate::support::expired(holder)).await.unwrap();
    assert!(acquire(&store).await.is_some());
}

#[tokio::test]
async fn a_store_that_cannot_swap_grants_none() {
    refused(
        Lease::try_acquire(open("none").await, "lease", HOUR).await,
        ErrorKind::Unsupported,
        &[],
    );
}
