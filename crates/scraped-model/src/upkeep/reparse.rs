//! Records rebuilt from their stored pages.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::{FutureExt, TryStreamExt};
use serde::Serialize;

use super::{CacheEntry, CacheKind, Change, Selection, Upkeep, changes, pages_at_once};
use crate::batch::engine::spawn;
use crate::cache::StoredPage;
use crate::pipeline::{Item, Run, blame, read};
use crate::{Error, ErrorKind, ScrapedModel};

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
    /// Pages of no model that was named, or older than their record.
    pub skipped: u64,
    /// For each field, the number of records in which it changed.
    pub fields: BTreeMap<String, u64>,
    /// The pages that gave no record. Their records are as they were.
    pub failed: Vec<Error>,
}

pub(super) enum Rebuilt {
    Created,
    Replaced(Vec<Change>),
    Skipped,
}

impl Upkeep {
    /// Rebuilds the records of the selected pages, on all cores and with no request.
    pub async fn reparse(&self, selection: &Selection) -> Result<Reparsed, Error> {
        let run = Run::batch(self.client.clone());
        let rebuilt = self
            .entries(CacheKind::Pages, selection)
            .map_ok(|entry| self.start(&run, entry).map(Ok));
        let mut rebuilt = rebuilt.try_buffer_unordered(pages_at_once());
        let mut report = Reparsed::default();
        while let Some(outcome) = rebuilt.try_next().await? {
            match outcome {
                Ok(Rebuilt::Created) => report.created += 1,
                Ok(Rebuilt::Skipped) => report.skipped += 1,
                Ok(Rebuilt::Replaced(changes)) if changes.is_empty() => report.unchanged += 1,
                Ok(Rebuilt::Replaced(changes)) => {
                    report.changed += 1;
                    changes
                        .into_iter()
                        .for_each(|c| *report.fields.entry(c.field).or_default() += 1);
                }
                // The store itself has failed, and would for every other page.
                Err(error) if run.tally().store_failures() > 0 => {
                    return Err(error);
                }
                Err(error) => report.failed.push(error),
            }
        }
        Ok(report)
    }

    fn start(
        &self,
        run: &Arc<Run>,
        entry: CacheEntry,
    ) -> impl Future<Output = Result<Rebuilt, Error>> + use<> {
        let item = entry.owner.and_then(|owner| {
            self.model_named(&owner.model).filter(|model| model.caches_records())?.item(&owner)
        });
        let work = item.zip(entry.page).map(|(item, page)| item.reparse(Arc::clone(run), page));
        spawn(async move {
            match (entry.problem, work) {
                (Some(problem), _) => Err(Error::new(ErrorKind::Store, problem)),
                (None, Some(work)) => work.await,
                (None, None) => Ok(Rebuilt::Skipped),
            }
        })
    }
}

pub(super) async fn one<M: ScrapedModel>(
    run: Arc<Run>,
    item: Arc<Item<M>>,
    page: StoredPage,
) -> Result<Rebuilt, Error> {
    let rebuild = async {
        let earlier = run.read_record(&item).await?;
        if let Some(earlier) = &earlier
            && earlier.record.cached_at > page.header.fetched_at
            && !earlier.came_from(&page)
        {
            return Ok(Rebuilt::Skipped);
        }
        let mut answer = read::rebuild(&run, &item, &page).await?;
        answer.inherit_image(earlier.as_ref());
        let changes =
            earlier.as_ref().map(|earlier| changes::between(&earlier.record, &answer.record));
        let changes = changes.transpose()?;
        let is_same = changes.as_ref().is_some_and(Vec::is_empty)
            && earlier.is_some_and(|e| {
                e.parser == answer.parser && e.record.cached_at == answer.record.cached_at
            });
        if !is_same {
            run.save_record(&item, &answer).await?;
        }
        Ok(changes.map_or(Rebuilt::Created, Rebuilt::Replaced))
    };
    rebuild.await.map_err(|error| blame(&*item.model, error))
}
