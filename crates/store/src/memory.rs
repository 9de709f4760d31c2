use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use lru::LruCache;
use parking_lot::Mutex;

use crate::limits::{ValueLimit, check_key, check_keys};
use crate::store::is_run_state;
use crate::{Entry, Error, ErrorKind, Listing, Store};

const NAME: &str = "memory";
/// Roughly what the map spends on an entry besides its key and value.
const OVERHEAD_BYTES: usize = 160;

/// A store in this process, which drops the least recently used entries when it is full.
///
/// Clones share their entries.
#[derive(Clone)]
pub struct MemoryStore {
    entries: Arc<Mutex<Entries>>,
    capacity: usize,
    limit: ValueLimit,
}

struct Entries {
    by_use: LruCache<String, Entry>,
    bytes: usize,
    evictions: u64,
}

// Its lock does not poison, but no panic can leave what it guards half changed.
impl std::panic::UnwindSafe for MemoryStore {}
impl std::panic::RefUnwindSafe for MemoryStore {}

impl MemoryStore {
    /// A store of 256 MiB.
    pub fn new() -> Self {
        let entries = Entries { by_use: LruCache::unbounded(), bytes: 0, evictions: 0 };
        let entries = Arc::new(entries.into());
        Self { entries, capacity: 256 << 20, limit: ValueLimit::default() }
    }

    /// Keeps the keys, values and bookkeeping within `bytes` in all.
    ///
    /// The state of jobs and change feeds is neither counted nor dropped.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.capacity = bytes.try_into().unwrap_or(usize::MAX);
        self
    }

    /// Sets the size of the largest value. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(mut self, bytes: usize) -> Self {
        self.limit = ValueLimit(bytes);
        self
    }

    fn admit(&self, key: &str, entry: Entry) -> Result<Entry, Error> {
        self.limit.check_put(key, &entry)?;
        if weight(key, &entry) > self.capacity {
            let message = format!(
                "the value of {key:?} does not fit in a memory store of {} bytes; raise max_size",
                self.capacity
            );
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        // A slice would keep the whole of its buffer alive, uncounted.
        Ok(Entry { value: Bytes::copy_from_slice(&entry.value), tier: Some(NAME), ..entry })
    }
}

fn weight(key: &str, entry: &Entry) -> usize {
    if is_run_state(key) {
        return 0;
    }
    OVERHEAD_BYTES + key.len() + entry.value.len()
}

impl Entries {
    fn live(&mut self, key: &str) -> Option<Entry> {
        self.by_use.get(key).filter(|entry| !entry.is_expired()).cloned()
    }

    fn remove(&mut self, key: &str) {
        if let Some(entry) = self.by_use.pop(key) {
            self.bytes -= weight(key, &entry);
        }
    }

    fn insert(&mut self, key: &str, entry: Entry, capacity: usize) {
        self.remove(key);
        self.bytes += weight(key, &entry);
        self.by_use.put(key.to_owned(), entry);
        let mut pinned = Vec::new();
        while self.bytes > capacity
            && let Some((key, entry)) = self.by_use.pop_lru()
        {
            let is_pinned = key.ends_with(crate::PINNED_SUFFIX) || is_run_state(&key);
            if is_pinned && !entry.is_expired() {
                pinned.push((key, entry));
                continue;
            }
            self.bytes -= weight(&key, &entry);
            self.evictions += u64::from(!entry.is_expired());
        }
        for (key, entry) in pinned {
            self.by_use.put(key, entry);
        }
    }

    fn keys_where(&self, wanted: impl Fn(&str, &Entry) -> bool) -> Vec<String> {
        let found = self.by_use.iter().filter(|(key, entry)| wanted(key, entry));
        found.map(|(key, _)| key.clone()).collect()
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStore").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}

#[async_trait]
impl Store for MemoryStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        check_key(key)?;
        Ok(self.entries.lock().live(key))
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        let entry = self.admit(key, entry)?;
        self.entries.lock().insert(key, entry, self.capacity);
        Ok(())
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        check_key(key)?;
        self.entries.lock().remove(key);
        Ok(())
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let keys = self.entries.lock().keys_where(|key, entry| {
            key.starts_with(prefix) && Some(key) > cursor && !entry.is_expired()
        });
        Ok(Listing::lowest_of(keys))
    }

    fn name(&self) -> &'static str {
        NAME
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        check_keys(keys)?;
        let mut entries = self.entries.lock();
        Ok(keys.iter().map(|key| entries.live(key)).collect())
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        check_key(key)?;
        let new = new.map(|entry| self.admit(key, entry)).transpose()?;
        let mut entries = self.entries.lock();
        if entries.live(key).as_ref().map(|entry| &*entry.value) != expected {
            return Ok(false);
        }
        match new {
            Some(entry) => entries.insert(key, entry, self.capacity),
            None => entries.remove(key),
        }
        Ok(true)
    }

    async fn sweep(&self) -> Result<u64, Error> {
        let mut entries = self.entries.lock();
        let expired = entries.keys_where(|_, entry| entry.is_expired());
        expired.iter().for_each(|key| entries.remove(key));
        Ok(expired.len() as u64)
    }

    fn evictions(&self) -> u64 {
        self.entries.lock().evictions
    }
}
