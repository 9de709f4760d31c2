use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use async_trait::async_trait;
use futures::future::BoxFuture;
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::{Entry, Error, ErrorKind, Listing, Persistence, SharedStore, Store, TierStats};

const FAILURES_TO_OPEN: u32 = 3;
/// A call gets one more timeout for each of these that it carries.
const KEYS_PER_TIMEOUT: usize = 200;
const BYTES_PER_TIMEOUT: usize = 1 << 20;
/// A page of keys can mean reading a whole directory.
const TIMEOUTS_PER_LISTING: usize = 6;

/// Keeps a store that is down from slowing every call.
///
/// Each call has a time limit. After one timeout, or three failures of the store in a row, calls
/// fail at once with the last error, until one that is let through after a pause succeeds. Reads,
/// writes and listings each have their own circuit, so a store that is full, read-only, or slow to
/// write or list is still read. Only a read that times out opens all three.
#[derive(Clone, Debug)]
pub struct Breaker {
    store: SharedStore,
    timeout: Duration,
    pause: Duration,
    circuits: Arc<Mutex<[Circuit; 3]>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Write,
    List,
}

impl Access {
    const ALL: [Self; 3] = [Self::Read, Self::Write, Self::List];
}

#[derive(Debug, Default)]
struct Circuit {
    failures: u32,
    open: Option<(Instant, Error)>,
}

impl Breaker {
    /// Wraps `store`, with a timeout of 10 s and a pause of 10 s.
    pub fn new(store: SharedStore) -> Self {
        let ten_seconds = Duration::from_secs(10);
        Self { store, timeout: ten_seconds, pause: ten_seconds, circuits: Arc::default() }
    }

    /// Sets the time limit of a small call. Large batches and values get a multiple of it.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Sets how long calls fail at once before the store is tried again.
    #[must_use]
    pub fn pause(mut self, pause: Duration) -> Self {
        self.pause = pause;
        self
    }

    fn admit(&self, access: Access) -> Result<(), Error> {
        if let Some((since, error)) = &mut self.circuits.lock()[access as usize].open {
            if since.elapsed() < self.pause {
                return Err(error.clone());
            }
            // This call is the probe, and the others go on failing while it runs.
            *since = Instant::now();
        }
        Ok(())
    }

    fn record(&self, access: Access, error: Option<&Error>) {
        use ErrorKind::{Denied, InvalidLocation, Unavailable};
        let circuit = &mut self.circuits.lock()[access as usize];
        match error.filter(|error| matches!(error.kind(), Unavailable | Denied | InvalidLocation)) {
            Some(error) => {
                circuit.failures = circuit.failures.saturating_add(1);
                if circuit.failures >= FAILURES_TO_OPEN || circuit.open.is_some() {
                    circuit.open = Some((Instant::now(), error.clone()));
                }
            }
            None => *circuit = Circuit::default(),
        }
    }

    async fn guard<T>(
        &self,
        access: Access,
        extra_timeouts: usize,
        call: BoxFuture<'_, Result<T, Error>>,
    ) -> Result<T, Error> {
        self.admit(access)?;
        let limit =
            self.timeout.saturating_mul((extra_timeouts + 1).try_into().unwrap_or(u32::MAX));
        if let Some(result) = with_idle_timeout(limit, call).await {
            self.record(access, result.as_ref().err());
            return result;
        }
        let message = format!("{:?} did not respond within {limit:?}", self.store);
        let error = Error::new(ErrorKind::Unavailable, message);
        // A store that does not even answer a read is silent, and would keep every call waiting.
        let opened = if access == Access::Read { &Access::ALL[..] } else { &[access] };
        for &access in opened {
            self.circuits.lock()[access as usize].open = Some((Instant::now(), error.clone()));
        }
        Err(error)
    }
}

tokio::task_local! {
    /// Counts up while the guarded call waits for something that is known to be slow.
    static HEARTBEATS: Arc<AtomicU64>;
}

/// The outcome of `call`, or `None` once it has shown no sign of life for `limit`.
async fn with_idle_timeout<T>(limit: Duration, call: BoxFuture<'_, T>) -> Option<T> {
    let heartbeats = HEARTBEATS.try_with(Arc::clone).unwrap_or_default();
    let mut call = pin!(HEARTBEATS.scope(Arc::clone(&heartbeats), call));
    loop {
        let before = heartbeats.load(Relaxed);
        match tokio::time::timeout(limit, &mut call).await {
            Ok(outcome) => return Some(outcome),
            Err(_) if heartbeats.load(Relaxed) == before => return None,
            Err(_) => {}
        }
    }
}

/// Waits for `work`, which has its own time limit, without tripping any breaker around the call.
pub(crate) async fn without_timeout<F: Future>(work: F) -> F::Output {
    let mut work = pin!(work);
    loop {
        let _ = HEARTBEATS.try_with(|heartbeats| heartbeats.fetch_add(1, Relaxed));
        if let Ok(outcome) = tokio::time::timeout(Duration::from_millis(250), &mut work).await {
            return outcome;
        }
    }
}

#[async_trait]
impl Store for Breaker {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.guard(Access::Read, 0, self.store.get(key)).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        let extra = entry.value.len() / BYTES_PER_TIMEOUT;
        self.guard(Access::Write, extra, self.store.put(key, entry)).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.guard(Access::Write, 0, self.store.delete(key)).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        self.guard(Access::List, TIMEOUTS_PER_LISTING, self.store.list(prefix, cursor)).await
    }

    fn name(&self) -> &'static str {
        self.store.name()
    }

    fn persistence(&self) -> Persistence {
        self.store.persistence()
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        self.guard(Access::Read, 0, self.store.contains(key)).await
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        self.guard(Access::Read, keys.len() / KEYS_PER_TIMEOUT, self.store.get_many(keys)).await
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        let bytes: usize = entries.iter().map(|(_, entry)| entry.value.len()).sum();
        let extra = entries.len() / KEYS_PER_TIMEOUT + bytes / BYTES_PER_TIMEOUT;
        self.guard(Access::Write, extra, self.store.put_many(entries)).await
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        self.guard(Access::Write, keys.len() / KEYS_PER_TIMEOUT, self.store.delete_many(keys)).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.guard(Access::Write, 0, self.store.compare_and_swap(key, expected, new)).await
    }

    // A sweep takes as long as the store is large, so it has no limit.
    async fn sweep(&self) -> Result<u64, Error> {
        self.store.sweep().await
    }

    fn bottom_tier(&self) -> Option<SharedStore> {
        Some(Arc::new(Self { store: self.store.bottom_tier()?, circuits: Arc::default(), ..*self }))
    }

    fn tier_stats(&self) -> Vec<TierStats> {
        self.store.tier_stats()
    }

    fn evictions(&self) -> u64 {
        self.store.evictions()
    }
}
