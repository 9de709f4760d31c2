//! What the caches hold, in sums.

use std::collections::BTreeMap;

use futures::TryStreamExt;
use jiff::Timestamp;
use serde::Serialize;

use super::{CacheKind, Selection, Upkeep};
use crate::Error;
use crate::engine::cache::dictionaries::digest_of;

/// The entries of one model in one part of the caches.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The name of the model, if it is known.
    pub model: Option<String>,
    /// The part of the caches.
    pub cache: CacheKind,
    /// The number of entries.
    pub entries: u64,
    /// How many of them are fresh.
    pub fresh: u64,
    /// Their size in the store.
    pub bytes: u64,
    /// Their size, decompressed.
    pub plain_bytes: u64,
    /// How many times smaller they are than that.
    pub compression: f64,
    /// When the oldest was fetched.
    pub oldest: Option<Timestamp>,
    /// When the newest was fetched.
    pub newest: Option<Timestamp>,
}

impl Stats {
    fn empty(model: Option<String>, cache: CacheKind) -> Self {
        Self {
            model,
            cache,
            entries: 0,
            fresh: 0,
            bytes: 0,
            plain_bytes: 0,
            compression: 1.0,
            oldest: None,
            newest: None,
        }
    }
}

impl Upkeep {
    /// Sums up the selected entries, by model and part of the caches.
    ///
    /// # Errors
    ///
    /// Fails if a store does.
    pub async fn stats(&self, selection: &Selection) -> Result<Vec<Stats>, Error> {
        let mut groups = BTreeMap::new();
        let mut entries = self.list(selection);
        while let Some(entry) = entries.try_next().await? {
            let stats = groups
                .entry((entry.model.clone(), entry.cache))
                .or_insert(Stats::empty(entry.model, entry.cache));
            stats.entries += 1;
            stats.fresh += u64::from(entry.fresh);
            stats.bytes += entry.bytes;
            stats.plain_bytes += entry.plain_bytes;
            stats.compression = stats.plain_bytes.max(1) as f64 / stats.bytes.max(1) as f64;
            stats.oldest = stats.oldest.into_iter().chain(entry.fetched_at).min();
            stats.newest = stats.newest.max(entry.fetched_at);
        }
        let mut stats: Vec<_> = groups.into_values().collect();
        if selection.includes_dictionaries() {
            stats.extend(self.dictionary_stats().await?);
        }
        Ok(stats)
    }

    async fn dictionary_stats(&self) -> Result<Option<Stats>, Error> {
        let Some(store) = self.store(CacheKind::Dictionaries) else { return Ok(None) };
        let mut stats = Stats::empty(None, CacheKind::Dictionaries);
        let mut keys = CacheKind::Dictionaries.keys(store);
        while let Some(key) = keys.try_next().await? {
            stats.entries += u64::from(digest_of(&key).is_some());
            stats.bytes += store.get(&key).await?.map_or(0, |entry| entry.value.len() as u64);
        }
        stats.plain_bytes = stats.bytes;
        Ok((stats.entries > 0).then_some(stats))
    }
}
