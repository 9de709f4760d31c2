//! How an item changed over time.

use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;

use super::{CacheKind, Change, Upkeep, changes};
use crate::engine::cache::history::versions;
use crate::model::item::Item;
use crate::{AnyItem, AnyRecord, Error, Record, ScrapedModel};

/// One stored version of an item's page, read by today's parser.
#[derive(Debug, Serialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub struct Version<M: ScrapedModel> {
    /// When the page was last seen like this.
    pub fetched_at: Timestamp,
    /// Its record, or why it gives none.
    #[serde(serialize_with = "either")]
    pub record: Result<Record<M>, Error>,
    /// How that differs from the last version that gave one. Empty for the first.
    pub changes: Vec<Change>,
}

/// A [`Version`] without its model's type.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct AnyVersion {
    /// When the page was last seen like this.
    pub fetched_at: Timestamp,
    /// Its record, or why it gives none.
    #[serde(serialize_with = "either")]
    pub record: Result<AnyRecord, Error>,
    /// How that differs from the last version that gave one. Empty for the first.
    pub changes: Vec<Change>,
}

fn either<S: serde::Serializer>(
    result: &Result<impl Serialize, Error>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match result {
        Ok(record) => record.serialize(serializer),
        Err(error) => error.serialize(serializer),
    }
}

impl Upkeep {
    /// The stored versions of an item's page, oldest first. There are earlier ones only where
    /// [`history`](crate::ClientBuilder::history) was on.
    ///
    /// # Errors
    ///
    /// Fails if the store does. A version that cannot be parsed has its own error.
    pub async fn history<M: ScrapedModel>(
        &self,
        input: M::Input,
    ) -> Result<Vec<Version<M>>, Error> {
        let versions = self.any_history(AnyItem::of::<M>(input)).await?;
        let typed = versions.into_iter().map(|version| Version {
            fetched_at: version.fetched_at,
            record: version.record.map(AnyRecord::into_typed),
            changes: version.changes,
        });
        Ok(typed.collect())
    }

    /// [`history`](Self::history) for an item without its type.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    pub async fn any_history(&self, item: AnyItem) -> Result<Vec<AnyVersion>, Error> {
        let item = Item::from_source(item, self.client.source());
        let Some(store) = self.store(CacheKind::History) else { return Ok(Vec::new()) };
        let pipeline = Arc::new(self.client.with_offline(true).pipeline());
        let mut history: Vec<AnyVersion> = Vec::new();
        let mut pages = Vec::new();
        for key in pipeline.cache.page_keys(&item) {
            pages.extend(versions(&pipeline.cache, store, &key).await?);
        }
        pages.sort_by_key(|page| page.header.fetched_at);
        for page in pages {
            let record = pipeline.rebuild(&item, &page, None).await;
            let record = record.map(|mut entry| {
                entry.record.cache_hit = true;
                entry.record
            });
            let before = history.iter().rev().find_map(|version| version.record.as_ref().ok());
            let changes = match (before, &record) {
                (Some(before), Ok(after)) => changes::between(before, after)?,
                _ => Vec::new(),
            };
            history.push(AnyVersion { fetched_at: page.header.fetched_at, record, changes });
        }
        Ok(history)
    }
}
