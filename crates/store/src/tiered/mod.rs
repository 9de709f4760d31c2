mod clock;

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use async_trait::async_trait;
use futures::stream::{self, StreamExt, TryStreamExt};

use crate::breaker::without_timeout;
use crate::limits::check_key;
use crate::store::{BATCH_CONCURRENCY, last_of_each_key};
use crate::{Entry, Error, ErrorKind, Listing, Persistence, SharedStore, Store, TierStats};
use clock::{ClockSnapshot, WriteClock};

/// Fast stores in front of a slow one.
///
/// A read takes the first hit, and copies it to the tiers above with the lifetime that is left.
/// A write goes to the bottom tier and, once it is there, to the others. Only the bottom tier's
/// failures fail a read or a write; those of the others are warnings.
///
/// A copy is served until it expires or is evicted, whatever other machines write below it.
///
/// ```
/// use std::sync::Arc;
/// use scraped_store::{LocalStore, MemoryStore, Tiered};
///
/// let store = Tiered::new(Arc::new(MemoryStore::new().max_size(64 << 20)))
///     .then(Arc::new(LocalStore::new("cache")));
/// ```
pub struct Tiered {
    upper: Vec<Tier>,
    bottom: Tier,
    clock: WriteClock,
}

struct Tier {
    store: SharedStore,
    hits: AtomicU64,
    misses: AtomicU64,
}

impl Tier {
    fn new(store: SharedStore) -> Self {
        Self { store, hits: AtomicU64::new(0), misses: AtomicU64::new(0) }
    }

    fn count(&self, found: Option<Entry>) -> Option<Entry> {
        if found.is_some() { &self.hits } else { &self.misses }.fetch_add(1, Relaxed);
        found.map(|entry| Entry { tier: entry.tier.or(Some(self.store.name())), ..entry })
    }

    /// Stores copies of the entries at these indexes of `keys`, and leaves no outdated one.
    async fn copy(&self, keys: &[String], entries: &[(usize, Entry)], reading: &ClockSnapshot<'_>) {
        let copies = entries.iter().map(|(index, entry)| (keys[*index].clone(), entry.clone()));
        let mut failed = vec![false; entries.len()];
        match self.store.put_many(copies.collect()).await {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::TooLarge => {
                for ((index, entry), failed) in entries.iter().zip(&mut failed) {
                    *failed = self.store.put(&keys[*index], entry.clone()).await.is_err();
                }
            }
            Err(error) => {
                warn(&error);
                failed.fill(true);
            }
        }
        let outdated: Vec<String> = entries
            .iter()
            .zip(failed)
            .filter(|((index, _), failed)| *failed || reading.is_overtaken(*index))
            .map(|((index, _), _)| keys[*index].clone())
            .collect();
        if !outdated.is_empty() {
            self.store.delete_many(&outdated).await.unwrap_or_else(|error| warn(&error));
        }
    }
}

fn warn(error: &Error) {
    tracing::warn!("passing over a tier: {error}");
}

impl Tiered {
    /// Starts with the fastest tier.
    pub fn new(top: SharedStore) -> Self {
        Self { upper: Vec::new(), bottom: Tier::new(top), clock: WriteClock::new() }
    }

    /// Adds a tier below those so far.
    #[must_use]
    pub fn then(mut self, store: SharedStore) -> Self {
        self.upper.push(std::mem::replace(&mut self.bottom, Tier::new(store)));
        self
    }

    fn tier(&self, depth: usize) -> &Tier {
        self.upper.get(depth).unwrap_or(&self.bottom)
    }

    fn tiers(&self) -> impl Iterator<Item = &Tier> {
        self.upper.iter().chain([&self.bottom])
    }

    async fn fill_above(
        &self,
        depth: usize,
        keys: &[String],
        entries: &[(usize, Entry)],
        reading: &ClockSnapshot<'_>,
    ) {
        if !entries.is_empty() {
            for tier in self.upper[..depth].iter().rev() {
                tier.copy(keys, entries, reading).await;
            }
        }
    }

    /// Drops the copies of keys that have changed in the bottom tier.
    async fn drop_copies(&self, keys: &[String]) -> Result<(), Error> {
        let mut outcome = Ok(());
        for tier in self.upper.iter().rev() {
            self.clock.read(keys).count_write();
            outcome = outcome.and(tier.store.delete_many(keys).await);
        }
        outcome
    }

    async fn is_held_from(&self, depth: usize, key: &str) -> Result<bool, Error> {
        for tier in self.upper.iter().skip(depth) {
            if tier.store.contains(key).await.inspect_err(warn).unwrap_or(false) {
                return Ok(true);
            }
        }
        self.bottom.store.contains(key).await
    }
}

impl fmt::Debug for Tiered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.tiers().map(|tier| &tier.store)).finish()
    }
}

