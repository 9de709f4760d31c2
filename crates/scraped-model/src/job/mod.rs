//! A run's state: which items are done, their counts, and how it ended.
//!
//! [`Attempt`] owns that state. It works on keys, and knows no model's type.

mod attempt;
mod checkpoint;
mod checks;
mod claim;
mod done;
mod failures;
mod jobs;
mod ledger;
mod link;
mod log;
mod rate;
mod status;
mod stored_run;
mod tally;

use std::ops::Deref;
use std::sync::Arc;

pub(crate) use self::attempt::{Assignment, Attempt, RunningJobs};
pub use self::checks::Threshold;
pub(crate) use self::checks::{Checks, Floor};
pub(crate) use self::claim::Earlier;
pub(crate) use self::failures::failure_key;
pub(crate) use self::jobs::{Jobs, release};
pub(crate) use self::ledger::{Done, Ending};
pub(crate) use self::link::StoredLink;
pub use self::status::{JobProgress, JobStatus, RunState, RunStatus, Traffic};
pub(crate) use self::stored_run::{FilePosition, Position, StoredRun};
pub(crate) use self::tally::{Counted, Tally, uncompared_warning};

/// The name under which a stream remembers which items are done. It converts from text.
///
/// A run leaves out what earlier runs of the name have done, and tries their failures again. Once
/// a run ends with every item done, the job is finished, and the next starts from the beginning.
/// A job that nobody runs for 30 days is forgotten. One process at a time can run it.
///
/// For a job that is started every night, use a [`Run`](crate::Run).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Job {
    name: String,
    manual: bool,
}

impl Job {
    /// A job in which an item is done once the consumer has taken it, and then asked for the next
    /// or ended the stream.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), manual: false }
    }

    /// Counts an item as done only once it is [acknowledged](crate::Acknowledger::acknowledge).
    #[must_use]
    pub fn manual(self) -> Self {
        Self { manual: true, ..self }
    }
}

impl From<&str> for Job {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

impl From<String> for Job {
    fn from(name: String) -> Self {
        Self::new(name)
    }
}

/// Closes an attempt when nobody is left who could end it.
pub(crate) struct CloseOnDrop(pub(crate) Arc<Attempt>);

impl Deref for CloseOnDrop {
    type Target = Arc<Attempt>;

    fn deref(&self) -> &Arc<Attempt> {
        &self.0
    }
}

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        self.0.abandon();
    }
}
