//! A client's jobs: taking one for a run, and what can be done with one between runs.

use std::sync::Arc;
use std::time::Duration;

use futures::TryStreamExt;
use scraped_store::{Lease, SharedStore};

use super::failures::FailedItem;
use super::log::{self, JobLog};
use super::{JobProgress, JobStatus};
use crate::{Clock, Error, ErrorKind};

pub(crate) struct Jobs {
    pub(crate) store: SharedStore,
    pub(crate) lease: Duration,
    pub(crate) clock: Clock,
    /// Tells this client's runs from those of others.
    pub(super) id: u64,
}

impl Jobs {
    pub(crate) fn new(store: SharedStore, lease: Duration, clock: Clock) -> Self {
        Self { store, lease, clock, id: log::new_id() }
    }

    /// The lease on a job, or `None` if the store has no leases.
    pub(super) async fn acquire(&self, name: &str) -> Result<Option<Lease>, Error> {
        let key = log::key(name, "lease");
        match Lease::try_acquire(Arc::clone(&self.store), &key, self.lease).await {
            Ok(None) => {
                let term = self.lease.as_secs();
                let problem = format!(
                    "the job {name:?} is running elsewhere; if that run has died, the job is free \
                     within {term} s"
                );
                Err(Error::new(ErrorKind::Stopped, problem))
            }
            Err(error) if error.kind() == scraped_store::ErrorKind::Unsupported => Ok(None),
            result => Ok(result?),
        }
    }

    pub(crate) async fn progress(&self, name: &str) -> Result<Option<JobProgress>, Error> {
        Ok(JobLog::read(&self.store, name).await?.map(JobLog::into_progress))
    }

    pub(crate) async fn status(&self, name: &str) -> Result<Option<JobStatus>, Error> {
        Ok(JobLog::read(&self.store, name).await?.map(|log| log.into_status(self.id)))
    }

    pub(crate) async fn all(&self) -> Result<Vec<JobStatus>, Error> {
        let (mut keys, mut jobs) =
            (scraped_store::keys(Arc::clone(&self.store), log::PREFIX), vec![]);
        while let Some(key) = keys.try_next().await? {
            if key.ends_with(log::HEAD_SUFFIX) {
                jobs.extend(
                    JobLog::read_key(&self.store, &key).await?.map(|it| it.into_status(self.id)),
                );
            }
        }
        Ok(jobs)
    }

    pub(crate) async fn failures(&self, name: &str) -> Result<Vec<Error>, Error> {
        let Some(log) = JobLog::read(&self.store, name).await? else { return Ok(Vec::new()) };
        Ok(log.read_failures().await?.into_iter().map(FailedItem::into_error).collect())
    }

    pub(crate) async fn give_up_failures(&self, name: &str) -> Result<u64, Error> {
        let lease = self.acquire(name).await?;
        let given_up = async {
            let Some(mut log) = JobLog::read(&self.store, name).await? else { return Ok(0) };
            let digests: Vec<_> =
                log.read_failures().await?.iter().map(FailedItem::digest).collect();
            if !digests.is_empty() {
                log.resume().await?;
                log.append(&digests).await?;
                log.save_head(self.clock.now(), 0, 0).await?;
            }
            Ok(digests.len() as u64)
        };
        let given_up = given_up.await;
        release(lease).await;
        given_up
    }

    pub(crate) async fn reset(&self, name: &str) -> Result<bool, Error> {
        let lease = self.acquire(name).await?;
        let existed = async {
            let Some(log) = JobLog::read(&self.store, name).await? else { return Ok(false) };
            log.delete().await?;
            Ok(true)
        };
        let existed = existed.await;
        release(lease).await;
        existed
    }
}

pub(super) async fn release(lease: Option<Lease>) {
    if let Some(lease) = lease {
        // A lease that cannot be released expires by itself.
        let _ = lease.release().await;
    }
}
