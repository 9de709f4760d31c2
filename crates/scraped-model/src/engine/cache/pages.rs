//! Reading and writing pages.
//!
//! A page that the parser rejects never replaces a stored one. It is kept beside it, under
//! `unreadable/`, for a fixed parser to read.

use bytes::Bytes;
use scraped_store::{Entry, ErrorKind, SharedStore};
use scraped_util::hex_digest;
use tracing::{Instrument, info_span};

use super::keys::PageKeys;
use super::{Cache, PAGE_SUFFIX, dictionaries, history, unreadable_key};
use crate::engine::format::{DecodeError, StoredPage};
use crate::model::item::Item;
use crate::{Error, Url, defaults};

/// A page that has just been fetched, encoded for the store.
pub(crate) struct NewPage {
    pub(crate) url: Url,
    pub(crate) bytes: Bytes,
    /// Whether the parser accepted it.
    pub(crate) is_readable: bool,
    pub(crate) is_rendered: bool,
}

impl Cache {
    fn keys_of_page(&self, item: &Item) -> PageKeys {
        let request = item.request(&self.model_settings);
        let variant = self.keys.variant(&request);
        let address = item.source.address(&item.input, &request, &self.model_settings);
        let key = |url: &Url| self.keys.of_page(address.kind, url, variant.as_deref());
        let main = key(&address.url);
        let side = address.side.as_ref().map(|side| hex_digest([&main, side]) + PAGE_SUFFIX);
        PageKeys { main, side, former: address.former_url.as_ref().map(key) }
    }

    /// Every key that the item's page may be under.
    pub(crate) fn page_keys(&self, item: &Item) -> Vec<String> {
        self.keys_of_page(item).into_vec()
    }

    pub(crate) fn variant(&self, item: &Item) -> Option<String> {
        self.keys.variant(&item.request(&self.model_settings))
    }

    pub(crate) fn page_entry(&self, bytes: Bytes) -> Entry {
        Entry::new(bytes).keep_for(self.settings.keep_pages.unwrap_or(defaults::KEEP_PAGES))
    }

    /// The item's page, then any later one that could not be parsed when it was fetched.
    pub(crate) async fn read_pages(&self, item: &Item) -> Result<Vec<StoredPage>, Error> {
        let store = self.page_store(item).filter(|_| !self.mode.ignores_entries());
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
        let reading = async {
            let Some(entry) = store.get(key).await? else { return Ok(None) };
            self.dictionaries.decode(store, entry).await.map(Some)
        };
        let page = match reading.instrument(info_span!("lookup", cache = "pages")).await {
            Ok(page) => page.transpose(),
            Err(error) if error.kind() == ErrorKind::Damaged => Err(DecodeError::from(error)),
            Err(error) => return self.read_failed(Some(url), error).map(|()| None),
        };
        page.or_else(|why| why.into_miss(key))
    }

    pub(crate) async fn save_page(&self, item: &Item, page: NewPage) -> Result<(), Error> {
        let Some(store) = self.page_store(item) else { return Ok(()) };
        let url = Some(&item.url);
        let mut key = self.key_to_save(store, item, page.is_rendered).await;
        if !page.is_readable
            && let Some(stored) = self.stored_page_key(store, item).await
        {
            key = unreadable_key(&stored);
        } else if let Err(error) = history::archive(self, store, &key, &page.bytes).await {
            self.store_failed(url, "the page's history was not saved", error)?;
        }
        let index_key = dictionaries::index_key(&page.url, Some(&item.owner()));
        let saved = self.put_page(store, &key, &index_key, page.bytes);
        let saved = saved.instrument(info_span!("save", cache = "pages")).await;
        saved.or_else(|error| self.store_failed(url, "the page was not saved", error))
    }

    async fn key_to_save(&self, store: &SharedStore, item: &Item, is_rendered: bool) -> String {
        let PageKeys { main: key, side, .. } = self.keys_of_page(item);
        let Some(side) = side else { return key };
        let would_replace_rendered = async || {
            let stored = self.read_page(store, &key, &item.url).await.ok().flatten();
            stored.is_some_and(|page| page.header.is_rendered() != Some(false))
        };
        if is_rendered || would_replace_rendered().await {
            return side;
        }
        // The side key is read first, and would hide this page. If it stays, it does until it expires.
        let _ = store.delete(&side).await;
        key
    }

    /// The key under which the item has a page, or may have one if the store cannot tell.
    async fn stored_page_key(&self, store: &SharedStore, item: &Item) -> Option<String> {
        for key in self.page_keys(item) {
            if store.contains(&key).await.unwrap_or(true) {
                return Some(key);
            }
        }
        None
    }

    /// Deletes every page that could give the item a record.
    pub(crate) async fn delete_pages(&self, item: &Item) -> Result<(), scraped_store::Error> {
        self.delete_unreadable_page(item).await?;
        let Some(store) = &self.pages else { return Ok(()) };
        store.delete_many(&self.page_keys(item)).await
    }

    /// Deletes the page that was kept beside the item's own.
    pub(crate) async fn delete_unreadable_page(
        &self,
        item: &Item,
    ) -> Result<(), scraped_store::Error> {
        let Some(store) = &self.pages else { return Ok(()) };
        let keys: Vec<_> = self.page_keys(item).iter().map(|key| unreadable_key(key)).collect();
        store.delete_many(&keys).await
    }
}
