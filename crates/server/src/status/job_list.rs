//! The jobs that the page shows, and reading them from the job store.

use std::cmp::Reverse;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use scraped_model::{Client, Error, JobStatus, RunState};
use tokio::time::Instant;

/// Unfinished jobs are all shown, however many they are.
const MAX_FINISHED: usize = 8;
const MAX_FAILURES: usize = 10;
const READS_AT_ONCE: usize = 16;

#[derive(Clone)]
pub(super) struct ShownJob {
    pub(super) status: JobStatus,
    /// The first few of its failed items.
    pub(super) failures: Arc<[Error]>,
}

#[derive(Clone, Default)]
pub(super) struct JobList {
    pub(super) jobs: Vec<ShownJob>,
    /// The number of finished jobs that are not shown.
    pub(super) left_out: usize,
    pub(super) read_at: Option<Instant>,
    /// Why the latest attempt to read them failed.
    pub(super) error: Option<String>,
}

impl JobList {
    /// The current state of the jobs that are shown, without listing the store.
    pub(super) async fn read_again(&self, client: &Client) -> Result<Vec<JobStatus>, Error> {
        let reads: Vec<_> =
            self.jobs.iter().map(|job| client.job_status(&job.status.progress.name)).collect();
        let statuses: Vec<_> = stream::iter(reads).buffered(READS_AT_ONCE).try_collect().await?;
        Ok(statuses.into_iter().flatten().collect())
    }

    /// The list that follows this one. `unread` is the number of jobs that `statuses` lacks.
    pub(super) async fn next(
        &self,
        client: &Client,
        mut statuses: Vec<JobStatus>,
        unread: usize,
    ) -> Result<Self, Error> {
        // Not by the last update, by which running jobs would keep changing places.
        statuses.sort_by_key(|job| (rank(job.run.state), Reverse(job.progress.started_at)));
        let first_finished = statuses.partition_point(|job| job.run.state != RunState::Finished);
        statuses[first_finished..].sort_by_key(|job| Reverse(job.progress.updated_at));
        let left_out = statuses.len().saturating_sub(first_finished + MAX_FINISHED);
        statuses.truncate(first_finished + MAX_FINISHED);

        let reads: Vec<_> =
            statuses.into_iter().map(|job| self.add_failures(client, job)).collect();
        let jobs = stream::iter(reads).buffered(READS_AT_ONCE).try_collect().await?;
        Ok(Self { jobs, left_out: unread + left_out, read_at: Some(Instant::now()), error: None })
    }

    async fn add_failures(&self, client: &Client, status: JobStatus) -> Result<ShownJob, Error> {
        if status.progress.failed == 0 {
            return Ok(ShownJob { status, failures: Arc::default() });
        }
        let earlier = self.jobs.iter().find(|job| job.status.progress.name == status.progress.name);
        if let Some(earlier) = earlier.filter(|earlier| earlier.has_failures_of(&status)) {
            return Ok(ShownJob { status, failures: Arc::clone(&earlier.failures) });
        }
        let mut failures = client.job_failures(&status.progress.name).await?;
        failures.truncate(MAX_FAILURES);
        Ok(ShownJob { status, failures: failures.into() })
    }
}

impl ShownJob {
    /// Whether reading the failures again would show the same. They can only be read all together.
    fn has_failures_of(&self, later: &JobStatus) -> bool {
        let is_same_attempt = self.status.progress.started_at == later.progress.started_at
            && self.status.run.attempts == later.run.attempts;
        let is_full = self.failures.len() == MAX_FAILURES;
        is_same_attempt && (is_full || self.status.progress == later.progress)
    }
}

/// Jobs that are alive come first, then those that need attention.
fn rank(state: RunState) -> u8 {
    match state {
        RunState::Running | RunState::Waiting => 0,
        RunState::Finished => 2,
        _ => 1,
    }
}
