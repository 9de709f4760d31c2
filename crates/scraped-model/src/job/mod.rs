//! Named streams that continue where they stopped.

mod checkpoint;
mod done;
mod failures;
mod jobs;
mod log;

use std::marker::PhantomData;
use std::sync::Arc;

use derive_where::derive_where;
use jiff::Timestamp;
use scraped_util::digest;
use serde::{Deserialize, Serialize};

pub(crate) use self::checkpoint::{Checkpoint, RunningJobs};
pub(crate) use self::jobs::Jobs;
use crate::ScrapedModel;

/// The name under which a stream remembers which items are done. It converts from text.
///
/// A run leaves out what earlier runs of the name have done, and tries their failures again. Once
/// a run ends with every item done, the job is finished, and the next starts from the beginning.
/// A job that nobody runs for 30 days is forgotten. One process at a time can run it.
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

    /// Counts an item as done only once it is [acknowledged](Acknowledger::acknowledge).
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

/// How far a job has come, as of its last checkpoint.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JobProgress {
    /// The job's name.
    pub name: String,
    /// The items that are done.
    pub done: u64,
    /// The items that failed in the last run.
    pub failed: u64,
    /// The distinct inputs that a run has read so far.
    pub total: u64,
    /// Whether every item is done, so that the next run starts from the beginning.
    pub finished: bool,
    /// When the first run began.
    pub started_at: Timestamp,
    /// When this was stored.
    pub updated_at: Timestamp,
}

/// A job's progress, and what its latest run has done.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct JobStatus {
    /// How far it has come.
    pub progress: JobProgress,
    /// The counts of its latest run. They are empty if this client made that run, as its
    /// [summary](crate::Client::summary) then has them.
    pub activity: crate::Activity,
}

/// Tells a [manual](Job::manual) job which items are done. It can be sent to other tasks, and
/// outlive its stream.
#[derive_where(Clone, Debug)]
#[derive_where(skip_inner(Debug))]
pub struct Acknowledger<M> {
    job: Option<Arc<CloseOnDrop>>,
    model: PhantomData<fn(M)>,
}

/// Closes the checkpoint when neither the stream nor an acknowledger is left.
struct CloseOnDrop(Arc<Checkpoint>);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

impl<M: ScrapedModel> Acknowledger<M> {
    pub(crate) fn new(checkpoint: Option<Arc<Checkpoint>>) -> Self {
        Self { job: checkpoint.map(CloseOnDrop).map(Arc::new), model: PhantomData }
    }

    /// Marks the record with this identity as done. Without a job it does nothing.
    pub async fn acknowledge(&self, identity: &M::Identity) {
        if let Some(job) = &self.job {
            job.0.acknowledge(item_digest::<M>(identity)).await;
        }
    }

    pub(crate) async fn close(&self) {
        if let Some(job) = &self.job {
            job.0.taken().await;
            job.0.close().await;
        }
    }
}

/// What stands for an item in a checkpoint.
pub(crate) fn item_digest<M: ScrapedModel>(identity: &M::Identity) -> u128 {
    digest([M::name().as_bytes(), &serde_json::to_vec(identity).unwrap_or_default()])
}
