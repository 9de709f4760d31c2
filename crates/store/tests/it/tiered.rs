use std::sync::Arc;

use scraped_store::conformance::Suite;
use scraped_store::{Entry, ErrorKind, MemoryStore, SharedStore, Store, Tiered};
use tempfile::tempdir;

use crate::support::{Flaky, HOUR, Mood, listed, open, refused, value};

fn memory_over(bottom: SharedStore) -> (MemoryStore, Arc<Tiered>) {
    let top = MemoryStore::new().max_size(10_000);
    (top.clone(), Arc::new(Tiered::new(Arc::new(top)).then(bottom)))
}

#[tokio::test]
async fn conforms_with_upper_tiers_too_small_for_some_values() {
    let dir = tempdir().unwrap();
    let path = dir.path().display();
    let location = format!("memory:?max_size=100KB+file:{path}/a?max_size=700KB+file:{path}/b");
    Suite::new(open(&location).await).run().await;
}

#[tokio::test]
async fn a_hit_fills_the_tiers_above_with_the_time_that_is_left() {
    let dir = tempdir().unwrap();
    let disk = open(dir.path().to_str().unwrap()).await;
    for key in ["a", "b"] {
        disk.put(key, Entry::new(vec![0; 6000]).keep_for(HOUR)).await.unwrap();
    }
    let (_, store) = memory_over(disk);
    let first = store.get("a").await.unwrap().unwrap();
    let second = store.get("a").await.unwrap().unwrap();
    assert_eq!((first.tier, second.tier), (Some("local"), Some("memory")));
    assert!(first.expires_at.is_some() && first.expires_at == second.expires_at);

    let batch = store.get_many(&["a", "b", "absent"].map(Into::into)).await.unwrap();
    let tiers: Vec<_> = batch.into_iter().map(|entry| entry?.tier).collect();
    assert_eq!(tiers, [Some("memory"), Some("local"), None]);
    assert_eq!(
        serde_json::to_value(store.tier_stats()).unwrap(),
        serde_json::json!([
            {"name": "memory", "hits": 2, "misses": 3, "evictions": 1},
            {"name": "local", "hits": 2, "misses": 1, "evictions": 0},
        ])
    );
}

#[tokio::test]
async fn writes_and_deletes_go_through_every_tier() {
    let bottom = open("memory:").await;
    let (top, store) = memory_over(bottom.clone());
    store.put("key", Entry::new("value")).await.unwrap();
    assert!(top.contains("key").await.unwrap() && bottom.contains("key").await.unwrap());
    store.delete("key").await.unwrap();
    assert!(!top.contains("key").await.unwrap() && !bottom.contains("key").await.unwrap());
}

#[tokio::test]
async fn what_the_bottom_tier_refused_does_not_look_stored() {
    let (_, store) = memory_over(Flaky::new(Mood::ReadOnly));
    refused(store.put("a", Entry::new("")).await, ErrorKind::Denied, &[]);
    refused(store.put_many(vec![("b".into(), Entry::new(""))]).await, ErrorKind::Denied, &[]);
    assert!(listed(store).await.is_empty());
}

#[tokio::test]
async fn a_bottom_tier_that_is_down_is_an_error_not_a_miss() {
    let (top, store) = memory_over(Flaky::new(Mood::Failing(ErrorKind::Unavailable)));
    top.put("copied", Entry::new("value")).await.unwrap();
    assert_eq!(value(&store, "copied").await.unwrap(), "value");
    refused(store.get("other").await, ErrorKind::Unavailable, &[]);
    refused(store.get_many(&["other".into()]).await, ErrorKind::Unavailable, &[]);
}

#[tokio::test]
async fn an_upper_tier_that_is_down_is_passed_over() {
    let store =
        Tiered::new(Flaky::new(Mood::Failing(ErrorKind::Unavailable))).then(open("memory:").await);
    store.put("key", Entry::new("value")).await.unwrap();
    assert_eq!(value(&store, "key").await.unwrap(), "value");
    assert!(store.get_many(&["key".into()]).await.unwrap()[0].is_some());
}

#[tokio::test]
async fn a_copy_whose_original_is_gone_is_listed() {
    let (top, store) = memory_over(open("memory:").await);
    store.put("both", Entry::new("")).await.unwrap();
    top.put("copy", Entry::new("")).await.unwrap();
    assert_eq!(listed(store).await, ["both", "copy"]);
}

#[tokio::test(start_paused = true)]
async fn a_slow_call_does_not_bury_a_later_write() {
    for slow_call_writes in [false, true] {
        let bottom = Flaky::new(Mood::Slow(HOUR));
        bottom.memory.put("key", Entry::new("old")).await.unwrap();
        let (_, store) = memory_over(bottom.clone());
        let slow = async {
            match slow_call_writes {
                true => store.put("key", Entry::new("old")).await.unwrap(),
                false => assert_eq!(value(&store, "key").await.unwrap(), "old"),
            }
        };
        let later = async {
            tokio::time::sleep(HOUR / 2).await;
            bottom.set(Mood::Well);
            store.put("key", Entry::new("new")).await.unwrap();
        };
        tokio::join!(slow, later);
        assert_eq!(value(&store, "key").await.unwrap(), "new");
    }
}
