use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use futures::future::join_all;
use scraped_store::{Codec, CodecError, Entry, ErrorKind, LocalStore, Store, TypedCache};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::tempdir;

use crate::support::{Flaky, HOUR, Mood, listed, open, refused, value};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Book {
    title: String,
}

#[tokio::test]
async fn a_value_is_saved_loaded_and_deleted() {
    let store = open("memory:").await;
    let (cache, book) = (TypedCache::new(store.clone()), Book { title: "Salt".into() });
    cache.save("book", &book, HOUR).await.unwrap();
    assert_eq!(value(&store, "book").await.unwrap(), r#"{"title":"Salt"}"#);
    assert_eq!(cache.load::<Book>("book").await.unwrap().unwrap().value, book);
    refused(cache.load::<u32>("book").await, ErrorKind::Damaged, &["book", "u32"]);
    cache.delete("book").await.unwrap();
    cache.save("brief", &book, Duration::ZERO).await.unwrap();
    assert!(listed(store).await.is_empty());
}

struct Backwards;

impl Codec for Backwards {
    fn content_type(&self) -> &str {
        "application/x-backwards"
    }

    fn encode<T: Serialize + ?Sized>(&self, value: &T) -> Result<Vec<u8>, CodecError> {
        Ok(serde_json::to_vec(value)?.into_iter().rev().collect())
    }

    fn decode<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, CodecError> {
        Ok(serde_json::from_slice(&bytes.iter().rev().copied().collect::<Vec<_>>())?)
    }
}

#[tokio::test]
async fn the_codec_can_be_replaced() {
    let store = open("memory:").await;
    let cache = TypedCache::with_codec(store.clone(), Backwards);
    cache.save("key", &123, None).await.unwrap();
    assert_eq!(value(&store, "key").await.unwrap(), "321");
    assert_eq!(cache.load::<u32>("key").await.unwrap().unwrap().value, 123);
}

#[tokio::test]
async fn a_call_says_which_tier_answered() {
    let dir = tempdir().unwrap();
    let location = format!("memory:+{}", dir.path().display());
    let mut tiers = Vec::new();
    for _ in 0..2 {
        let cache = TypedCache::new(open(&location).await);
        let add =
            cache.memoize("add", |(a, b): (u32, u32)| async move { Ok::<_, Infallible>(a + b) });
        for _ in 0..2 {
            let add = add.clone();
            let sum = tokio::spawn(async move { add.call((1, 2)).await }).await.unwrap().unwrap();
            assert_eq!(sum.value, 3);
            tiers.push(sum.tier);
        }
    }
    assert_eq!(tiers, [None, Some("memory"), Some("local"), Some("memory")]);
}

/// Takes an hour, and returns how many runs began before it. The argument is the run that fails.
async fn slow_count(runs: &AtomicU32, failing: u32) -> Result<u32, &'static str> {
    let run = runs.fetch_add(1, SeqCst);
    tokio::time::sleep(HOUR).await;
    if run == failing { Err("failed") } else { Ok(run) }
}