#[async_trait]
impl Store for Tiered {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        check_key(key)?;
        let keys = [key.to_owned()];
        let reading = self.clock.read(&keys);
        for depth in 0..=self.upper.len() {
            let found = match self.tier(depth).store.get(key).await {
                Err(error) if depth == self.upper.len() => return Err(error),
                found => found.inspect_err(warn).unwrap_or(None),
            };
            if let Some(entry) = self.tier(depth).count(found) {
                self.fill_above(depth, &keys, &[(0, entry.clone())], &reading).await;
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        let keys = [key.to_owned()];
        let mut reading = self.clock.read(&keys);
        self.bottom.store.put(key, entry.clone()).await?;
        reading.count_write();
        self.fill_above(self.upper.len(), &keys, &[(0, entry)], &reading).await;
        Ok(())
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        let deleted = self.bottom.store.delete(key).await;
        deleted.and(self.drop_copies(&[key.to_owned()]).await)
    }

    // From the bottom up, so that clearing the store also clears copies whose original is gone.
    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let position = cursor.map(|cursor| {
            let (depth, inner) = match cursor.split_once(':') {
                Some((depth, inner)) => (depth, Some(inner)),
                None => (cursor, None),
            };
            depth.parse().map(|depth| (depth, inner)).map_err(|_| {
                Error::new(ErrorKind::Other, format!("{cursor:?} is not a cursor of this store"))
            })
        });
        let (depth, inner) = position.transpose()?.unwrap_or((self.upper.len(), None));
        let Listing { mut keys, next } = self.tier(depth).store.list(prefix, inner).await?;
        if depth < self.upper.len() {
            let unlisted = stream::iter(keys).map(|key| async move {
                Ok::<_, Error>((!self.is_held_from(depth + 1, &key).await?).then_some(key))
            });
            let unlisted: Vec<_> =
                without_timeout(unlisted.buffered(BATCH_CONCURRENCY).try_collect()).await?;
            keys = unlisted.into_iter().flatten().collect();
        }
        let tier_above = || depth.checked_sub(1).map(|depth| depth.to_string());
        Ok(Listing::new(keys, next.map(|inner| format!("{depth}:{inner}")).or_else(tier_above)))
    }

    fn name(&self) -> &'static str {
        self.bottom.store.name()
    }

    fn persistence(&self) -> Persistence {
        self.bottom.store.persistence()
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        check_key(key)?;
        self.is_held_from(0, key).await
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        let reading = self.clock.read(keys);
        let mut entries = vec![None; keys.len()];
        for depth in 0..=self.upper.len() {
            let missing: Vec<usize> =
                (0..keys.len()).filter(|index| entries[*index].is_none()).collect();
            if missing.is_empty() {
                break;
            }
            let wanted: Vec<String> = missing.iter().map(|index| keys[*index].clone()).collect();
            let tier = self.tier(depth);
            let found = match tier.store.get_many(&wanted).await {
                Err(error) if depth == self.upper.len() => return Err(error),
                found => found.inspect_err(warn).unwrap_or_else(|_| vec![None; wanted.len()]),
            };
            let hits: Vec<_> = missing
                .into_iter()
                .zip(found)
                .filter_map(|(index, found)| Some((index, tier.count(found)?)))
                .collect();
            self.fill_above(depth, keys, &hits, &reading).await;
            for (index, entry) in hits {
                entries[index] = Some(entry);
            }
        }
        Ok(entries)
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        let entries = last_of_each_key(entries);
        let (keys, copies): (Vec<_>, Vec<_>) = entries.iter().cloned().unzip();
        let mut reading = self.clock.read(&keys);
        if let Err(error) = self.bottom.store.put_many(entries).await {
            // Part of the batch may have been written.
            let _ = self.drop_copies(&keys).await;
            return Err(error);
        }
        reading.count_write();
        let copies: Vec<_> = copies.into_iter().enumerate().collect();
        self.fill_above(self.upper.len(), &keys, &copies, &reading).await;
        Ok(())
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        let deleted = self.bottom.store.delete_many(keys).await;
        deleted.and(self.drop_copies(keys).await)
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        let swapped = self.bottom.store.compare_and_swap(key, expected, new).await?;
        // Also after a refusal, which may mean that the caller read an outdated copy.
        self.drop_copies(&[key.to_owned()]).await.unwrap_or_else(|error| warn(&error));
        Ok(swapped)
    }

    async fn sweep(&self) -> Result<u64, Error> {
        let mut removed = 0;
        for depth in 0..=self.upper.len() {
            removed += self.tier(depth).store.sweep().await?;
        }
        Ok(removed)
    }

    fn bottom_tier(&self) -> Option<SharedStore> {
        Some(self.bottom.store.bottom_tier().unwrap_or_else(|| self.bottom.store.clone()))
    }

    fn tier_stats(&self) -> Vec<TierStats> {
        let stats = self.tiers().map(|tier| TierStats {
            name: tier.store.name(),
            hits: tier.hits.load(Relaxed),
            misses: tier.misses.load(Relaxed),
            evictions: tier.store.evictions(),
        });
        stats.collect()
    }

    fn evictions(&self) -> u64 {
        self.tiers().map(|tier| tier.store.evictions()).sum()
    }
}
