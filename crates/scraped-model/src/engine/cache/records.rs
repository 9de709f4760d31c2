//! Reading and writing records.

use std::sync::Arc;
use std::time::Duration;

use futures::future::{BoxFuture, join_all};
use scraped_fetch::run_blocking;
use scraped_store::{Entry, ErrorKind, Persistence, SharedStore};
use tracing::{Instrument, info_span};

use super::{Cache, Lookup, scraperator};
use crate::engine::format::RecordEntry;
use crate::engine::format::record::{decode, encode};
use crate::model::item::Item;
use crate::{Error, EventKind, defaults};

impl Cache {
    /// The stored record of each item, fresh or not, in one batched read. One with another parser
    /// fingerprint is missing.
    pub(crate) async fn read_records(&self, items: &[Arc<Item>]) -> Vec<Lookup> {
        let current = |lookup: Lookup| Ok(lookup?.filter(RecordEntry::has_current_fingerprint));
        let mut lookups: Vec<_> =
            self.read_records_of_any_parser(items).await.into_iter().map(current).collect();
        if items.iter().any(|item| item.is_from_catalog()) {
            Box::pin(scraperator::fill_gaps(self, items, &mut lookups)).await;
        }
        lookups
    }

    /// The stored record of each item, whatever its parser fingerprint.
    pub(crate) async fn read_records_of_any_parser(&self, items: &[Arc<Item>]) -> Vec<Lookup> {
        let is_read =
            |item: &Item| !self.mode.ignores_entries() && self.record_store(item).is_some();
        let wanted = items.iter().filter(|item| is_read(item));
        let keys: Vec<_> = wanted.map(|item| self.keys.of_record(item).into_owned()).collect();
        let for_all = |lookup: Lookup| vec![lookup; items.len()];
        let Some(store) = self.records.as_ref().filter(|_| !keys.is_empty()) else {
            return for_all(Ok(None));
        };
        let span = info_span!("lookup", cache = "records", keys = keys.len());
        let mut entries = match store.get_many(&keys).instrument(span).await {
            Ok(entries) if entries.iter().all(Option::is_none) => return for_all(Ok(None)),
            Ok(entries) => entries.into_iter(),
            // One invalid key must not cost the other items their records.
            Err(error) if error.kind() == ErrorKind::InvalidKey && keys.len() > 1 => {
                return join_all(items.iter().map(|item| self.read_record(item))).await;
            }
            Err(error) => return for_all(self.read_failed(None, error).map(|()| None)),
        };
        let mut next_entry = |item| if is_read(item) { entries.next().flatten() } else { None };
        let found: Vec<_> = items.iter().map(|item| (Arc::clone(item), next_entry(item))).collect();
        let to_lookup = |(item, entry): (Arc<Item>, Option<Entry>)| match entry {
            Some(entry) => decode(&item, &entry).or_else(|why| why.into_miss(&item.key)),
            None => Ok(None),
        };
        let decoded = run_blocking(move || found.into_iter().map(to_lookup).collect()).await;
        decoded.unwrap_or_else(|panicked| for_all(Err(panicked.into())))
    }

    /// Boxed, because `read_records_of_any_parser` calls it.
    pub(crate) fn read_record<'a>(&'a self, item: &'a Arc<Item>) -> BoxFuture<'a, Lookup> {
        Box::pin(async { self.read_records(std::slice::from_ref(item)).await.swap_remove(0) })
    }

    /// The stored record, in any mode. One that cannot be read is missing, with no report.
    pub(crate) async fn peek_record(&self, item: &Item) -> Option<RecordEntry> {
        let store = self.record_store(item)?;
        let entry = store.get(&self.keys.of_record(item)).await.unwrap_or_default()?;
        decode(item, &entry).unwrap_or_default()
    }

    pub(crate) async fn delete_record(&self, item: &Item) -> Result<(), Error> {
        let store = self.records.as_ref().filter(|_| item.model().caches_records());
        let Some(store) = store else { return Ok(()) };
        if item.is_from_catalog() {
            scraperator::delete(self, store, item).await?;
        }
        Ok(store.delete(&self.keys.of_record(item)).await?)
    }

    pub(crate) async fn save_record(&self, item: &Item, entry: &RecordEntry) -> Result<(), Error> {
        let store = self.record_store(item).filter(|_| item.is_repeatable(&self.model_settings));
        let Some(store) = store else { return Ok(()) };
        let keep = self.time_to_keep(store, item, entry);
        let json = encode(item, entry).map_err(|cause| entry.record.unwritable(cause))?;
        let stored = Entry::new(json).with_content_type("application/json").keep_for(keep);
        let key = self.keys.of_record(item);
        let saved = store.put(&key, stored).instrument(info_span!("save", cache = "records")).await;
        match saved {
            Ok(()) => self.reporter.emit(|| EventKind::CacheSaved { url: item.url.clone() }),
            Err(error) => self.store_failed(Some(&item.url), "the record was not saved", error)?,
        }
        Ok(())
    }

    /// `None` keeps it for ever: in a directory, or if its lifetime has no end.
    fn time_to_keep(
        &self,
        store: &SharedStore,
        item: &Item,
        entry: &RecordEntry,
    ) -> Option<Duration> {
        if self.settings.keep_records.is_some() {
            return self.settings.keep_records;
        }
        if store.persistence() == Persistence::Directory {
            return None;
        }
        let lifetime = self.policy(item).lifetime(entry.age()).duration()?;
        // A record that may be served stale has to outlast its lifetime.
        let factor = if self.settings.freshness.serves_stale() { 2 } else { 1 };
        Some(lifetime.saturating_mul(factor).max(defaults::LIFETIME))
    }
}
