use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::TryStreamExt;
use scraped_store::{
    Bytes, Entry, Error, ErrorKind, Listing, Location, MemoryStore, OpenOptions, SharedStore,
    Store, async_trait,
};

pub(crate) const HOUR: Duration = Duration::from_secs(3600);

pub(crate) async fn open(location: &str) -> SharedStore {
    open_with(location, OpenOptions::default()).await
}

pub(crate) async fn open_with(location: &str, options: OpenOptions) -> SharedStore {
    location.parse::<Location>().unwrap().open(&options).await.unwrap()
}

pub(crate) async fn listed(store: SharedStore) -> Vec<String> {
    let mut keys: Vec<String> = scraped_store::keys(store, "").try_collect().await.unwrap();
    keys.sort();
    keys
}

pub(crate) async fn value(store: &dyn Store, key: &str) -> Option<Bytes> {
    store.get(key).await.unwrap().map(|entry| entry.value)
}

pub(crate) fn expired(value: impl Into<Bytes>) -> Entry {
    Entry::new(value).keep_for(Duration::ZERO)
}

/// Waits for something that happens in the background, with a limit that only a hang reaches.
pub(crate) async fn eventually(mut holds: impl AsyncFnMut() -> bool) {
    for _ in 0..12_000 {
        if holds().await {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("it never happened");
}

/// Checks the kind of an error and that its message has each of `words`, and none of its
/// sources. Returns the message.
#[track_caller]
pub(crate) fn refused<T: Debug>(
    result: Result<T, Error>,
    kind: ErrorKind,
    words: &[&str],
) -> String {
    let error = result.unwrap_err();
    let message = error.to_string();
    assert_eq!(error.kind(), kind, "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{message} lacks one of {words:?}");
    for cause in std::iter::successors(std::error::Error::source(&error), |cause| cause.source()) {
        assert!(!message.contains(&cause.to_string()), "{message} repeats its source");
    }
    message
}

/// Checks that `key` alone is refused, and costs a batch nothing but itself.
pub(crate) async fn expect_unreadable(store: &dyn Store, key: &str, kind: ErrorKind) {
    refused(store.get(key).await, kind, &[key]);
    store.put("sound", Entry::new("ok")).await.unwrap();
    let batch = store.get_many(&[key.into(), "sound".into()]).await.unwrap();
    assert_eq!(batch.iter().map(Option::is_some).collect::<Vec<_>>(), [false, true]);
}

/// Checks the size limit of the store at `location`, on the way in and on the way out.
pub(crate) async fn expect_size_limit(location: &str) {
    let roomy = open(location).await;
    let too_large = Entry::new(vec![0; (32 << 20) + 1]);
    refused(roomy.put("huge", too_large).await, ErrorKind::TooLarge, &["huge", "max_value_bytes"]);
    roomy.put("over", Entry::new(vec![0; 5001])).await.unwrap();
    roomy.put("exact", Entry::new(vec![0; 5000])).await.unwrap();
    let tight = open_with(location, OpenOptions::default().max_value_bytes(5000)).await;
    expect_unreadable(&tight, "over", ErrorKind::TooLarge).await;
    assert_eq!(value(&tight, "exact").await.unwrap().len(), 5000);
}

/// A store in memory that can be made to fail or to be slow.
#[derive(Debug, Default)]
pub(crate) struct Flaky {
    pub(crate) memory: MemoryStore,
    pub(crate) calls: AtomicUsize,
    mood: Mutex<Mood>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Mood {
    #[default]
    Well,
    Failing(ErrorKind),
    ReadOnly,
    /// Does the work at once, and answers this much later.
    Slow(Duration),
}

impl Flaky {
    pub(crate) fn new(mood: Mood) -> Arc<Self> {
        Arc::new(Self { mood: mood.into(), ..Self::default() })
    }

    pub(crate) fn set(&self, mood: Mood) {
        *self.mood.lock().unwrap() = mood;
    }

    async fn answer<T>(
        &self,
        writes: bool,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        self.calls.fetch_add(1, SeqCst);
        let mood = *self.mood.lock().unwrap();
        match mood {
            Mood::Failing(kind) => Err(Error::new(kind, "the flaky store failed")),
            Mood::ReadOnly if writes => {
                Err(Error::new(ErrorKind::Denied, "the flaky store failed"))
            }
            Mood::Slow(delay) => tokio::join!(work, tokio::time::sleep(delay)).0,
            _ => work.await,
        }
    }
}

#[async_trait]
impl Store for Flaky {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.answer(false, self.memory.get(key)).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.answer(true, self.memory.put(key, entry)).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.answer(true, self.memory.delete(key)).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        self.answer(false, self.memory.list(prefix, cursor)).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.answer(true, self.memory.compare_and_swap(key, expected, new)).await
    }
}

/// A loopback address that refuses connections for as long as the socket is kept.
#[cfg(any(feature = "dynamodb", feature = "redis", feature = "postgres"))]
pub(crate) fn closed_port() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    (socket, address)
}
