//! The state of a job's latest run, as its head stores it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use scraped_output::Mark;
use serde::{Deserialize, Serialize};

use super::tally::{FillCounts, Tally};
use super::{JobProgress, RunState, RunStatus, Traffic};
use crate::ErrorKind;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct StoredRun {
    pub(crate) id: Option<String>,
    pub(super) model: Option<String>,
    pub(crate) state: RunState,
    pub(crate) reason: Option<String>,
    pub(super) waiting_until: Option<Timestamp>,
    pub(super) attempts: u32,
    /// The settings that shaped its lines.
    pub(crate) form: String,
    /// The counts of exactly the items that are stored as done.
    pub(super) tally: Tally,
    /// The output of exactly those items.
    pub(crate) position: Position,
    pub(super) failures: BTreeMap<ErrorKind, u64>,
    pub(super) warnings: Vec<String>,
    pub(super) per_minute: Option<u64>,
    pub(super) seconds_left: Option<u64>,
    /// When an item was last done.
    pub(super) done_at: Option<Timestamp>,
    /// Whether any attempt finished, so that its output may have been loaded.
    pub(crate) has_finished: bool,
    /// Whether an earlier release began it, which knew items by their identity.
    pub(crate) is_inherited: bool,
    /// A record cached since then may be in no output that was loaded.
    pub(super) undelivered_since: Timestamp,
    pub(super) last_finished: Option<FillCounts>,
    /// Of all the job's runs.
    pub(super) traffic: Traffic,
    /// In a store without leases: the attempt is dead if its head is not written by then.
    pub(super) alive_until: Option<Timestamp>,
}

/// How far a run's output and change feed have come.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Position {
    /// One for each file that it writes.
    #[serde(default)]
    pub(crate) files: Vec<FilePosition>,
    /// The stage under which the latest attempt keeps its changes, and its batches so far.
    pub(crate) stage: Option<u64>,
    pub(crate) batches: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct FilePosition {
    pub(crate) path: String,
    pub(crate) mark: Mark,
    pub(crate) records: u64,
}

impl StoredRun {
    /// The first run of a job, or the one that follows `earlier`.
    pub(super) fn after(earlier: Option<&Self>, id: Option<String>, now: Timestamp) -> Self {
        let mut run = Self { id, undelivered_since: now, ..Self::default() };
        let Some(earlier) = earlier else { return run };
        run.traffic = earlier.traffic;
        run.last_finished = if earlier.has_finished {
            Some(earlier.tally.fill.clone())
        } else {
            earlier.last_finished.clone()
        };
        let is_started_again = run.id.is_some() && run.id == earlier.id;
        // Without an id, the output is appended to, so what reached the end is all there.
        let was_delivered = match earlier.state {
            RunState::Finished => !is_started_again,
            RunState::Failed => earlier.id.is_none() && run.id.is_none(),
            _ => false,
        };
        if !was_delivered {
            run.undelivered_since = earlier.undelivered_since.min(now);
        }
        run
    }

    /// What the head of an earlier release tells of its run.
    pub(super) fn inherited(progress: &JobProgress) -> Self {
        let has_ended = progress.failed > 0 && progress.done + progress.failed >= progress.total;
        let (state, reason) = if progress.finished {
            (RunState::Finished, None)
        } else if has_ended {
            (RunState::Failed, Some(format!("{} items failed", progress.failed)))
        } else {
            (RunState::Running, None)
        };
        Self {
            state,
            reason,
            is_inherited: true,
            has_finished: progress.finished,
            undelivered_since: progress.started_at,
            ..Self::default()
        }
    }

    /// Whether an attempt was alive when this was stored.
    pub(super) fn claims_to_be_alive(&self) -> bool {
        matches!(self.state, RunState::Running | RunState::Waiting)
    }

    /// Records that the attempt died without storing why.
    pub(super) fn mark_dead(&mut self) {
        let reason =
            if self.attempts == 0 { "an earlier release stored no reason" } else { "killed" };
        self.end(RunState::Stopped, Some(reason.to_owned()));
    }

    pub(super) fn end(&mut self, state: RunState, reason: Option<String>) {
        self.state = state;
        self.reason = reason;
        self.has_finished |= state == RunState::Finished;
        self.waiting_until = None;
        self.seconds_left = None;
        self.alive_until = None;
    }

    pub(super) fn into_status(self) -> RunStatus {
        let mut filled = BTreeMap::new();
        for name in self.tally.fill.fields.keys() {
            if let Some(count) = self.tally.fill.filled(name) {
                filled.insert(name.clone(), count);
            }
        }
        RunStatus {
            filled,
            records: self.tally.fill.records,
            found: self.tally.found,
            not_found: self.tally.not_found,
            given_up: self.tally.given_up,
            id: self.id,
            state: self.state,
            reason: self.reason,
            waiting_until: self.waiting_until,
            attempts: self.attempts,
            model: self.model,
            failures: self.failures,
            per_minute: self.per_minute,
            seconds_left: self.seconds_left,
            warnings: self.warnings,
        }
    }
}
