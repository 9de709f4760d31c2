//! Which of the changes that runs with an id have stored count.
//!
//! Each attempt of such a run stores its changes under a number of its own, its *stage*. One write
//! of the feed's head then makes all of a run's stages the baseline, or voids them. So a run that
//! did not finish leaves no trace, however many items it had.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(super) const FORMAT: u64 = 1;
/// Beyond this many, the oldest are forgotten, and what they stored is reported once more.
const MAX_VOIDED: usize = 2000;

/// The attempt and the batch that stored a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) stage: u64,
    pub(crate) batch: u64,
}

/// What has become of the run that stored a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Finished,
    /// It may still finish.
    Open,
    /// Nobody loaded that line.
    Void,
    /// The head has been lost, or no longer remembers.
    Unknown,
}

/// The head of a feed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Stages {
    format: u64,
    /// The stages that it knows are from `first` up to `next`.
    first: u64,
    next: u64,
    open: Option<OpenRun>,
    /// For a stage, the first of its batches that does not count.
    voided: BTreeMap<u64, u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct OpenRun {
    /// What tells the run from all others.
    pass: u64,
    first_stage: u64,
}

impl Default for Stages {
    fn default() -> Self {
        // At random, so that the stages of a head that was lost are not taken for this one's.
        let first = fastrand::u64(..1 << 48);
        Self { format: FORMAT, first, next: first, open: None, voided: BTreeMap::new() }
    }
}

impl Stages {
    pub(super) fn standing(&self, Place { stage, batch }: Place) -> Standing {
        if !(self.first..self.next).contains(&stage) {
            Standing::Unknown
        } else if self.voided.get(&stage).is_some_and(|&from| batch >= from) {
            Standing::Void
        } else if self.open.is_some_and(|run| stage >= run.first_stage) {
            Standing::Open
        } else {
            Standing::Finished
        }
    }

    /// Whether no stage has been begun, finished or voided since `earlier` was read.
    pub(super) fn is_same_as(&self, earlier: &Self) -> bool {
        // A head that was never written is made anew by each read.
        let is_unused = |stages: &Self| stages.first == stages.next;
        self == earlier || (is_unused(self) && is_unused(earlier))
    }

    fn is_open(&self, pass: u64) -> bool {
        self.open.is_some_and(|run| run.pass == pass)
    }

    /// Whether what a run has stored, last under this stage, still counts.
    pub(super) fn can_continue(&self, pass: u64, stage: u64) -> bool {
        self.is_open(pass) || self.standing(Place { stage, batch: 0 }) == Standing::Finished
    }

    /// Voids what a run has stored from this place on.
    pub(super) fn void_from(&mut self, place: Place) {
        if self.standing(place) == Standing::Open {
            self.voided.insert(place.stage, place.batch);
        }
    }

    /// Voids the run that has not finished, if there is one.
    pub(super) fn abandon(&mut self) {
        if let Some(run) = self.open.take() {
            self.voided.extend((run.first_stage..self.next).map(|stage| (stage, 0)));
        }
    }

    /// Gives a stage to the next attempt of this run.
    pub(super) fn begin(&mut self, pass: u64) -> u64 {
        if !self.is_open(pass) {
            self.abandon();
            self.open = Some(OpenRun { pass, first_stage: self.next });
        }
        while self.voided.len() > MAX_VOIDED
            && let Some((oldest, _)) = self.voided.pop_first()
        {
            self.first = oldest + 1;
        }
        let stage = self.next;
        self.next += 1;
        stage
    }

    pub(super) fn finish(&mut self) {
        self.open = None;
    }
}

#[cfg(test)]
mod tests {
    use super::Standing::{Finished, Open, Unknown, Void};
    use super::*;

    #[test]
    fn only_the_checkpointed_batches_of_a_finished_run_count() {
        let mut stages = Stages::default();
        let abandoned = stages.begin(1);
        let killed = stages.begin(2);
        stages.void_from(Place { stage: killed, batch: 3 });
        let last = stages.begin(2);
        let places = [(abandoned, 0), (killed, 2), (killed, 3), (last, 9)];
        let standings =
            |stages: &Stages| places.map(|(stage, batch)| stages.standing(Place { stage, batch }));
        assert_eq!(standings(&stages), [Void, Open, Void, Open]);
        stages.finish();
        assert_eq!(standings(&stages), [Void, Finished, Void, Finished]);
        assert!(stages.can_continue(2, last) && !stages.can_continue(1, abandoned));
        assert_eq!(standings(&Stages::default()), [Unknown; 4]);
    }
}
