//! Bringing ghostscraper's pages into the page cache.

use std::path::Path;

use bytes::Bytes;
use futures::TryStreamExt;
use jiff::Timestamp;
use scraped_fetch::run_blocking;
use scraped_store::{Entry, SharedStore};
use serde::Serialize;

use super::{CacheKind, Upkeep, pages_at_once};
use crate::compat::ghostscraper;
use crate::engine::format::{Origin, StoredPage};
use crate::record::is_found;
use crate::{Error, ErrorKind, StoreSource, Verdict};

/// Where ghostscraper keeps its pages, seen from the folder of a project, and from its `data`.
const USUAL_FOLDERS: [&str; 2] = ["data/ghostscraper", "ghostscraper"];

/// What [`Upkeep::import`] did.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The number of pages that were stored.
    pub imported: u64,
    /// The entries that were not, in the order of their keys.
    pub skipped: Vec<Skipped>,
}

/// An entry that was not imported.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Its key, or the name of its file.
    pub key: String,
    /// Why.
    pub reason: String,
}

impl Upkeep {
    /// Stores the pages of a ghostscraper folder or DynamoDB table, each as old as it is. The
    /// source is only read. Blocks, errors and wrong pages are left out, as in a scrape.
    ///
    /// # Errors
    ///
    /// Fails if the source cannot be opened or read, or there is no page cache to write to.
    pub async fn import(&self, source: impl Into<StoreSource>) -> Result<Imported, Error> {
        let invalid = |problem| Error::new(ErrorKind::InvalidInput, problem);
        let pages = self
            .store(CacheKind::Pages)
            .ok_or_else(|| invalid("there is no page cache to import into"))?;
        let mut source = source.into();
        if let Some(folder) = source.location().and_then(|location| location.local_dir()) {
            source = pages_folder(folder)?.into();
        }
        let source = source.open(&self.client.stores().options).await?;
        let source = source.ok_or_else(|| invalid("there is nothing to import from \"none\""))?;

        let one =
            async |key: String| Ok::<_, Error>((self.import_one(&source, pages, &key).await?, key));
        let keys = scraped_store::keys(source.clone(), "").map_err(Error::from);
        let mut outcomes = keys.map_ok(one).try_buffer_unordered(pages_at_once());
        let mut report = Imported::default();
        while let Some((outcome, key)) = outcomes.try_next().await? {
            match outcome {
                Ok(()) => report.imported += 1,
                Err(reason) => report.skipped.push(Skipped { key, reason }),
            }
        }
        report.skipped.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(report)
    }

    /// The outer error ends the import; the inner one is why this entry is skipped.
    async fn import_one(
        &self,
        source: &SharedStore,
        pages: &SharedStore,
        key: &str,
    ) -> Result<Result<(), String>, Error> {
        use scraped_store::ErrorKind::{Damaged, InvalidKey, TooLarge};
        let entry = match source.get(key).await {
            Ok(Some(entry)) => entry,
            Ok(None) => return Ok(Err("it has expired".to_owned())),
            Err(error) if matches!(error.kind(), Damaged | InvalidKey | TooLarge) => {
                return Ok(Err(error.to_string()));
            }
            Err(error) => return Err(error.into()),
        };
        let upkeep = self.clone();
        let name = key.to_owned();
        let (page_key, fetched_at, bytes) =
            match run_blocking(move || upkeep.convert(&name, &entry)).await? {
                Ok(converted) => converted,
                Err(reason) => return Ok(Err(reason)),
            };
        let present = pages.get(&page_key).await?.and_then(|entry| StoredPage::decode(entry).ok());
        if present.is_some_and(|present| present.header.fetched_at >= fetched_at) {
            return Ok(Err("the cache already has this page, or a newer one".to_owned()));
        }
        pages.put(&page_key, self.pipeline.cache.page_entry(bytes)).await?;
        Ok(Ok(()))
    }

    fn convert(&self, key: &str, entry: &Entry) -> Result<(String, Timestamp, Bytes), String> {
        let cache = &self.pipeline.cache;
        let fetched_url = |canonical: &str| {
            Some(self.recover(canonical)?.request(&cache.model_settings).url().clone())
        };
        let (page, fetched_at) = ghostscraper::read(key, entry, fetched_url)?;
        let fetched_at = fetched_at.min(cache.settings.clock.now());
        let item = self.recover(page.url().as_str());
        let verdict =
            item.as_ref().map_or_else(|| Verdict::of(&page), |it| it.input.recognise(&page));
        let found = is_found(&page, verdict).map_err(|error| error.to_string())?;
        let owner = item.map(|item| item.owner());
        let bytes = StoredPage::encode(&page, found, fetched_at, owner, Origin::Imported, None);
        Ok((cache.keys.of_url(page.url()), fetched_at, bytes.map_err(|e| e.to_string())?))
    }
}

fn pages_folder(folder: &Path) -> Result<std::path::PathBuf, Error> {
    let mut candidates =
        USUAL_FOLDERS.iter().map(|usual| folder.join(usual)).chain([folder.to_owned()]);
    candidates.find(|candidate| candidate.is_dir()).ok_or_else(|| {
        let reason = "no such folder; ghostscraper keeps its pages in data/ghostscraper";
        Error::invalid_input(folder.to_string_lossy(), reason)
    })
}
