//! What a worker has done.

use std::fmt;

use scraped_model::Summary;
use serde::Serialize;

/// What a worker has done. It displays as a short report.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Messages deleted, as their records were stored and handed on.
    pub done: u64,
    /// Failed attempts after which the item was queued again.
    pub retried: u64,
    /// Messages moved to the dead-letter queue.
    pub dead: u64,
    /// Messages given back as they were, because the worker stopped or a store was down.
    pub returned: u64,
    /// The counts of the scrapes. Only a message that was given up on counts as failed. Where
    /// models have clients of their own, the latency is that of the busiest.
    pub summary: Summary,
}

impl Report {
    /// Adds what the clients counted, but for their failures, which include those tried again.
    pub(crate) fn with_scrapes(mut self, summaries: impl Iterator<Item = Summary>) -> Self {
        let mut summaries: Vec<Summary> = summaries.collect();
        summaries.sort_by_key(|summary| summary.requests);
        let mut all = summaries.pop().unwrap_or_default();
        for other in summaries {
            all.found += other.found;
            all.not_found += other.not_found;
            all.cache_hits += other.cache_hits;
            for (tier, hits) in other.cache_hits_by_tier {
                *all.cache_hits_by_tier.entry(tier).or_default() += hits;
            }
            all.stale += other.stale;
            all.from_catalog += other.from_catalog;
            all.requests += other.requests;
            all.retries += other.retries;
            all.bytes += other.bytes;
            all.store_failures += other.store_failures;
            all.image_failures += other.image_failures;
            all.fields.extend(other.fields);
            all.warnings.extend(other.warnings);
        }
        all.failed = self.summary.failed;
        all.warnings.extend(self.summary.warnings);
        self.summary = all;
        self
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { done, retried, dead, returned, summary } = self;
        writeln!(f, "messages: {done} done, {retried} retried, {dead} dead, {returned} returned")?;
        summary.fmt(f)
    }
}
