//! Records rebuilt from their stored pages.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::{FutureExt, TryStreamExt};
use scraped_util::spawn_scoped;
use serde::Serialize;
use tracing::Instrument;

use super::{CacheEntry, CacheKind, Change, Selection, Upkeep, changes, pages_at_once};
use crate::engine::format::StoredPage;
use crate::engine::pipeline::Pipeline;
use crate::freshness::{CacheMode, Step};
use crate::model::item::{Item, Owner};
use crate::{Error, ErrorKind, ScrapedModel, WebPage};

/// What [`Upkeep::reparse`] did.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Reparsed {
    /// Records that did not exist before.
    pub created: u64,
    /// Records whose data changed.
    pub changed: u64,
    /// Records whose data came out the same.
    pub unchanged: u64,
    /// Pages of no model that was named, of other key headers, or older than their record.
    pub skipped: u64,
    /// For each field, the number of records in which it changed.
    pub fields: BTreeMap<String, u64>,
    /// The pages that gave no record. Their records are as they were.
    pub failed: Vec<Error>,
}

enum Rebuilt {
    Created,
    Replaced(Vec<Change>),
    Skipped,
}

impl Reparsed {
    fn add(&mut self, rebuilt: Rebuilt) {
        match rebuilt {
            Rebuilt::Created => self.created += 1,
            Rebuilt::Skipped => self.skipped += 1,
            Rebuilt::Replaced(changes) if changes.is_empty() => self.unchanged += 1,
            Rebuilt::Replaced(changes) => {
                self.changed += 1;
                for change in changes {
                    *self.fields.entry(change.field).or_default() += 1;
                }
            }
        }
    }
}

impl Upkeep {
    /// Rebuilds the records of the selected pages, on all cores and with no request.
    ///
    /// Selecting [`CacheKind::Records`] is the same as selecting no kind.
    ///
    /// # Errors
    ///
    /// Fails if a store does, or if the selection is of [`CacheKind::History`].
    pub async fn reparse(&self, selection: &Selection) -> Result<Reparsed, Error> {
        let mut selection = selection.clone();
        selection.kind.take_if(|kind| *kind == CacheKind::Records);
        if selection.kind == Some(CacheKind::History) {
            let problem = "records are not rebuilt from earlier versions of their pages";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        }
        let pipeline = self.client.batch().pipeline;
        let mut report = Reparsed::default();
        // An unreadable page is newer than the one beside it, so it goes last.
        for kind in [CacheKind::Pages, CacheKind::Unreadable] {
            let started =
                self.entries(kind, &selection).map_ok(|it| self.start(&pipeline, it).map(Ok));
            let mut results = started.try_buffer_unordered(pages_at_once());
            while let Some(result) = results.try_next().await? {
                match result {
                    Ok(rebuilt) => report.add(rebuilt),
                    // The store itself has failed, and would for every other page.
                    Err(error) if is_store_failure(&error) => return Err(error),
                    Err(error) => report.failed.push(error),
                }
            }
        }
        Ok(report)
    }

    /// The owner's item, if its model is known and caches records.
    fn item_with_records(&self, owner: &Owner) -> Option<Arc<Item>> {
        let model = self.model_named(&owner.model).filter(|model| model.caches_records())?;
        let input = model.item(&owner.identity).ok()?;
        if owner.catalog { Item::from_catalog(&input) } else { Some(Item::from_page(input)) }
    }

    fn start(
        &self,
        pipeline: &Arc<Pipeline>,
        entry: CacheEntry,
    ) -> impl Future<Output = Result<Rebuilt, Error>> + use<> {
        let item = entry.owner.as_ref().and_then(|owner| self.item_with_records(owner));
        let borrowers = self.borrowers(&entry);
        let pipeline = Arc::clone(pipeline);
        spawn_scoped(async move {
            match (entry.problem, entry.page, item) {
                (Some(problem), ..) => Err(Error::new(ErrorKind::Store, problem)),
                (None, Some(page), Some(item)) => reparse_item(pipeline, item, page).await,
                (None, Some(page), None) => reparse_borrowed(pipeline, borrowers, page).await,
                (None, None, _) => Ok(Rebuilt::Skipped),
            }
        })
    }

    /// The items that may have read a page which was stored as a [`WebPage`].
    fn borrowers(&self, entry: &CacheEntry) -> Vec<Arc<Item>> {
        let is_web_page = entry.model.as_deref() == Some(WebPage::name());
        let Some(url) = entry.url.as_ref().filter(|_| is_web_page) else { return Vec::new() };
        let models = self.models.iter().filter(|model| model.caches_records());
        models.filter_map(|model| model.recover(url.as_str())).map(Item::from_page).collect()
    }
}

/// Rebuilds the first record that was made from this very page. It creates none.
async fn reparse_borrowed(
    pipeline: Arc<Pipeline>,
    items: Vec<Arc<Item>>,
    page: StoredPage,
) -> Result<Rebuilt, Error> {
    for item in items {
        let mut records =
            pipeline.cache.read_records_of_any_parser(std::slice::from_ref(&item)).await;
        let earlier = records.swap_remove(0)?;
        if earlier.is_some_and(|entry| entry.record.cached_at == page.header.fetched_at) {
            return reparse_item(pipeline, item, page).await;
        }
    }
    Ok(Rebuilt::Skipped)
}

async fn reparse_item(
    pipeline: Arc<Pipeline>,
    item: Arc<Item>,
    page: StoredPage,
) -> Result<Rebuilt, Error> {
    let cache = &pipeline.cache;
    let reparse = async {
        if page.header.variant != cache.variant(&item) {
            return Ok(Rebuilt::Skipped);
        }
        let earlier =
            cache.read_records_of_any_parser(std::slice::from_ref(&item)).await.swap_remove(0)?;
        if cache.plan(CacheMode::Reparse, &item, earlier.as_ref(), page.page_age()) != Step::Rebuild
        {
            return Ok(Rebuilt::Skipped);
        }
        let is_from_this_page =
            earlier.as_ref().is_some_and(|entry| entry.record.cached_at == page.header.fetched_at);
        let entry = match pipeline.rebuild(&item, &page, earlier.as_ref()).await {
            // An earlier release may have taken a firewall's page for the item's.
            Err(error) if error.is_refusal() && is_from_this_page => {
                cache.delete_record(&item).await?;
                return Err(error.with_remark("the record that was made from it is deleted"));
            }
            result => result?,
        };
        let Some(earlier) = earlier else {
            return cache.save_record(&item, &entry).await.map(|()| Rebuilt::Created);
        };
        let changes = changes::between(&earlier.record, &entry.record)?;
        let is_same_fetch = earlier.record.cached_at == entry.record.cached_at;
        let is_same_parser = earlier.record.provenance.parser == item.model().parser_version()
            && earlier.has_current_fingerprint();
        if !(changes.is_empty() && is_same_parser && is_same_fetch) {
            cache.save_record(&item, &entry).await?;
        }
        Ok(Rebuilt::Replaced(changes))
    };
    reparse.instrument(item.span()).await.map_err(|error| item.input.blame(error))
}

fn is_store_failure(error: &Error) -> bool {
    let cause = error.find_cause::<scraped_store::Error>();
    cause.is_some_and(|cause| cause.kind() != scraped_store::ErrorKind::NewerFormat)
}
