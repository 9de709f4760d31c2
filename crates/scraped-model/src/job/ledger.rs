//! What an attempt knows in memory: the run's counts so far, and what is not stored yet.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::failures::FailedItem;
use super::tally::{Counted, FillCounts, Tally};
use super::{Checks, Position, RunState, StoredLink};
use crate::{Error, ErrorKind};

/// An item that has been dealt with.
#[derive(Debug, Clone)]
pub(crate) struct Done {
    pub(crate) key: u128,
    /// `None` if an earlier release wrote its record.
    pub(crate) counted: Option<Counted>,
}

/// How an attempt ends.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    /// Inputs are left.
    Stopped(String),
    /// A field is under its floor, and inputs are left.
    StoppedUnderFloor(String),
    /// A field is under its floor, or too few items were found.
    Implausible(String),
    TooManyFailed(String),
}

impl Ending {
    pub(super) fn state(&self) -> RunState {
        match self {
            Self::Finished => RunState::Finished,
            Self::Stopped(_) | Self::StoppedUnderFloor(_) => RunState::Stopped,
            Self::Implausible(_) | Self::TooManyFailed(_) => RunState::Failed,
        }
    }

    pub(crate) fn reason(&self) -> Option<&str> {
        match self {
            Self::Finished => None,
            Self::Stopped(reason)
            | Self::StoppedUnderFloor(reason)
            | Self::Implausible(reason)
            | Self::TooManyFailed(reason) => Some(reason),
        }
    }
}

/// The records of one identity that a consumer has been handed. Several items may share one.
#[derive(Default)]
pub(super) struct HandedOut {
    pub(super) items: Vec<Done>,
    pub(super) acknowledged: usize,
}

#[derive(Default)]
pub(super) struct Ledger {
    /// Of the whole run, with the records that are not acknowledged yet.
    pub(super) tally: Tally,
    pub(super) last_finished: Option<FillCounts>,
    pub(super) failures: BTreeMap<ErrorKind, u64>,
    pub(super) failures_by_model: HashMap<String, u64>,
    /// The failures of earlier attempts that this one has not had a result for yet.
    pub(super) owed: BTreeMap<u128, FailedItem>,
    pub(super) inputs: InputCounts,
    /// The items that were done before this attempt.
    pub(super) done_before: HashSet<u128>,
    /// Whether those may be known by their identity.
    pub(super) is_inherited: bool,
    /// The identities in the journal of an earlier release.
    pub(super) journaled: HashSet<u128>,
    /// This attempt's inputs, if the run has to know them at its end.
    pub(super) listed: Option<HashSet<u128>>,

    /// The links of earlier attempts, until the stream takes them.
    pub(super) stored_links: Vec<StoredLink>,
    /// The new links of each record that is on its way to the consumer.
    pub(super) new_links: HashMap<u128, Vec<StoredLink>>,

    pub(super) handed_out: HashMap<u128, HandedOut>,
    pub(super) unstored: Vec<Done>,
    pub(super) unstored_failures: Vec<FailedItem>,
    pub(super) position: Position,
    /// Counts up with every change, so that a checkpoint can tell which it covers.
    pub(super) version: u64,
    pub(super) acknowledged_version: u64,
    pub(super) stored_version: u64,
    /// The number of unstored items at which the next checkpoint is due.
    pub(super) due_at: usize,

    /// The warnings of earlier attempts, and those that this one gave as it began.
    pub(super) earlier_warnings: Vec<String>,
    pub(super) notices: Vec<String>,
    pub(super) ending: Option<Ending>,
    pub(super) is_abandoned: bool,
    /// Another attempt has taken the job over.
    pub(super) is_lost: bool,
}

/// What the next checkpoint is to store, as of one version of the ledger.
pub(super) struct Unstored {
    pub(super) keys: Vec<u128>,
    pub(super) links: Vec<StoredLink>,
    pub(super) position: Position,
    pub(super) version: u64,
}

#[derive(Default)]
pub(super) struct InputCounts {
    pub(super) read: u64,
    pub(super) already_done: u64,
    pub(super) malformed: u64,
    pub(super) results: u64,
    pub(super) have_ended: bool,
    /// Why they could not be read to their end.
    pub(super) broken_off: Option<String>,
    /// Whether some of them failed in a way that names no item.
    pub(super) have_gaps: bool,
    /// The most that an earlier attempt read, if this attempt has to account for them.
    pub(super) expected: u64,
}

impl Ledger {
    pub(super) fn failed(&self) -> u64 {
        self.failures.values().sum()
    }

    pub(super) fn failed_of(&self, model: &str) -> u64 {
        self.failures_by_model.get(model).copied().unwrap_or(0)
    }

    /// Whether the stream has ended, and all that it handed out is acknowledged.
    pub(super) fn is_over(&self) -> bool {
        self.ending.is_some() && self.handed_out.is_empty()
    }

    pub(super) fn is_checkpoint_due(&self) -> bool {
        self.unstored.len() >= self.due_at
    }

