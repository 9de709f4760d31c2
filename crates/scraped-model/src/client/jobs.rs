//! What a client remembers between runs, in its job store.

use std::sync::Arc;

use super::Client;
use crate::{ChangeTracker, Error, JobProgress, JobStatus};

/// Jobs and changes.
impl Client {
    /// The progress of the job with this name, if it has run in the last 30 days.
    ///
    /// # Errors
    ///
    /// Fails if the job store cannot be read.
    pub async fn job_progress(&self, name: &str) -> Result<Option<JobProgress>, Error> {
        self.shared.jobs.progress(name).await
    }

    /// The same with the state and the counts of its latest run.
    ///
    /// # Errors
    ///
    /// Fails if the job store cannot be read.
    pub async fn job_status(&self, name: &str) -> Result<Option<JobStatus>, Error> {
        self.shared.jobs.status(name).await
    }

    /// Every job that has run in the last 30 days, in no order. In DynamoDB and Redis, finding
    /// them takes a scan of all keys.
    ///
    /// # Errors
    ///
    /// Fails if the job store cannot be read.
    pub async fn jobs(&self) -> Result<Vec<JobStatus>, Error> {
        self.shared.jobs.all().await
    }

    /// The error of each item and malformed id that failed in the job's last attempt, as of its
    /// last checkpoint.
    ///
    /// # Errors
    ///
    /// Fails if the job store cannot be read.
    pub async fn job_failures(&self, name: &str) -> Result<Vec<Error>, Error> {
        self.shared.jobs.failures(name).await
    }

    /// Counts the job's [failed items](Self::job_failures) as done, so that its next run leaves
    /// them out and can finish. Returns how many they were.
    ///
    /// # Errors
    ///
    /// Fails if the job is running, or if the job store fails.
    pub async fn give_up_job_failures(&self, name: &str) -> Result<u64, Error> {
        self.shared.jobs.give_up_failures(name).await
    }

    /// Forgets the job, so that its next run starts from the beginning. Returns whether it existed.
    ///
    /// # Errors
    ///
    /// Fails if the job is running, or if the job store fails.
    pub async fn reset_job(&self, name: &str) -> Result<bool, Error> {
        self.shared.jobs.reset(name).await
    }

    /// Compares records with those of the last run under this name.
    pub fn changes(&self, name: impl Into<String>) -> ChangeTracker {
        ChangeTracker::new(Arc::clone(self.feeds()), name.into())
    }
}
