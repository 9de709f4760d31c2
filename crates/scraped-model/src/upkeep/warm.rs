//! Entries renewed before anyone has to wait for them.

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt};
use jiff::Timestamp;
use serde::Serialize;

use super::{CacheKind, Selection, Upkeep};
use crate::engine::batch::{Batch, Schedule};
use crate::engine::download::Budget;
use crate::model::item::Owner;
use crate::{AnyModel, Error, ErrorKind, Source};

const DUE_AT_SHARE: f64 = 0.8;

/// Items by their model, and by whether they come from its catalog.
type Groups = BTreeMap<(String, bool), Vec<Owner>>;

/// What [`Upkeep::warm`] did.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Warmed {
    /// The items that had used up 80% of their lifetime.
    pub due: u64,
    /// How many of them were renewed.
    pub renewed: u64,
    /// The requests that it took, with their retries.
    pub requests: u64,
    /// The items that were tried and failed. Their entries are as they were.
    pub failed: Vec<Error>,
}

impl Upkeep {
    /// Fetches the selected items that have used up 80% of their lifetime, oldest first, with at
    /// most `budget` requests.
    ///
    /// # Errors
    ///
    /// Fails if a store does, or the client is offline. Failed fetches are in the report.
    pub async fn warm(&self, selection: &Selection, budget: u64) -> Result<Warmed, Error> {
        if self.pipeline.cache.mode.is_offline() {
            let problem = "an offline client cannot warm its cache";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        }
        let due = self.due(selection).await?;
        let mut report = Warmed { due: due.len() as u64, ..Warmed::default() };
        // Retries get only what the first tries leave, so that a dead item cannot starve the others.
        let (groups, mut spare) = self.affordable(due, budget);
        for ((model, is_catalog), owners) in groups {
            let Some(model) = self.model_named(&model) else { continue };
            let source = if is_catalog { Source::Catalog } else { Source::Page };
            let Batch { pipeline, options, .. } = self.client.with_source(source).batch();
            let left = Budget::new(budget.saturating_sub(report.requests), spare);
            let pipeline = pipeline.revalidating(pipeline.reporter.for_batch(), Some(left));
            let batch = Batch::new(pipeline, options);
            let items: Vec<_> =
                owners.iter().flat_map(|owner| model.item(&owner.identity)).collect();
            let items = futures::stream::iter(items).map(Ok).boxed();
            let mut results = batch.run(model, Schedule::OnArrival, items);
            while let Some((_, result)) = results.next().await {
                match result {
                    Ok(_) => report.renewed += 1,
                    Err(error) if error.kind() == ErrorKind::Skipped => {}
                    Err(error) => report.failed.push(error),
                }
            }
            if let Some(reason) = batch.stop_reason() {
                return Err(Error::new(ErrorKind::Stopped, reason));
            }
            let summary = batch.pipeline.reporter.counters().summary();
            report.requests += summary.requests;
            spare = spare.saturating_sub(summary.retries);
        }
        Ok(report)
    }

    /// The items that are due, oldest first. Each is judged by its record, if it has records.
    async fn due(&self, selection: &Selection) -> Result<Vec<(Option<Timestamp>, Owner)>, Error> {
        let has_records = self.store(CacheKind::Records).is_some();
        let aged_by = |model: &AnyModel| {
            if has_records && model.caches_records() {
                CacheKind::Records
            } else {
                CacheKind::Pages
            }
        };
        let mut due = Vec::new();
        for kind in [CacheKind::Records, CacheKind::Pages] {
            if self.models.iter().all(|model| aged_by(model) != kind) {
                continue;
            }
            let mut entries = self.entries(kind, selection);
            while let Some(entry) = entries.try_next().await? {
                // Its identity alone would make another request.
                let has_variant = entry.page.is_some_and(|page| page.header.variant.is_some());
                let is_due =
                    entry.problem.is_none() && !has_variant && entry.used_share >= DUE_AT_SHARE;
                let counts =
                    |owner: &Owner| self.model_named(&owner.model).map(aged_by) == Some(kind);
                let owner = entry.owner.filter(|owner| is_due && counts(owner));
                due.extend(owner.map(|owner| (entry.fetched_at, owner)));
            }
        }
        due.sort_by_key(|(fetched_at, _)| *fetched_at);
        Ok(due)
    }

    /// As many of the items as the budget covers if nothing is retried, by model and source, and
    /// what is left of it.
    fn affordable(&self, due: Vec<(Option<Timestamp>, Owner)>, mut budget: u64) -> (Groups, u64) {
        let mut groups = Groups::new();
        for (_, owner) in due {
            let model = self.model_named(&owner.model);
            let per_request = model.map_or(1, |model| model.items_per_request(owner.source()));
            let group = groups.entry((owner.model.clone(), owner.catalog)).or_default();
            let new_requests = u64::from(group.len().is_multiple_of(per_request));
            if let Some(left) = budget.checked_sub(new_requests) {
                budget = left;
                group.push(owner);
            }
        }
        (groups, budget)
    }
}
