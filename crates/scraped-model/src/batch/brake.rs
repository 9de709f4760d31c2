//! When a batch must stop before its end.

use crate::pipeline::Run;
use crate::{Error, EventKind, Record, ScrapedModel};

/// Over fewer records, a field that is well above its floor can dip under it by chance.
const RECORDS_BEFORE_FLOOR: u64 = 200;

/// Where a record came from.
#[derive(Clone, Copy)]
pub(crate) enum Arrival {
    Fetched,
    Cached,
    /// It may stand in for a fetch that was refused.
    Stale,
}

impl Arrival {
    pub(super) fn of<M: ScrapedModel>(record: &Record<M>) -> Self {
        match (record.stale, record.cache_hit) {
            (true, _) => Self::Stale,
            (false, true) => Self::Cached,
            (false, false) => Self::Fetched,
        }
    }
}

#[derive(Default)]
pub(crate) struct Brake {
    /// The results since the last fetched one that a refusal may be behind.
    suspects: u32,
}

impl Brake {
    /// The reason to stop after this result, if there is one.
    pub(crate) fn after(&mut self, run: &Run, result: Result<Arrival, &Error>) -> Option<String> {
        match result {
            Err(error) if run.client.call.fail_fast => {
                return Some(format!("the first failure was to end it: {error}"));
            }
            Err(error) if !error.is_refusal() => return None,
            Err(_) | Ok(Arrival::Stale) => self.suspects = self.suspects.saturating_add(1),
            Ok(Arrival::Fetched) => self.suspects = 0,
            Ok(Arrival::Cached) => {}
        }
        // One refusal by a catalog fails many items, so the downloads must agree.
        let max = run.client.call.max_blocks;
        if max > 0 && self.suspects.min(run.refusals_in_a_row()) >= max {
            let remedy = "wait, then run the rest at a lower rate";
            return Some(format!("the site refused {max} requests in a row; {remedy}"));
        }
        broken_floor(run, RECORDS_BEFORE_FLOOR)
    }
}

fn broken_floor(run: &Run, min_records: u64) -> Option<String> {
    let floors = &run.client.call.floors;
    if floors.is_empty() { None } else { run.tally().broken_floor(floors, min_records) }
}

/// The reason why a batch that was stopped, or that ran to its end, has failed as a whole.
pub(super) fn verdict(run: &Run, stop: Option<String>) -> Option<String> {
    stop.or_else(|| broken_floor(run, 1)).inspect(|reason| run.tally().stop(reason.clone()))
}

pub(super) async fn announce_end(run: &Run) {
    let summary = run.summary();
    for warning in summary.warnings.iter().chain(&summary.stopped) {
        tracing::warn!(target: "scraped::summary", "{warning}");
    }
    run.emit(|| EventKind::BatchDone { total: summary.total(), summary: Box::new(summary) });
    run.flush_events().await;
}
