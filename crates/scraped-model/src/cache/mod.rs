//! The two caches: their formats, and reads and writes that outlast a store's failure.

pub(crate) mod by_hand;
mod fingerprint;
pub(crate) mod history;
mod origin;
mod page_format;
pub(crate) mod record_format;

use std::sync::Arc;

use bytes::Bytes;
use futures::future::BoxFuture;
use scraped_fetch::run_blocking;
use scraped_store::{Entry, SharedStore};

pub use self::fingerprint::normalise_url;
pub(crate) use self::origin::Origin;
pub(crate) use self::page_format::{Owner, StoredPage};
use crate::digest::hex_digest;
use crate::freshness::DEFAULT_LIFETIME;
use crate::pipeline::{Answer, Item, Run};
use crate::{Client, Error, ErrorKind, EventKind, ScrapedModel, Url};

pub(crate) const PAGE_SUFFIX: &str = ".page";

/// Why stored bytes are no entry.
#[derive(Debug)]
pub(crate) enum Unreadable {
    Damaged(String),
    NewerFormat(u64),
}

impl<E: std::error::Error> From<E> for Unreadable {
    fn from(cause: E) -> Self {
        Self::Damaged(cause.to_string())
    }
}

impl Unreadable {
    pub(crate) fn error(&self, key: &str) -> Error {
        let problem = match self {
            Self::Damaged(cause) => format!("the cache entry {key} is damaged ({cause})"),
            Self::NewerFormat(format) => format!(
                "the cache entry {key} is in format {format}, which a newer version of scraped \
                 wrote; upgrade, or refresh the item to replace it"
            ),
        };
        Error::new(ErrorKind::Store, problem)
    }

    /// A damaged entry is a miss. A newer one is an error, lest it be overwritten unasked.
    pub(crate) fn into_miss<T>(self, key: &str) -> Result<Option<T>, Error> {
        match self {
            Self::Damaged(_) => {
                tracing::warn!("{}; it counts as missing", self.error(key));
                Ok(None)
            }
            Self::NewerFormat(_) => Err(self.error(key)),
        }
    }
}

impl Client {
    pub(crate) fn page_key(&self, url: &Url, is_part: bool) -> String {
        let fingerprint = (self.shared.settings.fingerprint)(url);
        let digest = hex_digest([if is_part { "part" } else { "page" }, &fingerprint]);
        format!("{digest}{PAGE_SUFFIX}")
    }

    fn caches(&self, url: &Url) -> bool {
        self.call.caches && self.shared.settings.freshness.is_cached(url)
    }

    pub(crate) fn record_store<M: ScrapedModel>(&self, item: &Item<M>) -> Option<&SharedStore> {
        self.shared.stores.records.as_ref().filter(|_| M::CACHE_RECORDS && self.caches(&item.url))
    }

    pub(crate) fn page_store<M: ScrapedModel>(&self, item: &Item<M>) -> Option<&SharedStore> {
        self.shared.stores.pages.as_ref().filter(|_| self.caches(&item.url))
    }

    pub(crate) fn page_entry(&self, bytes: Bytes) -> Entry {
        Entry::new(bytes).keep_for(self.shared.settings.keep_pages)
    }
}

pub(crate) type Lookup<M> = Result<Option<Answer<M>>, Error>;

impl Run {
    /// The stored record of each item, fresh or not, in one batched read.
    pub(crate) async fn read_records<M: ScrapedModel>(
        &self,
        items: &[Arc<Item<M>>],
    ) -> Vec<Lookup<M>> {
        let client = &self.client;
        let is_read = |item: &Item<M>| !client.call.refresh && client.record_store(item).is_some();
        let keys: Vec<String> =
            items.iter().filter(|item| is_read(item)).map(|item| item.key.clone()).collect();
        let all = |lookup: Result<(), Error>| {
            items.iter().map(|_| lookup.clone().map(|()| None)).collect()
        };
        let Some(store) = client.shared.stores.records.as_ref().filter(|_| !keys.is_empty()) else {
            return all(Ok(()));
        };
        let mut entries = match store.get_many(&keys).await {
            Ok(entries) if entries.iter().all(Option::is_none) => return all(Ok(())),
            Ok(entries) => entries.into_iter(),
            Err(error)
                if error.kind() == scraped_store::ErrorKind::InvalidKey && keys.len() > 1 =>
            {
                // One key that no store takes must not cost the others their records.
                let singly = items.iter().map(|item| self.read_alone(item));
                return futures::future::join_all(singly).await;
            }
            Err(error) => return all(self.read_failed(None, error)),
        };
        let found: Vec<_> = (items.iter())
            .map(|item| {
                (Arc::clone(item), is_read(item).then(|| entries.next()).flatten().flatten())
            })
            .collect();
        let decode = |(item, entry): (Arc<Item<M>>, Option<Entry>)| match entry {
            Some(entry) => {
                record_format::decode(&item, &entry).or_else(|why| why.into_miss(&item.key))
            }
            None => Ok(None),
        };
        let decoded = run_blocking(move || found.into_iter().map(decode).collect()).await;
        decoded.unwrap_or_else(|panicked| all(Err(panicked.into())))
    }

