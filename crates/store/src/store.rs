use std::collections::HashSet;
use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use serde::Serialize;
use tokio::task::AbortHandle;

use crate::error::miss_if_unreadable;
use crate::limits::{check_key, check_keys};
use crate::{Entry, Error, ErrorKind};

/// Where a store's entries last.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Persistence {
    /// It keeps nothing.
    Nothing,
    /// In memory, until the process ends.
    Process,
    /// In files, which their owner can see and clear.
    Directory,
    /// In a database or a bucket, where an entry without an expiry is paid for until it is deleted.
    Database,
}

/// How many single calls the default batch methods make at once.
pub(crate) const BATCH_CONCURRENCY: usize = 16;

/// A directory or memory store never evicts an entry whose key ends in this, even when it is full.
pub const PINNED_SUFFIX: &str = ".pinned";

/// Whether the key is that of a job's or a change feed's state: `jobs/{digest}-….bin` or
/// `changes/{digest}-….bin`. That cannot be fetched again, so no size limit counts or evicts it.
pub(crate) fn is_run_state(key: &str) -> bool {
    let Some((folder, name)) = key.rsplit_once('/') else { return false };
    let Some((digest, rest)) = name.split_once('-') else { return false };
    let is_digest = digest.len() == 32 && digest.bytes().all(|byte| byte.is_ascii_hexdigit());
    // A prefix may stand before the folder.
    let is_state_folder = folder.ends_with("jobs") || folder.ends_with("changes");
    is_state_folder && is_digest && rest.ends_with(".bin")
}

/// A store behind a shared pointer, as [`Location::open`](crate::Location::open) returns it.
pub type SharedStore = Arc<dyn Store>;

/// Keys to bytes, kept for a time.
///
/// A key is any non-empty text of up to 512 bytes. A store never returns or lists an expired
/// entry, however late its own clean-up is, and a reader never sees half of a value.
///
/// A backend needs only the first four methods.
///
/// ```
/// use scraped_store::{Entry, Error, Store};
///
/// async fn remember(store: &dyn Store) -> Result<(), Error> {
///     store.put("greeting", Entry::new("hello")).await?;
///     assert_eq!(store.get("greeting").await?.unwrap().value, "hello");
///     Ok(())
/// }
/// ```
#[async_trait]
pub trait Store: Debug + Send + Sync + 'static {
    /// The entry under `key`.
    ///
    /// # Errors
    ///
    /// Fails if the key is not valid, the store is unavailable, or the entry is damaged, too large or
    /// in a newer format.
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error>;

    /// Stores `entry`, replacing the value, lifetime and content type that `key` had.
    ///
    /// # Errors
    ///
    /// Fails if the key is not valid, the value is too large, or the store is unavailable.
    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error>;

    /// Removes the entry, if there is one.
    ///
    /// # Errors
    ///
    /// Fails if the key is not valid or the store is unavailable.
    async fn delete(&self, key: &str) -> Result<(), Error>;

    /// One page of the keys that start with `prefix`, in no set order.
    ///
    /// While the store is being written, a key may come on two pages.
    ///
    /// `cursor` is the [`Listing::next`] of the page before. [`keys`] does the paging for you.
    ///
    /// # Errors
    ///
    /// Fails if the store is unavailable, or the cursor is not its own.
    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error>;

    /// The kind of backend, such as `"local"` or `"dynamodb"`.
    fn name(&self) -> &'static str {
        "custom"
    }

    /// Where its entries last. The default goes by the [`name`](Self::name), so a wrapper that
    /// passes on the name has the persistence of what it wraps.
    fn persistence(&self) -> Persistence {
        match self.name() {
            "none" => Persistence::Nothing,
            "memory" => Persistence::Process,
            "local" => Persistence::Directory,
            _ => Persistence::Database,
        }
    }

    /// Whether there is an entry under `key`.
    ///
    /// # Errors
    ///
    /// Fails if the key is not valid or the store is unavailable.
    async fn contains(&self, key: &str) -> Result<bool, Error> {
        Ok(self.get(key).await?.is_some())
    }

    /// The entries of any number of keys, in their order. A key may come twice.
    ///
    /// An entry that is damaged, too large or of a newer format is `None` and a warning.
    ///
    /// # Errors
    ///
    /// Fails if a key is not valid or the store is unavailable.
    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        check_keys(keys)?;
        stream::iter(0..keys.len())
            .map(|index| async move { miss_if_unreadable(self.get(&keys[index]).await) })
            .buffered(BATCH_CONCURRENCY)
            .try_collect()
            .await
    }

    /// Stores any number of entries. Of two under one key, the later is kept.
    ///
    /// The batch is not atomic: after an error, some of it may be stored.
    ///
    /// # Errors
    ///
    /// Fails as [`put`](Self::put) does.
    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        entries.iter().try_for_each(|(key, _)| check_key(key))?;
        stream::iter(last_of_each_key(entries))
            .map(|(key, entry)| async move { self.put(&key, entry).await })
            .buffer_unordered(BATCH_CONCURRENCY)
            .try_collect()
            .await
    }

    /// Removes any number of entries.
    ///
    /// # Errors
    ///
    /// Fails as [`delete`](Self::delete) does.
    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        check_keys(keys)?;
        stream::iter(0..keys.len())
            .map(|index| self.delete(&keys[index]))
            .buffer_unordered(BATCH_CONCURRENCY)
            .try_collect()
            .await
    }

    /// Atomically replaces the entry with `new` if its value is `expected`, and says if it did.
    ///
    /// `None` stands for no entry on both sides, and an expired entry counts as none. A backend
    /// that cannot do this fails with [`ErrorKind::Unsupported`].
    ///
    /// # Errors
    ///
    /// Fails as [`put`](Self::put) does, too.
    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        let _ = (expected, new);
        let message = format!(
            "the {} store cannot compare and swap {key:?}; use a directory, DynamoDB, Redis or SQL",
            self.name()
        );
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    /// Deletes expired entries to reclaim their space, and returns how many there were.
    ///
    /// # Errors
    ///
    /// Fails if the store is unavailable.
    async fn sweep(&self) -> Result<u64, Error> {
        Ok(0)
    }

    /// This store without the tiers that only hold copies, for state that must never be read stale.
    /// `None`, the default, if it has no such tiers.
    fn bottom_tier(&self) -> Option<SharedStore> {
        None
    }

    /// The counts of each tier, top first. Empty for a store without tiers.
    fn tier_stats(&self) -> Vec<TierStats> {
        Vec::new()
    }

    /// How many live entries this handle has dropped to stay within its size.
    fn evictions(&self) -> u64 {
        0
    }
}

