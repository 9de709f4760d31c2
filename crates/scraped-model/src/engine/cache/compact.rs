//! Compressing a page against the best of its dictionaries.

use std::sync::Arc;

use bytes::Bytes;
use scraped_fetch::run_blocking;
use scraped_store::{Entry, SharedStore};

use super::Cache;
use super::dictionaries::IndexEntry;
use crate::engine::format::{Dictionary, StoredPage};
use crate::{Error, ErrorKind};

/// Each try costs milliseconds, which a scrape has few of.
const TRIES_FOR_A_NEW_PAGE: usize = 3;

/// A page's body, compressed against a dictionary.
pub(crate) struct Compressed {
    dictionary: Arc<Dictionary>,
    pub(crate) body: Vec<u8>,
}

impl Cache {
    /// Writes a new page, in format 2 if its index offers a dictionary that makes it smaller.
    pub(super) async fn put_page(
        &self,
        store: &SharedStore,
        key: &str,
        index_key: &str,
        plain: Bytes,
    ) -> Result<(), scraped_store::Error> {
        // Whatever fails here, the plain page serves as well.
        let index = self.dictionaries.recent_index(store, index_key).await.unwrap_or_default();
        if !index.is_empty()
            && let Ok(Some((bytes, digest))) =
                Box::pin(self.compact_new_page(store, index, plain.clone())).await
        {
            store.put(key, self.page_entry(bytes)).await?;
            let index = self.dictionaries.read_index(store, index_key).await.unwrap_or_default();
            if index.iter().any(|entry| entry.digest == digest) {
                return Ok(());
            }
        }
        store.put(key, self.page_entry(plain)).await
    }

    async fn compact_new_page(
        &self,
        store: &SharedStore,
        index: Vec<IndexEntry>,
        plain: Bytes,
    ) -> Result<Option<(Bytes, String)>, Error> {
        let Ok(page) = StoredPage::decode(Entry::new(plain)) else { return Ok(None) };
        let body = self.body_of(&page).await?;
        let goal = page.entry.value.len() / 4;
        let best = self.compress(store, index, &body, goal, TRIES_FOR_A_NEW_PAGE).await?;
        let Some(best) = best else { return Ok(None) };
        let digest = best.dictionary.digest.clone();
        let bytes = self.encode_compact(&page, best, body).await?;
        // This process may have loaded a dictionary that the store has since lost.
        let is_stored = store.contains(&super::dictionaries::dictionary_key(&digest)).await?;
        Ok(bytes.filter(|_| is_stored).map(|bytes| (bytes, digest)))
    }

    pub(crate) async fn body_of(&self, page: &StoredPage) -> Result<Bytes, Error> {
        let page = page.clone();
        let limits = self.limits;
        run_blocking(move || Ok(page.page(limits)?.bytes().clone())).await?
    }

    /// Tries the dictionaries, nearest in size first, until one reaches `goal` bytes.
    pub(crate) async fn compress(
        &self,
        store: &SharedStore,
        mut index: Vec<IndexEntry>,
        body: &Bytes,
        goal: usize,
        tries: usize,
    ) -> Result<Option<Compressed>, Error> {
        index.sort_by_key(|entry| entry.size.abs_diff(body.len()));
        let mut best: Option<Compressed> = None;
        for entry in index.iter().take(tries) {
            let Ok(dictionary) = self.dictionaries.get(store, &entry.digest).await? else {
                continue;
            };
            let body = body.clone();
            let compress =
                move || dictionary.compress(&body).map(|body| Compressed { dictionary, body });
            let tried = run_blocking(compress).await?.map_err(cannot_compress)?;
            best = best.into_iter().chain([tried]).min_by_key(|it| it.body.len());
            if best.as_ref().is_some_and(|best| best.body.len() <= goal) {
                break;
            }
        }
        Ok(best)
    }

    /// The page in format 2, once that has decoded to `body` again. `None` if it is no smaller.
    pub(crate) async fn encode_compact(
        &self,
        page: &StoredPage,
        compressed: Compressed,
        body: Bytes,
    ) -> Result<Option<Bytes>, Error> {
        let bytes = page
            .encode_compact(&compressed.dictionary, &compressed.body)
            .map_err(cannot_compress)?;
        if bytes.len() >= page.entry.value.len() {
            return Ok(None);
        }
        let again = StoredPage::decode(Entry::new(bytes.clone())).ok();
        match again.map(|again| again.with_dictionary(compressed.dictionary)) {
            Some(again) if self.body_of(&again).await? == body => Ok(Some(bytes)),
            _ => Err(Error::at(
                ErrorKind::Store,
                &page.header.url,
                "the compacted page differs from the original",
            )),
        }
    }
}

pub(crate) fn cannot_compress(cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Store, format!("the page cannot be compressed ({cause})"))
}
