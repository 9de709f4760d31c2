//! Earlier versions of a page.
//!
//! Each distinct body is kept once, under its digest, and an index lists which was seen when.

use bytes::Bytes;
use jiff::Timestamp;
use scraped_fetch::run_blocking;
use scraped_store::{Entry, Error, SharedStore};
use serde::{Deserialize, Serialize};

use super::{PAGE_SUFFIX, StoredPage};
use crate::Client;
use crate::digest::hex_digest;

pub(crate) const PREFIX: &str = "history/";
pub(crate) const INDEX_SUFFIX: &str = ".index";

#[derive(Debug, Serialize, Deserialize)]
struct Seen {
    fetched_at: Timestamp,
    body: String,
}

pub(crate) fn index_key(page_key: &str) -> String {
    format!("{PREFIX}{}{INDEX_SUFFIX}", page_key.trim_end_matches(PAGE_SUFFIX))
}

fn version_key(page_key: &str, seen: &Seen) -> String {
    format!("{PREFIX}{}-{}{PAGE_SUFFIX}", page_key.trim_end_matches(PAGE_SUFFIX), seen.body)
}

async fn read_index(store: &SharedStore, key: &str) -> Result<Vec<Seen>, Error> {
    let index = store.get(&index_key(key)).await?;
    Ok(index.and_then(|index| serde_json::from_slice(&index.value).ok()).unwrap_or_default())
}

/// Moves the page under `key` into its history, unless `next` has the same body.
pub(super) async fn keep_earlier(
    client: &Client,
    store: &SharedStore,
    key: &str,
    next: &Bytes,
) -> Result<(), Error> {
    let limit = client.shared.settings.history;
    if limit == 0 {
        return Ok(());
    }
    let Some(earlier) = store.get(key).await? else { return Ok(()) };
    let (pages, limits) = ([earlier.value.clone(), next.clone()], client.shared.downloader.clone());
    let describe = move |bytes: Bytes| {
        let stored = StoredPage::decode(Entry::new(bytes)).ok()?;
        let body = hex_digest([stored.page(&limits).ok()?.bytes()]);
        Some(Seen { fetched_at: stored.header.fetched_at, body })
    };
    let seen = match run_blocking(move || pages.map(describe)).await {
        Ok([Some(earlier), Some(next)]) if earlier.body != next.body => earlier,
        _ => return Ok(()),
    };

    let mut index = read_index(store, key).await?;
    store.put(&version_key(key, &seen), client.page_entry(earlier.value)).await?;
    index.push(seen);
    let dropped: Vec<Seen> = index.drain(..index.len().saturating_sub(limit)).collect();
    let json = serde_json::to_vec(&index).unwrap_or_default();
    store.put(&index_key(key), client.page_entry(json.into())).await?;
    let unused = dropped.iter().filter(|old| index.iter().all(|kept| kept.body != old.body));
    store.delete_many(&unused.map(|old| version_key(key, old)).collect::<Vec<_>>()).await
}

/// Every version of the page that is still kept, oldest first, the present one included.
pub(crate) async fn versions(store: &SharedStore, key: &str) -> Result<Vec<StoredPage>, Error> {
    let index = read_index(store, key).await?;
    let wanted: Vec<_> =
        index.iter().map(|seen| version_key(key, seen)).chain([key.into()]).collect();
    let times = index.iter().map(|seen| Some(seen.fetched_at)).chain([None]);
    let version = |(entry, time): (Option<Entry>, Option<Timestamp>)| {
        let mut page = StoredPage::decode(entry?).ok()?;
        page.header.fetched_at = time.unwrap_or(page.header.fetched_at);
        Some(page)
    };
    Ok(store.get_many(&wanted).await?.into_iter().zip(times).filter_map(version).collect())
}
