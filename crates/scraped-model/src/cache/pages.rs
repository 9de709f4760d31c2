//! Reading and writing pages.
//!
//! A page that the parser rejects never replaces a stored one. It is kept beside it, under
//! `unreadable/`, for a fixed parser to read.
//!
//! A server's answer is the same for every fragment of a URL, but what a browser makes of it is
//! not, and is not the server's bytes either. So a rendered page with a fragment, and bytes whose
//! URL has a rendered page, are kept under a variant key.

use std::time::Duration;

use bytes::Bytes;
use scraped_store::{Entry, ErrorKind, SharedStore};
use scraped_util::hex_digest;
use tracing::{Instrument, info_span};

use super::{Cache, PAGE_SUFFIX, history, unreadable_key};
use crate::format::{DecodeError, StoredPage};
use crate::freshness::CacheMode;
use crate::item::Item;
use crate::{Error, ScrapedModel, Url, normalise_url};

const DEFAULT_KEEP: Duration = Duration::from_hours(999 * 24);

impl Cache {
    fn page_key<M: ScrapedModel>(&self, item: &Item<M>) -> String {
        match item.catalog {
            Some(catalog) => {
                self.key_of_url(&catalog.part_key_url(&item.model, &self.models), true)
            }
            None => self.key_of_url(item.request(&self.models).url(), false),
        }
    }

    fn variant_key<M: ScrapedModel>(&self, item: &Item<M>) -> Option<String> {
        let request = item.catalog.is_none().then(|| item.request(&self.models))?;
        let variant = match request.url().fragment() {
            _ if request.is_bytes() => (!M::CACHE_RECORDS).then(|| "bytes".to_owned())?,
            fragment => format!("#{}", fragment?),
        };
        Some(hex_digest([self.page_key(item), variant]) + PAGE_SUFFIX)
    }

    /// The keys that its page may be saved under, then any that an earlier version of its model
    /// used.
    pub(crate) fn page_keys<M: ScrapedModel>(&self, item: &Item<M>) -> Vec<String> {
        let former = item.model.former_url().filter(|_| item.catalog.is_none());
        let former = former.map(|url| self.key_of_url(&url, false));
        let keys = [self.variant_key(item), Some(self.page_key(item)), former];
        let mut keys: Vec<_> = keys.into_iter().flatten().collect();
        keys.dedup();
        keys
    }

    pub(crate) fn key_of_url(&self, url: &Url, is_catalog_part: bool) -> String {
        let fingerprint = self.settings.fingerprint.as_deref().unwrap_or(&normalise_url)(url);
        hex_digest([if is_catalog_part { "part" } else { "page" }, &fingerprint]) + PAGE_SUFFIX
    }

    pub(crate) fn page_entry(&self, bytes: Bytes) -> Entry {
        Entry::new(bytes).keep_for(self.settings.keep_pages.unwrap_or(DEFAULT_KEEP))
    }

    /// The item's page, then any later one that could not be parsed when it was fetched.
    pub(crate) async fn read_pages<M: ScrapedModel>(
        &self,
        item: &Item<M>,
    ) -> Result<Vec<StoredPage>, Error> {
        let store = self.page_store(item).filter(|_| self.mode != CacheMode::Refresh);
        let Some(store) = store else { return Ok(Vec::new()) };
        for key in self.page_keys(item) {
            let Some(page) = self.read_page(store, &key, &item.url).await? else { continue };
            let unreadable = self.read_page(store, &unreadable_key(&key), &item.url).await?;
            let later = unreadable.filter(|other| other.header.fetched_at > page.header.fetched_at);
            return Ok([page].into_iter().chain(later).collect());
        }
        Ok(Vec::new())
    }

    async fn read_page(
        &self,
        store: &SharedStore,
        key: &str,
        url: &Url,
    ) -> Result<Option<StoredPage>, Error> {
        let page = match store.get(key).instrument(info_span!("lookup", cache = "pages")).await {
            Ok(entry) => entry.map(StoredPage::decode).transpose(),
            Err(error) if error.kind() == ErrorKind::Damaged => Err(DecodeError::from(error)),
            Err(error) => return self.read_failed(Some(url), error).map(|()| None),
        };
        page.or_else(|why| why.into_miss(key))
    }

    pub(crate) async fn save_page<M: ScrapedModel>(
        &self,
        item: &Item<M>,
        bytes: Bytes,
        is_readable: bool,
        is_rendered: bool,
    ) -> Result<(), Error> {
        let Some(store) = self.page_store(item) else { return Ok(()) };
        let (mut key, url) = (self.key_to_save(store, item, is_rendered).await, Some(&item.url));
        if !is_readable && let Some(stored) = self.stored_page_key(store, item).await {
            key = unreadable_key(&stored);
        } else if let Err(error) = history::archive(self, store, &key, &bytes).await {
            self.store_failed(url, "the page's history was not saved", error)?;
        }
        let saved = store.put(&key, self.page_entry(bytes));
        let saved = saved.instrument(info_span!("save", cache = "pages")).await;
        saved.or_else(|error| self.store_failed(url, "the page was not saved", error))
    }

    async fn key_to_save<M: ScrapedModel>(
        &self,
        store: &SharedStore,
        item: &Item<M>,
        is_rendered: bool,
    ) -> String {
        let key = self.page_key(item);
        let Some(variant) = self.variant_key(item) else { return key };
        let would_replace_rendered = async || {
            let stored = self.read_page(store, &key, &item.url).await.ok().flatten();
            stored.is_some_and(|page| page.header.is_rendered() != Some(false))
        };
        if is_rendered || would_replace_rendered().await {
            return variant;
        }
        // It is read first. If it stays, it is only fetched again when it has expired.
        let _ = store.delete(&variant).await;
        key
    }

    /// The key under which the item has a page, or may have one if the store cannot tell.
    async fn stored_page_key<M: ScrapedModel>(
        &self,
        store: &SharedStore,
        item: &Item<M>,
    ) -> Option<String> {
        for key in self.page_keys(item) {
            if store.contains(&key).await.unwrap_or(true) {
                return Some(key);
            }
        }
        None
    }

    /// Deletes the page that was kept beside the item's own.
    pub(crate) async fn delete_unreadable_page<M: ScrapedModel>(
        &self,
        item: &Item<M>,
    ) -> Result<(), scraped_store::Error> {
        let Some(store) = &self.pages else { return Ok(()) };
        let keys: Vec<_> = self.page_keys(item).iter().map(|key| unreadable_key(key)).collect();
        store.delete_many(&keys).await
    }
}