    /// Boxed, to end the recursion.
    fn read_alone<'a, M: ScrapedModel>(
        &'a self,
        item: &'a Arc<Item<M>>,
    ) -> BoxFuture<'a, Lookup<M>> {
        Box::pin(self.read_record(item))
    }

    pub(crate) async fn read_record<M: ScrapedModel>(&self, item: &Arc<Item<M>>) -> Lookup<M> {
        self.read_records(std::slice::from_ref(item)).await.pop().unwrap_or(Ok(None))
    }

    pub(crate) async fn save_record<M: ScrapedModel>(
        &self,
        item: &Item<M>,
        answer: &Answer<M>,
    ) -> Result<(), Error> {
        let Some(store) = self.client.record_store(item) else { return Ok(()) };
        let settings = &self.client.shared.settings;
        let keep = settings.keep_records.or_else(|| {
            let lifetime =
                settings.freshness.lifetime_of(&self.facts(item, answer.age())).duration();
            // A record that may be served stale has to outlast its lifetime.
            let factor = if settings.freshness.serves_stale() { 2 } else { 1 };
            let keep = lifetime?.saturating_mul(factor).max(DEFAULT_LIFETIME);
            (store.name() != "local").then_some(keep)
        });
        let json = record_format::encode(item, answer).map_err(|e| answer.record.unwritable(e))?;
        let entry = Entry::new(json).with_content_type("application/json").keep_for(keep);
        match store.put(&item.key, entry).await {
            Ok(()) => self.emit(|| EventKind::CacheSaved { url: item.url.clone() }),
            Err(error) => self.store_failed(Some(&item.url), "the record was not saved", error)?,
        }
        Ok(())
    }

    pub(crate) async fn read_page<M: ScrapedModel>(
        &self,
        item: &Item<M>,
    ) -> Result<Option<StoredPage>, Error> {
        let Some(store) = self.client.page_store(item).filter(|_| !self.client.call.refresh) else {
            return Ok(None);
        };
        let key = item.page_key(&self.client);
        match store.get(&key).await {
            Ok(Some(entry)) => {
                StoredPage::decode(entry).map(Some).or_else(|why| why.into_miss(&key))
            }
            Ok(None) => Ok(None),
            Err(error) if error.kind() == scraped_store::ErrorKind::Damaged => {
                Unreadable::from(error).into_miss(&key)
            }
            Err(error) => self.read_failed(Some(&item.url), error).map(|()| None),
        }
    }

    pub(crate) async fn has_page<M: ScrapedModel>(&self, item: &Item<M>) -> bool {
        let Some(store) = self.client.page_store(item) else { return false };
        store.contains(&item.page_key(&self.client)).await.unwrap_or(false)
    }

    pub(crate) async fn save_page<M: ScrapedModel>(
        &self,
        item: &Item<M>,
        bytes: Bytes,
    ) -> Result<(), Error> {
        let Some(store) = self.client.page_store(item) else { return Ok(()) };
        let key = item.page_key(&self.client);
        if let Err(error) = history::keep_earlier(&self.client, store, &key, &bytes).await {
            self.store_failed(Some(&item.url), "the page's history was not saved", error)?;
        }
        match store.put(&key, self.client.page_entry(bytes)).await {
            Ok(()) => Ok(()),
            Err(error) => self.store_failed(Some(&item.url), "the page was not saved", error),
        }
    }

    fn read_failed(&self, url: Option<&Url>, error: scraped_store::Error) -> Result<(), Error> {
        // Offline there is no fetch to fall back on, and an outage must not pass for a miss.
        if self.client.call.offline || error.kind() == scraped_store::ErrorKind::NewerFormat {
            return Err(Error::new(ErrorKind::Store, &error).with_source(error));
        }
        self.store_failed(url, "the cache could not be read", error)
    }
}
