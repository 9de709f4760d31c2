//! The dictionaries of a compacted page cache, and the indexes that offer them to new pages.
//!
//! A dictionary is deleted only after it has left its index and a later scan has found no page that
//! needs it. A writer checks the index after it has written its page. So either the scan sees the
//! page, or the writer sees that the dictionary is going and writes the page again without it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use scraped_fetch::run_blocking;
use scraped_store::{Entry, Error, ErrorKind, PINNED_SUFFIX, SharedStore};
use scraped_util::{SingleFlight, hex_digest};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::Url;
use crate::engine::format::{DecodeError, Dictionary, StoredPage, decode_json};
use crate::model::item::Owner;

pub(crate) const PREFIX: &str = "dictionaries/";
const INDEX_FORMAT: u64 = 1;
/// A running scrape notices a compaction within this time.
const INDEX_LIFETIME: Duration = Duration::from_mins(5);
const MAX_LOADED: usize = 32;
const MAX_INDEXES: usize = 4096;

pub(crate) fn dictionary_key(digest: &str) -> String {
    format!("{PREFIX}{digest}{PINNED_SUFFIX}")
}

/// The digest in a dictionary's key. An index has none.
pub(crate) fn digest_of(key: &str) -> Option<&str> {
    let name = key.strip_prefix(PREFIX)?.strip_suffix(PINNED_SUFFIX)?;
    (name.len() == 32 && name.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(name)
}

/// The pages of one model on one site, under any of its domains, share an index.
pub(crate) fn index_key(url: &Url, owner: Option<&Owner>) -> String {
    let domain = url.domain().and_then(psl::domain_str).and_then(|it| it.split('.').next());
    let model = owner.map_or("", |owner| &owner.model);
    let is_catalog = owner.is_some_and(|owner| owner.catalog);
    let site = domain.or(url.host_str()).unwrap_or_default();
    let name = hex_digest([site, model, if is_catalog { "part" } else { "page" }]);
    format!("{PREFIX}{name}.index{PINNED_SUFFIX}")
}

pub(crate) fn is_index_key(key: &str) -> bool {
    key.starts_with(PREFIX)
        && key.strip_suffix(PINNED_SUFFIX).is_some_and(|it| it.ends_with(".index"))
}

/// The tier that every machine sees.
pub(crate) fn shared_tier(store: &SharedStore) -> SharedStore {
    store.bottom_tier().unwrap_or_else(|| Arc::clone(store))
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct IndexEntry {
    pub(crate) digest: String,
    pub(crate) size: usize,
}

#[derive(Serialize, Deserialize)]
struct Index {
    format: u64,
    dictionaries: Vec<IndexEntry>,
}

/// What one client has read of them.
#[derive(Default)]
pub(crate) struct Dictionaries {
    loaded: Mutex<HashMap<String, Arc<Dictionary>>>,
    indexes: Mutex<HashMap<String, (Instant, Vec<IndexEntry>)>>,
    index_reads: SingleFlight,
}

impl Dictionaries {
    /// Decodes a stored page, with its dictionary. The outer error is the store's.
    pub(crate) async fn decode(
        &self,
        store: &SharedStore,
        entry: Entry,
    ) -> Result<Result<StoredPage, DecodeError>, Error> {
        let page = StoredPage::decode(entry);
        let Some(digest) = page.as_ref().ok().and_then(|page| page.header.dictionary.clone())
        else {
            return Ok(page);
        };
        let dictionary = self.get(store, &digest).await?;
        Ok(dictionary.and_then(|dictionary| Ok(page?.with_dictionary(dictionary))))
    }

    pub(crate) async fn get(
        &self,
        store: &SharedStore,
        digest: &str,
    ) -> Result<Result<Arc<Dictionary>, DecodeError>, Error> {
        if let Some(dictionary) = self.loaded.lock().get(digest) {
            return Ok(Ok(Arc::clone(dictionary)));
        }
        let stored = match store.get(&dictionary_key(digest)).await {
            Ok(Some(stored)) => stored,
            Err(error) if error.kind() != ErrorKind::Damaged => return Err(error),
            _ => {
                return Ok(Err(DecodeError::Damaged(format!(
                    "its dictionary {digest} is missing"
                ))));
            }
        };
        let name = digest.to_owned();
        let decoded = run_blocking(move || Dictionary::decode(&stored.value, &name)).await;
        Ok(decoded.unwrap_or_else(|panic| Err(panic.into())).map(|dictionary| {
            let dictionary = Arc::new(dictionary);
            insert_within(&mut self.loaded.lock(), MAX_LOADED, digest, Arc::clone(&dictionary));
            dictionary
        }))
    }

    /// The index as it was a few minutes ago at most. Concurrent callers share one read.
    pub(crate) async fn recent_index(
        &self,
        store: &SharedStore,
        key: &str,
    ) -> Result<Vec<IndexEntry>, Error> {
        let read = async {
            let known = self.indexes.lock().get(key).cloned();
            match known.filter(|(read_at, _)| read_at.elapsed() < INDEX_LIFETIME) {
                Some((_, index)) => Ok(index),
                None => self.read_index(store, key).await,
            }
        };
        self.index_reads.run(key.to_owned(), read).await
    }

    /// A damaged index is an empty one, as no page needs it.
    pub(crate) async fn read_index(
        &self,
        store: &SharedStore,
        key: &str,
    ) -> Result<Vec<IndexEntry>, Error> {
        let stored = shared_tier(store).get(key).await?;
        let index = match stored.map(|stored| decode_json::<Index>(&stored.value, INDEX_FORMAT)) {
            Some(Ok(index)) => index.dictionaries,
            Some(Err(newer @ DecodeError::NewerFormat(_))) => {
                return Err(Error::new(ErrorKind::NewerFormat, newer.for_key(key).to_string()));
            }
            _ => Vec::new(),
        };
        self.remember(key, &index);
        Ok(index)
    }

    pub(crate) async fn write_index(
        &self,
        store: &SharedStore,
        key: &str,
        index: Vec<IndexEntry>,
    ) -> Result<(), Error> {
        self.remember(key, &index);
        if index.is_empty() {
            return shared_tier(store).delete(key).await;
        }
        let json = serde_json::to_vec(&Index { format: INDEX_FORMAT, dictionaries: index });
        shared_tier(store).put(key, Entry::new(json.unwrap_or_default())).await
    }

    fn remember(&self, key: &str, index: &[IndexEntry]) {
        insert_within(&mut self.indexes.lock(), MAX_INDEXES, key, (Instant::now(), index.to_vec()));
    }
}

/// Makes room by dropping any other entry.
fn insert_within<T>(map: &mut HashMap<String, T>, limit: usize, key: &str, value: T) {
    if map.len() >= limit && !map.contains_key(key) {
        map.extract_if(|_, _| true).next();
    }
    map.insert(key.to_owned(), value);
}
