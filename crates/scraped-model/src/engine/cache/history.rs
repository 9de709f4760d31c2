//! Earlier versions of a page.
//!
//! Each distinct body is kept once, under its digest, and an index lists which was seen when.

use bytes::Bytes;
use jiff::Timestamp;
use scraped_fetch::run_blocking;
use scraped_store::{Entry, Error, SharedStore};
use scraped_util::hex_digest;
use serde::{Deserialize, Serialize};

use super::{Cache, PAGE_SUFFIX, unreadable_key};
use crate::engine::format::StoredPage;

pub(crate) const PREFIX: &str = "history/";
pub(crate) const INDEX_SUFFIX: &str = ".index";

#[derive(Debug, Serialize, Deserialize)]
struct IndexEntry {
    fetched_at: Timestamp,
    body: String,
}

pub(crate) fn index_key(page_key: &str) -> String {
    format!("{PREFIX}{}{INDEX_SUFFIX}", page_key.trim_end_matches(PAGE_SUFFIX))
}

fn version_key(page_key: &str, version: &IndexEntry) -> String {
    format!("{PREFIX}{}-{}{PAGE_SUFFIX}", page_key.trim_end_matches(PAGE_SUFFIX), version.body)
}

async fn read_index(store: &SharedStore, key: &str) -> Result<Vec<IndexEntry>, Error> {
    let index = store.get(&index_key(key)).await?;
    Ok(index.and_then(|index| serde_json::from_slice(&index.value).ok()).unwrap_or_default())
}

/// Moves the page under `key` into its history, unless `next` has the same body.
pub(super) async fn archive(
    cache: &Cache,
    store: &SharedStore,
    key: &str,
    next: &Bytes,
) -> Result<(), Error> {
    let limit = cache.settings.history;
    let limits = cache.limits;
    if limit == 0 {
        return Ok(());
    }
    let Some(earlier) = store.get(key).await? else { return Ok(()) };
    let pages = [
        cache.dictionaries.decode(store, earlier.clone()).await?,
        StoredPage::decode(Entry::new(next.clone())),
    ];
    let describe = move |stored: Result<StoredPage, _>| {
        let stored = stored.ok()?;
        let body = hex_digest([stored.page(limits).ok()?.bytes()]);
        Some(IndexEntry { fetched_at: stored.header.fetched_at, body })
    };
    let version = match run_blocking(move || pages.map(describe)).await {
        Ok([Some(earlier), Some(next)]) if earlier.body != next.body => earlier,
        _ => return Ok(()),
    };

    let mut index = read_index(store, key).await?;
    store.put(&version_key(key, &version), cache.page_entry(earlier.value)).await?;
    index.push(version);
    let dropped: Vec<IndexEntry> = index.drain(..index.len().saturating_sub(limit)).collect();
    let json = serde_json::to_vec(&index).unwrap_or_default();
    store.put(&index_key(key), cache.page_entry(json.into())).await?;
    let unused = dropped.iter().filter(|old| index.iter().all(|kept| kept.body != old.body));
    store.delete_many(&unused.map(|old| version_key(key, old)).collect::<Vec<_>>()).await
}

/// Every version of the page that is still kept, the present one included.
pub(crate) async fn versions(
    cache: &Cache,
    store: &SharedStore,
    key: &str,
) -> Result<Vec<StoredPage>, Error> {
    let index = read_index(store, key).await?;
    let archived = index.iter().map(|version| version_key(key, version));
    let wanted: Vec<_> = archived.chain([key.into(), unreadable_key(key)]).collect();
    let mut pages = Vec::new();
    for (nth, entry) in store.get_many(&wanted).await?.into_iter().enumerate() {
        let Some(entry) = entry else { continue };
        let Ok(mut page) = cache.dictionaries.decode(store, entry).await? else { continue };
        page.header.fetched_at = index.get(nth).map_or(page.header.fetched_at, |it| it.fetched_at);
        pages.push(page);
    }
    Ok(pages)
}