#[async_trait]
impl<S: Store + ?Sized> Store for Arc<S> {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        S::get(self, key).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        S::put(self, key, entry).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        S::delete(self, key).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        S::list(self, prefix, cursor).await
    }

    fn name(&self) -> &'static str {
        S::name(self)
    }

    fn persistence(&self) -> Persistence {
        S::persistence(self)
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        S::contains(self, key).await
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        S::get_many(self, keys).await
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        S::put_many(self, entries).await
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        S::delete_many(self, keys).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        S::compare_and_swap(self, key, expected, new).await
    }

    async fn sweep(&self) -> Result<u64, Error> {
        S::sweep(self).await
    }

    fn bottom_tier(&self) -> Option<SharedStore> {
        S::bottom_tier(self)
    }

    fn tier_stats(&self) -> Vec<TierStats> {
        S::tier_stats(self)
    }

    fn evictions(&self) -> u64 {
        S::evictions(self)
    }
}

/// One page of keys. It may be empty with more to come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The keys, as they were put.
    pub keys: Vec<String>,
    /// The cursor of the next page, or `None` on the last.
    pub next: Option<String>,
}

impl Listing {
    /// A page of keys, for a backend of your own.
    pub fn new(keys: Vec<String>, next: Option<String>) -> Self {
        Self { keys, next }
    }

    /// The page that holds the lowest of `keys`, with the last one as its cursor.
    ///
    /// For backends that read all their keys for each page, which is why a page is large.
    pub(crate) fn lowest_of(mut keys: Vec<String>) -> Self {
        const PAGE: usize = 100_000;
        let more = keys.len() > PAGE;
        if more {
            keys.select_nth_unstable(PAGE);
            keys.truncate(PAGE);
        }
        keys.sort_unstable();
        Self { next: keys.last().filter(|_| more).cloned(), keys }
    }
}

/// What one tier has done since it was opened.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TierStats {
    /// The [name](Store::name) of the tier's backend.
    pub name: &'static str,
    /// Reads that the tier answered.
    pub hits: u64,
    /// Reads that reached the tier and found nothing.
    pub misses: u64,
    /// Entries dropped to stay within the tier's size.
    pub evictions: u64,
}

/// Every key that starts with `prefix`, read a page at a time.
pub fn keys(
    store: SharedStore,
    prefix: impl Into<String>,
) -> BoxStream<'static, Result<String, Error>> {
    let first_page = Some((store, prefix.into(), None::<String>));
    stream::try_unfold(first_page, |page| async move {
        let Some((store, prefix, cursor)) = page else { return Ok::<_, Error>(None) };
        let Listing { keys, next } = store.list(&prefix, cursor.as_deref()).await?;
        Ok(Some((stream::iter(keys).map(Ok), next.map(|next| (store, prefix, Some(next))))))
    })
    .try_flatten()
    .boxed()
}

/// Sweeps `store` now and then at each `interval`, until it is dropped or the task is aborted.
///
/// A sweep that fails is a warning, and the next catches up. Call this inside a Tokio runtime.
pub fn sweep_every(store: &SharedStore, interval: Duration) -> AbortHandle {
    let store = Arc::downgrade(store);
    let sweeping = async move {
        while let Some(store) = store.upgrade() {
            match store.sweep().await {
                Ok(removed) => tracing::debug!("swept {removed} entries from {store:?}"),
                Err(error) => tracing::warn!("a sweep failed: {error}"),
            }
            drop(store);
            tokio::time::sleep(interval.max(Duration::from_millis(1))).await;
        }
    };
    tokio::spawn(sweeping).abort_handle()
}

pub(crate) fn last_of_each_key(entries: Vec<(String, Entry)>) -> Vec<(String, Entry)> {
    let mut seen = HashSet::new();
    let mut last: Vec<_> =
        entries.into_iter().rev().filter(|(key, _)| seen.insert(key.clone())).collect();
    last.reverse();
    last
}

#[cfg(any(feature = "dynamodb", feature = "redis"))]
pub(crate) fn owned_chunks<T>(items: Vec<T>, size: usize) -> Vec<Vec<T>> {
    let mut items = items.into_iter();
    let next =
        || Some(items.by_ref().take(size).collect::<Vec<_>>()).filter(|chunk| !chunk.is_empty());
    std::iter::from_fn(next).collect()
}

/// Runs `job` off the async threads.
pub(crate) async fn blocking<T: Send + 'static>(
    job: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(job).await.unwrap_or_else(|stopped| {
        Err(Error::new(ErrorKind::Other, format!("a store's work was stopped: {stopped}")))
    })
}
