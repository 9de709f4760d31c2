//! What is known of a job, as it is shown.

use std::collections::BTreeMap;
use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Activity, ErrorKind};

/// How far a job has come, as of its last checkpoint.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JobProgress {
    /// The job's name.
    pub name: String,
    /// The items that are done.
    pub done: u64,
    /// The items that failed in the last attempt, malformed ids included.
    pub failed: u64,
    /// The distinct inputs that an attempt has read so far.
    pub total: u64,
    /// Whether the run is over. A job without run ids then starts from the beginning next time.
    pub finished: bool,
    /// When the first attempt began.
    pub started_at: Timestamp,
    /// When this was stored.
    pub updated_at: Timestamp,
}

/// A job's progress, and the state of its latest run.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct JobStatus {
    /// How far it has come.
    pub progress: JobProgress,
    /// The counts of its latest attempt. They are empty if that is [this client's](Self::is_own).
    pub activity: Activity,
    /// Whether this client made the latest attempt, so that its
    /// [summary](crate::Client::summary) has the counts.
    pub is_own: bool,
    /// The state of its latest run.
    pub run: RunStatus,
    /// The requests of all its runs together.
    pub traffic: Traffic,
}

/// Requests to sites. The counts only grow, until the job is reset or forgotten.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Requests, with their retries.
    pub requests: u64,
    /// Those that the site refused.
    pub refusals: u64,
}

/// The state of a run. It serialises and displays as its name in lower case.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RunState {
    /// An attempt holds the lease.
    #[default]
    Running,
    /// An attempt holds the lease, and the site holds it up.
    Waiting,
    /// No attempt is alive, and inputs are left.
    Stopped,
    /// It reached the end, and a check does not hold.
    Failed,
    /// It reached the end, and its checks hold.
    Finished,
}

impl fmt::Display for RunState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One pass of a job over its inputs, over all its attempts.
///
/// Of a run that an earlier release began, the counts leave out what that release did.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RunStatus {
    /// Its id, if it was given one.
    #[serde(rename = "run")]
    pub id: Option<String>,
    /// Its state.
    pub state: RunState,
    /// Why it waits, stopped or failed. It is `killed` if the attempt died without a word.
    pub reason: Option<String>,
    /// When its wait ends.
    pub waiting_until: Option<Timestamp>,
    /// How many attempts it has had.
    pub attempts: u32,
    /// The name of its model.
    pub model: Option<String>,
    /// The items that were found.
    pub found: u64,
    /// The items that do not exist.
    pub not_found: u64,
    /// The failed items that were [given up](crate::Client::give_up_job_failures).
    pub given_up: u64,
    /// The items that failed in the last attempt, by kind.
    pub failures: BTreeMap<ErrorKind, u64>,
    /// Results a minute: lately while it runs, and afterwards over its last attempt.
    pub per_minute: Option<u64>,
    /// How long the rest will take at that rate, once all inputs have been read.
    pub seconds_left: Option<u64>,
    /// What needs attention although no check failed of it.
    pub warnings: Vec<String>,
    /// The records whose fields were counted.
    pub records: u64,
    /// For each field, how many of those records have it.
    pub filled: BTreeMap<String, u64>,
}
