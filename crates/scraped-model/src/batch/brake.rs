//! When a batch must stop before its end.

use crate::pipeline::Run;
use crate::{Error, ErrorKind, EventKind};

/// Over fewer records, a field that is well above its floor can dip under it by chance.
const RECORDS_BEFORE_FLOOR: u64 = 200;

#[derive(Default)]
pub(crate) struct Brake {
    blocks_in_a_row: u32,
}

impl Brake {
    /// The reason to stop after an error, or a record that is a cache hit or not, if there is one.
    pub(crate) fn after(&mut self, run: &Run, result: Result<bool, &Error>) -> Option<String> {
        let call = &run.client.call;
        match result {
            Err(error) if call.fail_fast => {
                Some(format!("the first failure was to end it: {error}"))
            }
            Err(error) if matches!(error.kind(), ErrorKind::Blocked | ErrorKind::RateLimited) => {
                self.blocks_in_a_row = self.blocks_in_a_row.saturating_add(1);
                (self.blocks_in_a_row == call.max_blocks).then(|| {
                    let blocks = self.blocks_in_a_row;
                    format!("the site refused {blocks} items in a row; wait, then run the rest at a lower rate")
                })
            }
            Err(_) => None,
            Ok(is_cache_hit) => {
                if !is_cache_hit {
                    self.blocks_in_a_row = 0;
                }
                broken_floor(run, RECORDS_BEFORE_FLOOR)
            }
        }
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
