//! What a feed stores of one item.
//!
//! A change is *announced* before its line is delivered, and *confirmed* afterwards. An item that a
//! kill leaves announced is reported again whatever it looks like by then, since the consumer may
//! have either version. Under a run with an id, a confirmed change is only *staged*: it becomes the
//! baseline when that run finishes.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::stages::{Place, Stages, Standing};
use super::state::{ItemState, Observed, Update};
use super::{ChangeKind, Difference};
use crate::Url;
use crate::engine::format::{DecodeError, decode_json};

const FORMAT: u64 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    format: u64,
    #[serde(flatten)]
    baseline: ItemState,
    /// Earlier releases stored none.
    #[serde(default)]
    pub(super) item: Option<ItemName>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    staged: Vec<Pending>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    announced: Option<Pending>,
    /// The same, by a run with an id. It is dropped if that run is abandoned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    announced_in_run: Option<Pending>,
}

/// Enough to write the line of an item that is no longer listed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct ItemName {
    pub(super) model: String,
    pub(super) identity: Value,
    pub(super) url: Url,
    /// The job that listed it last.
    pub(super) job: Option<String>,
}

/// A state that is not the baseline yet.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Pending {
    /// Tells its line from every other.
    pub(super) token: u64,
    place: Option<Place>,
    state: ItemState,
    /// What its line said, if it had one.
    reported: Option<(ChangeKind, Vec<String>)>,
}

impl Pending {
    fn new(state: ItemState, difference: Option<&Difference>, place: Option<Place>) -> Self {
        let reported = difference.map(|difference| (difference.kind, difference.fields.clone()));
        Self { token: fastrand::u64(..), place, state, reported }
    }
}

impl Default for Snapshot {
    fn default() -> Self {
        Self {
            format: FORMAT,
            baseline: ItemState::default(),
            item: None,
            staged: Vec::new(),
            announced: None,
            announced_in_run: None,
        }
    }
}

impl Snapshot {
    pub(super) fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        decode_json(bytes, FORMAT)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }

    /// Applies what has become of the runs that staged something. The changes of the run that is
    /// still open are kept only for that run itself, which is the one that has a `place`.
    pub(super) fn settle(&mut self, stages: &Stages, place: Option<Place>) {
        let keep_open = place.is_some();
        let standing = |pending: &Pending| pending.place.map(|place| stages.standing(place));
        for staged in std::mem::take(&mut self.staged) {
            match standing(&staged) {
                Some(Standing::Open) if keep_open => self.staged.push(staged),
                Some(Standing::Open | Standing::Void) => {}
                Some(Standing::Unknown) if staged.reported.is_some() => {
                    self.announced = Some(staged);
                }
                _ => {
                    self.baseline = staged.state;
                    self.announced = None;
                }
            }
        }
        if let Some(announced) = self.announced_in_run.take() {
            match standing(&announced) {
                Some(Standing::Open) if keep_open => self.announced_in_run = Some(announced),
                Some(Standing::Open | Standing::Void) => {}
                _ => self.announced = Some(announced),
            }
        }
    }

    /// The last line, if it may or may not have been delivered.
    fn in_doubt(&self) -> Option<&Pending> {
        if self.announced_in_run.is_some() {
            return self.announced_in_run.as_ref();
        }
        // A line that this run has delivered since settles one from before it.
        if self.staged.is_empty() { self.announced.as_ref() } else { None }
    }

    /// The state that the consumer is known to have.
    fn delivered(&self) -> &ItemState {
        self.staged.last().map_or(&self.baseline, |staged| &staged.state)
    }

    /// Compares a record, and returns what is to be remembered of it.
    pub(super) fn compare(
        &self,
        now: Timestamp,
        seen: &Observed<'_>,
        watched: &[String],
        place: Option<Place>,
    ) -> (Update, Option<Pending>) {
        let mut state = self.delivered().clone();
        let mut update = state.update(now, seen, watched);
        if update.is_ignored {
            return (update, None);
        }
        if let Some(announced) = self.in_doubt() {
            let difference = update.difference.take();
            update.difference = Some(repeat(difference, announced, state.found, seen));
        }
        let pending = Pending::new(state, update.difference.as_ref(), place);
        (update, Some(pending))
    }

    /// What is to be remembered if the item is gone, unless the consumer knows that already.
    pub(super) fn gone(&self, place: Option<Place>) -> Option<Pending> {
        let mut state = self.delivered().clone();
        if !state.found && self.in_doubt().is_none() {
            return None;
        }
        state.forget();
        Some(Pending::new(state, Some(&Difference::of_kind(ChangeKind::Gone)), place))
    }

    pub(super) fn announce(&mut self, pending: Pending) {
        match pending.place {
            Some(_) => self.announced_in_run = Some(pending),
            None => self.announced = Some(pending),
        }
    }

    pub(super) fn confirm(&mut self, pending: Pending) {
        self.announced_in_run = None;
        let is_news = pending.reported.is_some() || !pending.state.has_same_data(&self.baseline);
        if pending.place.is_some() && (is_news || !self.staged.is_empty()) {
            self.staged.push(pending);
        } else {
            self.baseline = pending.state;
            self.announced = None;
        }
    }

    /// Confirms the announced change if it has this token, and says whether it had.
    pub(super) fn confirm_announced(&mut self, token: u64) -> bool {
        let Some(announced) = self.announced.take_if(|pending| pending.token == token) else {
            return false;
        };
        self.confirm(announced);
        true
    }
}

/// The line for an item whose last line may or may not have been delivered.
fn repeat(
    difference: Option<Difference>,
    announced: &Pending,
    is_found: bool,
    seen: &Observed<'_>,
) -> Difference {
    if !is_found {
        return Difference::of_kind(ChangeKind::Gone);
    }
    let mut difference = difference.unwrap_or_else(|| Difference::of_kind(ChangeKind::Changed));
    match (difference.kind, &announced.reported) {
        (ChangeKind::Changed, Some((ChangeKind::Changed, fields))) => {
            for field in fields {
                difference.push(field, announced.state.value_at(seen, field));
            }
            difference
        }
        _ => Difference::of_kind(ChangeKind::New),
    }
}
