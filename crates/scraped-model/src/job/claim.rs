//! A job that this process holds the lease on, and the run that it is going to add to.

use std::collections::HashSet;
use std::sync::Arc;

use scraped_store::Lease;

use super::failures::FailedItem;
use super::jobs::{Jobs, release};
use super::log::JobLog;
use super::{JobProgress, RunState, StoredLink, StoredRun};
use crate::{Error, ErrorKind};

/// The job's latest run, as it was found.
#[derive(Debug, Clone)]
pub(crate) struct Earlier {
    pub(crate) progress: JobProgress,
    pub(crate) run: StoredRun,
    pub(crate) pass: u64,
    /// Whether the attempt adds to this run. Otherwise it starts another.
    pub(crate) is_continued: bool,
    /// How many of its checkpoints the store has lost.
    pub(crate) lost_checkpoints: u64,
}

impl Earlier {
    /// What to tell the user who begins an attempt of the run `run_id` after this one.
    pub(super) fn warnings(&self, job: &str, run_id: Option<&str>) -> Vec<String> {
        let Self { progress, run, lost_checkpoints, .. } = self;
        let mut warnings = Vec::new();
        if !self.is_continued {
            if !progress.finished && run.id.as_deref() != run_id {
                warnings.push(self.unfinished_warning(job));
            }
            return warnings;
        }
        if *lost_checkpoints > 0 {
            warnings.push(format!(
                "the store has lost {lost_checkpoints} of the checkpoints of the job {job:?}, whose \
                 items may be done again; keep jobs in a store that evicts nothing"
            ));
        }
        if run.id.is_none() && run.state == RunState::Failed {
            warnings.push(self.still_open_warning(job));
        }
        warnings
    }

    fn unfinished_warning(&self, job: &str) -> String {
        let Self { progress, run, .. } = self;
        let id = match &run.id {
            Some(id) => format!(", {id:?},"),
            None => String::new(),
        };
        let reason = match &run.reason {
            Some(reason) if run.state == RunState::Failed => reason.clone(),
            _ => format!("it had done {} of {} items", progress.done, progress.total),
        };
        format!("the last run of the job {job:?}{id} had not finished: {reason}")
    }

    fn still_open_warning(&self, job: &str) -> String {
        let Self { progress, run, .. } = self;
        let done = progress.done;
        let from = progress.started_at.strftime("%F %R UTC");
        let to = run.done_at.unwrap_or(progress.updated_at).strftime("%F %R UTC");
        // Giving up on failed items does not help a run that is under a floor.
        let remedy = if progress.failed > 0 { "--give-up" } else { "--reset" };
        format!(
            "the job {job:?} is still open, so {done} items are skipped that were done between \
             {from} and {to}; to scrape them anew each time, name each run with --run ID, or let \
             this one end with `job {job} {remedy}`"
        )
    }
}

pub(super) struct Claim {
    jobs: Arc<Jobs>,
    lease: Option<Lease>,
    /// The lease has run out, and has not been taken again yet.
    has_lapsed: bool,
    pub(super) log: JobLog,
    /// The run that this one replaces, until its segments are deleted.
    replaced: Option<JobLog>,
    pub(super) earlier: Option<Earlier>,
    /// The items that were done before this attempt.
    pub(super) done: HashSet<u128>,
    /// The items that had failed by then, if the run has an id.
    pub(super) failed: Vec<FailedItem>,
    /// The links that had been found by then.
    pub(super) links: Vec<StoredLink>,
}

impl Claim {
    /// Takes the lease and reads the job. It writes nothing else.
    pub(super) async fn take(
        jobs: &Arc<Jobs>,
        name: &str,
        id: Option<&str>,
    ) -> Result<Self, Error> {
        let lease = jobs.acquire(name).await?;
        let now = jobs.clock.now();
        let first_run = StoredRun::after(None, id.map(str::to_owned), now);
        let mut claim = Self {
            jobs: Arc::clone(jobs),
            lease,
            has_lapsed: false,
            log: JobLog::new(&jobs.store, name, first_run, now),
            replaced: None,
            earlier: None,
            done: HashSet::new(),
            failed: Vec::new(),
            links: Vec::new(),
        };
        if let Err(error) = claim.read(name, id).await {
            claim.release().await;
            return Err(error);
        }
        Ok(claim)
    }

    async fn read(&mut self, name: &str, id: Option<&str>) -> Result<(), Error> {
        let Some(stored) = JobLog::read(&self.jobs.store, name).await? else {
            if let Some(since) = JobLog::undelivered_at_reset(&self.jobs.store, name).await? {
                self.log.run.undelivered_since = since;
            }
            return Ok(());
        };
        let progress = stored.progress().clone();
        let is_same_id = stored.run.id.as_deref() == id;
        let is_continued = is_same_id && (id.is_some() || !progress.finished);
        let mut earlier = Earlier {
            progress,
            run: stored.run.clone(),
            pass: stored.pass(),
            is_continued,
            lost_checkpoints: 0,
        };
        self.log = stored;
        if is_continued {
            if id.is_some() {
                self.failed = self.log.read_failures().await?;
            }
            let (done, lost_checkpoints) = self.log.resume().await?;
            self.done = done;
            earlier.lost_checkpoints = lost_checkpoints;
            match self.log.read_links().await? {
                Some(links) => self.links = links,
                // A run with an id then starts again.
                None if id.is_some() => earlier.lost_checkpoints += 1,
                None => {
                    let problem = format!(
                        "the store has lost some of the links of the job {name:?}, so it cannot be \
                         continued; `job {name} --reset` starts it again"
                    );
                    return Err(Error::new(ErrorKind::Stopped, problem));
                }
            }
        } else {
            self.start_over(id);
        }
        self.earlier = Some(earlier);
        Ok(())
    }

    /// Puts a new run in place of the stored one.
    pub(super) fn start_over(&mut self, id: Option<&str>) {
        let now = self.jobs.clock.now();
        let run = StoredRun::after(Some(&self.log.run), id.map(str::to_owned), now);
        let log = JobLog::new(&self.jobs.store, &self.log.progress().name, run, now);
        self.replaced = Some(std::mem::replace(&mut self.log, log));
        self.done.clear();
        self.failed.clear();
        self.links.clear();
        if let Some(earlier) = &mut self.earlier {
            earlier.is_continued = false;
        }
    }

    /// Deletes the segments of the run that was replaced. Any that stay expire by themselves.
    pub(super) async fn delete_replaced(&mut self) {
        if let Some(replaced) = self.replaced.take() {
            let _ = replaced.delete_segments().await;
        }
    }

    pub(super) fn has_lease(&self) -> bool {
        self.lease.is_some()
    }

    /// Makes sure that this attempt may write the job. A lease that ran out, as in a laptop's sleep,
    /// is taken again. If another attempt has had the job meanwhile, the error is `Stopped`.
    pub(super) async fn hold(&mut self) -> Result<(), Error> {
        if let Some(lapsed) = self.lease.take_if(|lease| lease.is_lost()) {
            self.has_lapsed = true;
            release(Some(lapsed)).await;
        }
        if !self.has_lapsed {
            return Ok(());
        }
        let name = &self.log.progress().name;
        if self.lease.is_none() {
            self.lease = self.jobs.acquire(name).await?;
        }
        let stored = JobLog::read(&self.jobs.store, name).await?;
        if stored.is_some_and(|stored| !stored.is_same_attempt(&self.log)) {
            return Err(Error::new(ErrorKind::Stopped, "another attempt has had the job"));
        }
        self.has_lapsed = false;
        Ok(())
    }

    pub(super) async fn release(self) {
        release(self.lease).await;
    }
}