    pub(super) fn unstored(&self) -> Unstored {
        let counted = self.unstored.iter().filter_map(|item| item.counted.as_ref());
        Unstored {
            links: counted.flat_map(|counted| &counted.links).cloned().collect(),
            keys: self.unstored.iter().map(|item| item.key).collect(),
            position: self.position.clone(),
            version: self.version,
        }
    }

    pub(super) fn count_failure(&mut self, model: &str, error: &Error) {
        *self.failures_by_model.entry(model.to_owned()).or_default() += 1;
        *self.failures.entry(error.kind()).or_default() += 1;
        self.inputs.results += 1;
        self.version += 1;
    }

    pub(super) fn acknowledge(&mut self, items: impl IntoIterator<Item = Done>) {
        self.unstored.extend(items);
        self.version += 1;
        self.acknowledged_version = self.version;
    }

    /// Counts all that was handed out as acknowledged.
    pub(super) fn acknowledge_all(&mut self) {
        for (_, handed_out) in std::mem::take(&mut self.handed_out) {
            self.acknowledge(handed_out.items);
        }
    }

    /// How the attempt ends, once its inputs have. Each model has its own checks.
    pub(super) fn judge<'a>(&self, checks: impl Iterator<Item = (&'a str, &'a Checks)>) -> Ending {
        if let Some(reason) = self.inputs.broken_off.clone().or_else(|| self.missing_inputs()) {
            return Ending::Stopped(reason);
        }
        let checks: Vec<_> = checks.collect();
        let mut ending = Ending::Finished;
        for &(model, checks_of_model) in &checks {
            let tally = self.tally_of(model);
            let failed = self.failed_of(model);
            let named =
                |reason| if checks.len() > 1 { format!("{model}: {reason}") } else { reason };
            let under_floor = checks_of_model.under_floor(model, &tally);
            let too_few = checks_of_model.too_few_found(&tally, failed).map(named);
            if let Some(reason) = under_floor.or(too_few) {
                return Ending::Implausible(reason);
            }
            if let Some(reason) = checks_of_model.too_many_failed(&tally, failed) {
                ending = Ending::TooManyFailed(named(reason));
            }
        }
        ending
    }

    /// The counts that a model's checks are judged on.
    pub(super) fn tally_of(&self, model: &str) -> Cow<'_, Tally> {
        if self.tally.by_model.is_empty() {
            return Cow::Borrowed(&self.tally);
        }
        self.tally.by_model.get(model).map(Cow::Borrowed).unwrap_or_default()
    }

    /// The failures of earlier attempts that still stand, although this one has not had them.
    pub(super) fn take_owed(&mut self) -> Vec<FailedItem> {
        let mut owed: Vec<_> = std::mem::take(&mut self.owed).into_values().collect();
        let InputCounts { read, already_done, have_ended, .. } = self.inputs;
        let done = (self.done_before.len() as u64).saturating_sub(self.tally.given_up);
        // A malformed id that the whole list no longer has was corrected.
        if have_ended && read > 0 && already_done >= done {
            let corrected = owed.extract_if(.., |failure| !failure.is_item()).count();
            self.inputs.expected = self.inputs.expected.saturating_sub(corrected as u64);
        }
        owed
    }

    /// A retry that is given an empty or a shortened list must not finish the run.
    fn missing_inputs(&self) -> Option<String> {
        let left = self.inputs.expected.saturating_sub(self.tally.done() + self.failed());
        (left > 0).then(|| {
            format!(
                "an earlier attempt was given {left} more items, which are not done; give the same \
                 list, or start a new run"
            )
        })
    }

    /// Whether a job without run ids starts from the beginning after this ending.
    pub(super) fn closes_job(&self, ending: &Ending) -> bool {
        match ending {
            Ending::Finished => true,
            // No second attempt would fix a bad input or link.
            Ending::TooManyFailed(_) => {
                self.failures.keys().all(|kind| *kind == ErrorKind::InvalidInput)
            }
            _ => false,
        }
    }

    /// The warnings of earlier attempts that none of the `current` ones repeats.
    pub(super) fn warnings_carried_over(&self, current: &[String]) -> Vec<String> {
        const PREFIX: &str = "in an earlier attempt: ";
        const MAX_CARRIED: usize = 20;
        // Two warnings are of one kind if they start alike, apart from their numbers.
        let kind = |warning: &str| -> String {
            let text = warning.trim_start_matches(PREFIX);
            text.chars().filter(|letter| !letter.is_ascii_digit()).take(40).collect()
        };
        let mut kinds = HashSet::new();
        for warning in current.iter().chain(&self.notices) {
            kinds.insert(kind(warning));
        }
        let mut carried = Vec::new();
        for warning in &self.earlier_warnings {
            if kinds.insert(kind(warning)) {
                carried.push(format!("{PREFIX}{}", warning.trim_start_matches(PREFIX)));
            }
        }
        carried.truncate(MAX_CARRIED);
        carried
    }
}
