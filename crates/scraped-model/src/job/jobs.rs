//! A client's jobs: their leases, and what can be done with one between attempts.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures::TryStreamExt;
use scraped_store::{Lease, SharedStore};

use super::failures::FailedItem;
use super::log::{self, JobLog};
use super::{JobProgress, JobStatus, RunState};
use crate::freshness::is_well_ahead;
use crate::{Clock, Error, ErrorKind};

#[derive(Debug)]
pub(crate) struct Jobs {
    pub(crate) store: SharedStore,
    pub(crate) lease: Duration,
    pub(crate) clock: Clock,
    /// Tells this client's attempts from those of others.
    pub(super) id: u64,
}

impl Jobs {
    pub(crate) fn new(store: SharedStore, lease: Duration, clock: Clock) -> Self {
        Self { store, lease, clock, id: log::new_id() }
    }

    /// The lease under `key`, or `None` if the store has no leases. If another has it, the error is
    /// of the kind `Stopped`, and starts with `refusal`.
    pub(crate) async fn lease(&self, key: &str, refusal: &str) -> Result<Option<Lease>, Error> {
        match Lease::try_acquire(Arc::clone(&self.store), key, self.lease).await {
            Ok(None) => {
                let term = self.lease.as_secs();
                let problem =
                    format!("{refusal}; if that run has died, it is free within {term} s");
                Err(Error::new(ErrorKind::Stopped, problem))
            }
            Err(error) if error.kind() == scraped_store::ErrorKind::Unsupported => Ok(None),
            result => Ok(result?),
        }
    }

    pub(super) async fn acquire(&self, name: &str) -> Result<Option<Lease>, Error> {
        let refusal = format!("the job {name:?} is running elsewhere");
        self.lease(&log::key(name, "lease"), &refusal).await
    }

    pub(crate) async fn progress(&self, name: &str) -> Result<Option<JobProgress>, Error> {
        Ok(JobLog::read(&self.store, name).await?.map(|log| log.progress().clone()))
    }

    pub(crate) async fn status(&self, name: &str) -> Result<Option<JobStatus>, Error> {
        self.status_at(&log::key(name, "head")).await
    }

    pub(crate) async fn all(&self) -> Result<Vec<JobStatus>, Error> {
        let mut keys = scraped_store::keys(Arc::clone(&self.store), log::PREFIX);
        let mut jobs = Vec::new();
        while let Some(key) = keys.try_next().await? {
            if key.ends_with(log::HEAD_SUFFIX) {
                jobs.extend(self.status_at(&key).await?);
            }
        }
        Ok(jobs)
    }

    async fn status_at(&self, key: &str) -> Result<Option<JobStatus>, Error> {
        let Some(log) = JobLog::read_key(&self.store, key).await? else { return Ok(None) };
        if !log.run.claims_to_be_alive() || self.is_alive(&log).await? {
            return Ok(Some(log.into_status(self.id)));
        }
        // The attempt may have ended, or another begun, since the head was read.
        let Some(mut again) = JobLog::read_key(&self.store, key).await? else { return Ok(None) };
        if again.run.claims_to_be_alive() && again.is_same_attempt(&log) {
            again.run.mark_dead();
        }
        Ok(Some(again.into_status(self.id)))
    }

    async fn is_alive(&self, log: &JobLog) -> Result<bool, Error> {
        let now = self.clock.now();
        match log.run.alive_until {
            Some(until) => Ok(now < until && !is_well_ahead(log.progress().updated_at, now)),
            None => {
                let key = log::key(&log.progress().name, "lease");
                Ok(Lease::is_held(&self.store, &key).await?)
            }
        }
    }

    pub(crate) async fn failures(&self, name: &str) -> Result<Vec<Error>, Error> {
        let Some(log) = JobLog::read(&self.store, name).await? else { return Ok(Vec::new()) };
        Ok(log.read_failures().await?.into_iter().map(FailedItem::into_error).collect())
    }

    pub(crate) async fn give_up_failures(&self, name: &str) -> Result<u64, Error> {
        let lease = self.acquire(name).await?;
        let given_up = self.mark_failures_done(name).await;
        release(lease).await;
        given_up
    }

    async fn mark_failures_done(&self, name: &str) -> Result<u64, Error> {
        let Some(mut log) = JobLog::read(&self.store, name).await? else { return Ok(0) };
        let failures = log.read_failures().await?;
        let keys: HashSet<u128> = failures.iter().filter_map(FailedItem::key).collect();
        let starts_afresh = log.progress().finished && log.run.id.is_none();
        if keys.is_empty() || starts_afresh {
            return Ok(0);
        }
        log.resume().await?;
        log.append(&Vec::from_iter(keys.iter().copied())).await?;
        log.run.tally.given_up += keys.len() as u64;
        if log.run.state != RunState::Finished {
            let reason = "its failed items were given up; run it again to finish it";
            log.run.end(RunState::Stopped, Some(reason.to_owned()));
        }
        log.save_head(self.clock.now()).await?;
        Ok(keys.len() as u64)
    }

    pub(crate) async fn reset(&self, name: &str) -> Result<bool, Error> {
        let lease = self.acquire(name).await?;
        let existed = self.delete(name).await;
        release(lease).await;
        existed
    }

    async fn delete(&self, name: &str) -> Result<bool, Error> {
        let Some(log) = JobLog::read(&self.store, name).await? else { return Ok(false) };
        log.delete().await?;
        Ok(true)
    }
}

pub(crate) async fn release(lease: Option<Lease>) {
    if let Some(lease) = lease {
        // A lease that cannot be released expires by itself.
        let _ = lease.release().await;
    }
}