#[tokio::test(start_paused = true)]
async fn concurrent_callers_share_one_computation_whatever_the_store_does() {
    let down = Flaky::new(Mood::Failing(ErrorKind::Unavailable));
    for (store, is_down) in
        [(open("memory:").await, false), (open("none").await, false), (down, true)]
    {
        let runs = AtomicU32::new(0);
        let count = TypedCache::new(store).memoize("count", |failing| slow_count(&runs, failing));
        for answer in join_all((0..20).map(|_| count.call(99))).await {
            let answer = answer.unwrap();
            assert_eq!((answer.value, answer.save_error.is_some()), (0, is_down));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn after_an_error_or_a_cancellation_the_next_caller_computes() {
    let runs = AtomicU32::new(0);
    let count = TypedCache::new(open("memory:").await)
        .memoize("count", |failing| slow_count(&runs, failing));
    let cancelled = tokio::time::timeout(HOUR / 2, count.call(1));
    let (cancelled, rest) =
        tokio::join!(biased; cancelled, join_all((0..3).map(|_| count.call(1))));
    assert!(cancelled.is_err());
    let rest: Vec<_> = rest.into_iter().map(|answer| answer.map(|answer| answer.value)).collect();
    assert_eq!(rest, [Err("failed"), Ok(2), Ok(2)]);
}

#[tokio::test(start_paused = true)]
async fn results_expire_and_are_cleared_by_name() {
    let (runs, cache) = (AtomicU32::new(0), TypedCache::new(open("memory:").await));
    let named = |name| cache.memoize(name, |failing| slow_count(&runs, failing));
    let was_kept =
        async |name, argument: u32| named(name).call(argument).await.unwrap().tier.is_some();
    for (name, argument) in [("a", 91), ("a", 92), ("a/b", 91), ("ab", 91), ("ab", 92)] {
        assert!(!was_kept(name, argument).await);
    }
    assert_eq!(cache.clear("a").await.unwrap(), 2);
    named("ab").forget(&92).await.unwrap();
    assert!(was_kept("a/b", 91).await && was_kept("ab", 91).await);
    assert!(!was_kept("a", 91).await && !was_kept("ab", 92).await);
    named("brief").keep_for(Duration::ZERO).call(91).await.unwrap();
    assert!(!was_kept("brief", 91).await);
}

#[tokio::test]
async fn a_damaged_result_is_computed_again() {
    let store = open("memory:").await;
    let echo =
        TypedCache::new(store.clone()).memoize("echo", |n: u32| async move { Ok::<_, ()>(n) });
    // The key of the argument 7, which no later version may change.
    let key = "memo/echo/bfde6fecc92c7887b95cbef07b8806de2f6865d8";
    store.put(key, Entry::new("{")).await.unwrap();
    assert_eq!(echo.call(7).await.unwrap().value, 7);
    assert_eq!(value(&store, key).await.unwrap(), "7");
}

#[tokio::test]
async fn arguments_are_told_apart_by_meaning() {
    async fn key_of<A: Serialize>(argument: A) -> String {
        let store = open("memory:").await;
        let unit = TypedCache::new(store.clone()).memoize("unit", |_: A| async { Ok::<_, ()>(()) });
        unit.call(argument).await.unwrap();
        listed(store).await.remove(0)
    }
    let map = || (0..50).map(|number| ((number, number), number)).collect::<HashMap<_, _>>();
    assert_eq!(key_of(map()).await, key_of(map()).await);
    let different = [
        key_of(f64::NAN).await,
        key_of(f64::INFINITY).await,
        key_of(None::<Option<u8>>).await,
        key_of(Some(None::<u8>)).await,
        key_of(1).await,
        key_of("1").await,
        key_of(("a", "bc")).await,
        key_of(("ab", "c")).await,
        key_of(("c", "ab")).await,
        key_of(Ok::<u8, u8>(1)).await,
        key_of(Err::<u8, u8>(1)).await,
        key_of(Book { title: "1".into() }).await,
        key_of(Book { title: "2".into() }).await,
    ];
    assert_eq!(different.iter().collect::<HashSet<_>>().len(), different.len());
}

#[test]
fn plain_functions_need_no_runtime_and_may_nest() {
    fn fibonacci(cache: &TypedCache, runs: &AtomicU32, n: u32) -> Result<u64, Infallible> {
        let memoized = cache.memoize("fibonacci", |n: u32| {
            runs.fetch_add(1, SeqCst);
            if n < 2 {
                Ok(n.into())
            } else {
                Ok(fibonacci(cache, runs, n - 1)? + fibonacci(cache, runs, n - 2)?)
            }
        });
        memoized.call_blocking(n).map(|answer| answer.value)
    }
    let (dir, runs) = (tempdir().unwrap(), AtomicU32::new(0));
    let cache = TypedCache::new(Arc::new(LocalStore::new(dir.path())));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(fibonacci(&cache, &runs, 20), Ok(6765)));
        }
    });
    assert_eq!(runs.load(SeqCst), 21);
    assert_eq!(cache.memoize("fibonacci", ()).clear_blocking().unwrap(), 21);
}
