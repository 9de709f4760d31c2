//! Rewriting stored pages against shared dictionaries.

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use scraped_fetch::run_blocking;
use scraped_store::{Entry, SharedStore};
use serde::Serialize;
use tokio::sync::Mutex;

use super::reclaim::DictionaryLock;
use super::{CacheEntry, CacheKind, Selection, Upkeep, pages_at_once};
use crate::engine::cache::Cache;
use crate::engine::cache::compact::{Compressed, cannot_compress};
use crate::engine::cache::dictionaries::{IndexEntry, dictionary_key, index_key, shared_tier};
use crate::engine::format::dictionary::LEVEL;
use crate::engine::format::{Dictionary, StoredPage};
use crate::{Error, ErrorKind};

/// For one model on one site.
const MAX_DICTIONARIES: usize = 16;
/// Of a smaller page, the header is most.
const MIN_DICTIONARY_BYTES: usize = 1024;
/// On real shop pages, one of the same layout leaves 15 to 35% of a page's compressed size, and one
/// of another layout 45% or more.
const SAME_LAYOUT_PERCENT: usize = 40;

/// What [`Upkeep::compact`] did.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Compacted {
    /// Pages that were rewritten.
    pub compacted: u64,
    /// Pages that were compact already, would not shrink, or were replaced meanwhile.
    pub unchanged: u64,
    /// The stored size of all those pages before.
    pub bytes_before: u64,
    /// Their size now, with the new dictionaries.
    pub bytes_after: u64,
    /// Dictionaries that were added.
    pub dictionaries_added: u64,
    /// Dictionaries that were deleted, as no page needed them.
    pub dictionaries_deleted: u64,
    /// The pages that could not be read. They are as they were.
    pub failed: Vec<Error>,
}

impl Upkeep {
    /// Rewrites the selected pages against dictionaries that pages of one layout share. From then
    /// on, new pages use those dictionaries too. Release 0.1.0 cannot read a compacted page.
    ///
    /// A page is replaced only after its new form has decoded to the same body, and only if nothing
    /// else has replaced it. So this can be stopped at any time, and can run beside a scrape.
    ///
    /// ```no_run
    /// # use scraped_model::{Client, upkeep::Selection};
    /// # async fn example(client: &Client) -> Result<(), scraped_model::Error> {
    /// let report = client.upkeep().compact(&Selection::all(), |_so_far| {}).await?;
    /// println!("{} bytes, down from {}", report.bytes_after, report.bytes_before);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the store does, or if another process is compacting it.
    pub async fn compact(
        &self,
        selection: &Selection,
        mut on_progress: impl FnMut(&Compacted),
    ) -> Result<Compacted, Error> {
        let mut report = Compacted::default();
        let Some(store) = self.store(CacheKind::Pages) else { return Ok(report) };
        let lock = DictionaryLock::try_acquire(store).await?.ok_or_else(|| {
            Error::new(
                ErrorKind::Store,
                "another process is compacting this page cache; wait for it to end",
            )
        })?;
        if matches!(lock, DictionaryLock::Unsupported) {
            tracing::warn!(
                "this store cannot compare and swap; write to it from nowhere else until compaction ends"
            );
        }
        let compaction =
            Compaction { cache: &self.pipeline.cache, store, lock: &lock, added: Mutex::default() };
        let parts = CacheKind::OF_PAGES
            .map(|kind| self.entries_in(Some(shared_tier(store)), kind, selection));
        let entries = futures::stream::iter(parts).flatten();
        let mut outcomes =
            entries.map_ok(|entry| compaction.run(entry)).try_buffer_unordered(pages_at_once());
        while let Some(outcome) = outcomes.try_next().await? {
            match outcome {
                Ok(Sizes { before, after }) => {
                    if after < before {
                        report.compacted += 1;
                    } else {
                        report.unchanged += 1;
                    }
                    report.bytes_before += before;
                    report.bytes_after += after;
                }
                Err(error) => report.failed.push(error),
            }
            on_progress(&report);
        }
        drop(outcomes);
        let added = compaction.added.into_inner();
        report.dictionaries_added = added.len() as u64;
        report.bytes_after += added.iter().sum::<u64>();
        report.dictionaries_deleted = self.reclaim(store, &lock).await?;
        lock.release().await;
        Ok(report)
    }
}

