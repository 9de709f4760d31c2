use std::sync::Arc;

use scraped_store::conformance::Suite;
use scraped_store::{
    Entry, Error, ErrorKind, Listing, MemoryStore, Prefixed, SharedStore, Store, async_trait,
    sweep_every,
};

use crate::support::{HOUR, expired, listed, open, refused, value};

#[tokio::test]
async fn conforms() {
    tokio::spawn(Suite::new(open("memory:").await).run()).await.unwrap();
}

#[tokio::test]
async fn a_prefixed_store_conforms_and_keeps_to_itself() {
    let whole = open("memory:").await;
    whole.put("other", Entry::new("theirs")).await.unwrap();
    let part = Arc::new(Prefixed::new(whole.clone(), "team/"));
    Suite::new(part.clone()).max_key_bytes(507).run().await;
    part.put("key", Entry::new("ours")).await.unwrap();
    assert_eq!(listed(whole).await, ["other", "team/key"]);
}

/// A user's backend with only the required methods, which may forget lifetimes.
#[derive(Debug)]
struct Minimal {
    memory: MemoryStore,
    keeps_lifetimes: bool,
}

#[async_trait]
impl Store for Minimal {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.memory.get(key).await
    }

    async fn put(&self, key: &str, mut entry: Entry) -> Result<(), Error> {
        entry.expires_at = entry.expires_at.filter(|_| self.keeps_lifetimes);
        self.memory.put(key, entry).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.memory.delete(key).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        self.memory.list(prefix, cursor).await
    }
}

async fn check_minimal(keeps_lifetimes: bool) {
    let store = Arc::new(Minimal { memory: MemoryStore::new(), keeps_lifetimes });
    Suite::new(store).without_compare_and_swap().run().await;
}

#[tokio::test]
async fn four_methods_make_a_conforming_store() {
    check_minimal(true).await;
}

#[tokio::test]
#[should_panic = "an expired entry was read"]
async fn the_suite_fails_a_store_that_forgets_lifetimes() {
    check_minimal(false).await;
}

#[tokio::test]
async fn the_least_recently_used_goes_first() {
    let store = open("memory:?max_size=35KB").await;
    for key in ["a", "b", "c"] {
        store.put(key, Entry::new(vec![0; 10_000])).await.unwrap();
    }
    store.get("a").await.unwrap();
    store.put("d", Entry::new(vec![0; 10_000])).await.unwrap();
    refused(store.put("e", Entry::new(vec![0; 40_000])).await, ErrorKind::TooLarge, &["35000"]);
    assert_eq!(store.evictions(), 1);
    assert_eq!(listed(store).await, ["a", "c", "d"]);
}

#[tokio::test]
async fn a_listing_has_pages() {
    let store = open("memory:").await;
    let keys: Vec<String> = (0..100_001).map(|number| format!("{number:06}")).collect();
    store.put_many(keys.iter().map(|key| (key.clone(), Entry::new(""))).collect()).await.unwrap();
    assert!(store.list("", None).await.unwrap().next.is_some());
    assert!(listed(store).await == keys);
}

#[tokio::test]
async fn none_keeps_nothing_and_grants_no_swap() {
    let store = open("none").await;
    store.put("key", Entry::new("value")).await.unwrap();
    assert_eq!(value(&store, "key").await, None);
    refused(store.compare_and_swap("key", None, None).await, ErrorKind::Unsupported, &["none"]);
}

#[tokio::test(start_paused = true)]
async fn a_location_can_sweep_itself() {
    for (location, left) in [("memory:?sweep=20m", 0), ("memory:", 1)] {
        let store = open(location).await;
        for _ in 0..2 {
            store.put("key", expired("value")).await.unwrap();
            tokio::time::sleep(HOUR / 2).await;
            assert_eq!(store.sweep().await.unwrap(), left);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn sweeping_ends_with_the_store() {
    let store: SharedStore = Arc::new(MemoryStore::new());
    let sweeping = sweep_every(&store, HOUR);
    tokio::time::sleep(2 * HOUR).await;
    assert!(!sweeping.is_finished());
    drop(store);
    tokio::time::sleep(2 * HOUR).await;
    assert!(sweeping.is_finished());
}
