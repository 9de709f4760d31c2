use std::sync::Arc;

use async_trait::async_trait;

use crate::limits::check_key;
use crate::{Entry, Error, Listing, Persistence, SharedStore, Store, TierStats};

/// The part of another store whose keys start with a prefix.
///
/// The prefix counts towards a key's 512 bytes. A sweep covers the whole store.
#[derive(Clone, Debug)]
pub struct Prefixed {
    store: SharedStore,
    prefix: String,
}

impl Prefixed {
    /// Puts `prefix` before every key, with nothing between them.
    pub fn new(store: SharedStore, prefix: impl Into<String>) -> Self {
        Self { store, prefix: prefix.into() }
    }

    fn full(&self, key: &str) -> Result<String, Error> {
        check_key(key)?;
        Ok([&self.prefix, key].concat())
    }

    fn all_full(&self, keys: &[String]) -> Result<Vec<String>, Error> {
        keys.iter().map(|key| self.full(key)).collect()
    }
}

#[async_trait]
impl Store for Prefixed {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.store.get(&self.full(key)?).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.store.put(&self.full(key)?, entry).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.store.delete(&self.full(key)?).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let page = self.store.list(&[&self.prefix, prefix].concat(), cursor).await?;
        let keys = page.keys.iter().filter_map(|key| key.strip_prefix(&self.prefix));
        Ok(Listing::new(keys.filter(|key| !key.is_empty()).map(Into::into).collect(), page.next))
    }

    fn name(&self) -> &'static str {
        self.store.name()
    }

    fn persistence(&self) -> Persistence {
        self.store.persistence()
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        self.store.contains(&self.full(key)?).await
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        self.store.get_many(&self.all_full(keys)?).await
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        let entries = entries.into_iter().map(|(key, entry)| Ok((self.full(&key)?, entry)));
        self.store.put_many(entries.collect::<Result<_, Error>>()?).await
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        self.store.delete_many(&self.all_full(keys)?).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.store.compare_and_swap(&self.full(key)?, expected, new).await
    }

    async fn sweep(&self) -> Result<u64, Error> {
        self.store.sweep().await
    }

    fn bottom_tier(&self) -> Option<SharedStore> {
        Some(Arc::new(Self::new(self.store.bottom_tier()?, &self.prefix)))
    }

    fn tier_stats(&self) -> Vec<TierStats> {
        self.store.tier_stats()
    }

    fn evictions(&self) -> u64 {
        self.store.evictions()
    }
}