struct Compaction<'a> {
    cache: &'a Cache,
    store: &'a SharedStore,
    lock: &'a DictionaryLock,
    /// The stored size of each new dictionary. It is locked while one is added.
    added: Mutex<Vec<u64>>,
}

struct Sizes {
    before: u64,
    after: u64,
}

impl Compaction<'_> {
    /// The outer error ends the compaction, and the inner one concerns this page alone.
    async fn run(&self, entry: CacheEntry) -> Result<Result<Sizes, Error>, Error> {
        let unchanged = Sizes { before: entry.bytes, after: entry.bytes };
        let Some(page) = entry.page else {
            return Ok(Err(Error::new(ErrorKind::Store, entry.problem.unwrap_or_default())));
        };
        if page.header.dictionary.is_some() {
            return Ok(Ok(unchanged));
        }
        let body = match self.cache.body_of(&page).await {
            Ok(body) => body,
            Err(error) => return Ok(Err(error)),
        };
        let Some(best) = self.compress(&page, &body).await? else { return Ok(Ok(unchanged)) };
        let Some(bytes) = self.cache.encode_compact(&page, best, body).await? else {
            return Ok(Ok(unchanged));
        };
        let after = bytes.len() as u64;
        let is_replaced = self.replace(&entry.key, page.entry, bytes).await?;
        Ok(Ok(if is_replaced { Sizes { after, ..unchanged } } else { unchanged }))
    }

    /// A page of a new layout becomes a dictionary, which takes no more room than the page did.
    async fn compress(&self, page: &StoredPage, body: &Bytes) -> Result<Option<Compressed>, Error> {
        let Self { cache, store, .. } = *self;
        let key = index_key(&page.header.url, page.header.owner.as_ref());
        let plain = body.clone();
        let alone = run_blocking(move || zstd::bulk::compress(&plain, LEVEL))
            .await?
            .map_err(cannot_compress)?
            .len();
        let goal = alone * SAME_LAYOUT_PERCENT / 100;
        // An image does not compress, and has nothing that others could share.
        let is_suitable = body.len() >= MIN_DICTIONARY_BYTES && alone < body.len() * 9 / 10;
        let mut index = cache.dictionaries.recent_index(store, &key).await?;
        loop {
            let best =
                cache.compress(store, index.clone(), body, alone / 4, MAX_DICTIONARIES).await?;
            if best.as_ref().is_some_and(|it| it.body.len() <= goal)
                || !is_suitable
                || index.len() >= MAX_DICTIONARIES
            {
                return Ok(best);
            }
            let mut added = self.added.lock().await;
            let current = cache.dictionaries.read_index(store, &key).await?;
            if current != index {
                index = current;
                continue;
            }
            let Some((entry, size)) = self.store_dictionary(body.clone()).await? else {
                return Ok(best);
            };
            index.retain(|other| *other != entry);
            index.push(entry.clone());
            cache.dictionaries.write_index(store, &key, index).await?;
            added.push(size);
            return cache.compress(store, vec![entry], body, 0, 1).await;
        }
    }

    async fn store_dictionary(&self, body: Bytes) -> Result<Option<(IndexEntry, u64)>, Error> {
        let encode = move || Dictionary::new(body).map(|it| (it.encode(), it));
        let Some((stored, dictionary)) = run_blocking(encode).await? else { return Ok(None) };
        let stored = stored.map_err(cannot_compress)?;
        let size = stored.len() as u64;
        self.lock.check()?;
        self.store.put(&dictionary_key(&dictionary.digest), Entry::new(stored)).await?;
        Ok(Some((IndexEntry { size: dictionary.size(), digest: dictionary.digest }, size)))
    }

    async fn replace(&self, key: &str, old: Entry, bytes: Bytes) -> Result<bool, Error> {
        self.lock.check()?;
        let mut new = old.clone();
        new.value = bytes;
        if matches!(self.lock, DictionaryLock::Leased(_)) {
            return Ok(self.store.compare_and_swap(key, Some(&old.value), Some(new)).await?);
        }
        let is_same =
            shared_tier(self.store).get(key).await?.is_some_and(|now| now.value == old.value);
        if is_same {
            self.store.put(key, new).await?;
        }
        Ok(is_same)
    }
}
