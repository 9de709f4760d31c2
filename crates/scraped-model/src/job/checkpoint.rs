//! Storing an attempt's ledger in its job.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::claim::Claim;
use super::jobs::Jobs;
use super::ledger::{Ending, Ledger, Unstored};
use super::link::LINKS_PER_SEGMENT;
use super::log::FAILURES_PER_SEGMENT;
use super::rate::Rate;
use super::{RunState, Traffic};
use crate::engine::report::Reporter;
use crate::{Error, ErrorKind};

/// A checkpoint is stored after this many items or this long, which bounds what a kill repeats.
pub(super) const MAX_UNSTORED: usize = 50;
pub(super) const MAX_DELAY: Duration = Duration::from_secs(1);

/// Writes the checkpoints of one attempt.
pub(super) struct Checkpoints {
    pub(super) claim: Claim,
    jobs: Arc<Jobs>,
    reporter: Arc<Reporter>,
    rate: Rate,
    /// The job's traffic before this attempt.
    traffic: Traffic,
    /// When the head was last written. `None` until the attempt has begun.
    written: Option<Instant>,
}

impl Checkpoints {
    pub(super) fn new(claim: Claim, jobs: Arc<Jobs>, reporter: Arc<Reporter>) -> Self {
        let traffic = claim.log.run.traffic;
        Self { claim, jobs, reporter, rate: Rate::new(), traffic, written: None }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.written.is_some()
    }

    /// Whether the stored head says less than the ledger and the reporter know.
    pub(super) fn is_behind(&self, ledger: &Mutex<Ledger>) -> bool {
        let run = &self.claim.log.run;
        let requests = self.traffic.requests + self.reporter.counters().requests();
        let waiting_until = self.reporter.counters().waiting().map(|wait| wait.until);
        // Now and then even so, for the rate, and as a sign of life where there are no leases.
        let is_old = self.written.is_some_and(|at| at.elapsed() >= self.jobs.lease / 2);
        let ledger = ledger.lock();
        ledger.version != ledger.stored_version
            || requests != run.traffic.requests
            || waiting_until != run.waiting_until
            || is_old
    }

    /// Stores what has been acknowledged, and with an `ending`, that the attempt is over.
    pub(super) async fn store(
        &mut self,
        ledger: &Mutex<Ledger>,
        ending: Option<&Ending>,
    ) -> Result<(), Error> {
        let stored = self.try_store(ledger, ending).await;
        let mut ledger = ledger.lock();
        // After a failed write, the next is tried a whole batch later.
        let backlog = if stored.is_ok() { 0 } else { ledger.unstored.len() };
        ledger.due_at = backlog + MAX_UNSTORED;
        stored.map_err(|error| {
            if error.kind() == ErrorKind::Stopped {
                ledger.is_lost = true;
                return error;
            }
            Error::new(ErrorKind::Store, format!("the job's checkpoint was not saved: {error}"))
        })
    }

    async fn try_store(
        &mut self,
        ledger: &Mutex<Ledger>,
        ending: Option<&Ending>,
    ) -> Result<(), Error> {
        if ledger.lock().is_lost {
            return Err(Error::new(ErrorKind::Stopped, "another attempt has taken the job"));
        }
        self.claim.hold().await?;
        self.claim.log.renew(self.jobs.clock.now()).await?;
        let version = self.append_done(ledger).await?;
        self.append_failures(ledger).await?;
        self.describe(&ledger.lock(), ending);
        self.claim.log.save_head(self.jobs.clock.now()).await?;
        self.written = Some(Instant::now());
        ledger.lock().stored_version = version;
        Ok(())
    }

    /// Adds the acknowledged items to the log, with their counts and their place in the output.
    /// Returns the version of the ledger that this covers.
    async fn append_done(&mut self, ledger: &Mutex<Ledger>) -> Result<u64, Error> {
        // Items leave the ledger only once they are written, as this future may be dropped.
        let Unstored { keys, links, position, version } = ledger.lock().unstored();
        for segment in links.chunks(LINKS_PER_SEGMENT) {
            self.claim.log.append_links(segment).await?;
        }
        if !keys.is_empty() {
            self.claim.log.append(&keys).await?;
            self.claim.log.run.done_at = Some(self.jobs.clock.now());
        }
        let run = &mut self.claim.log.run;
        for item in ledger.lock().unstored.drain(..keys.len()) {
            match item.counted {
                Some(counted) => run.tally.add(&counted),
                None => run.tally.uncounted += 1,
            }
        }
        run.position = position;
        Ok(version)
    }

    async fn append_failures(&mut self, ledger: &Mutex<Ledger>) -> Result<(), Error> {
        let failures = ledger.lock().unstored_failures.clone();
        for segment in failures.chunks(FAILURES_PER_SEGMENT) {
            self.claim.log.append_failures(segment).await?;
            ledger.lock().unstored_failures.drain(..segment.len());
        }
        Ok(())
    }

    /// Puts into the head what others are to show of the attempt.
    fn describe(&mut self, ledger: &Ledger, ending: Option<&Ending>) {
        let summary = self.reporter.counters().summary();
        let has_lease = self.claim.has_lease();
        let log = &mut self.claim.log;
        log.set_activity(self.jobs.id, (&summary).into());

        let is_over = match ending {
            Some(ending) if log.run.id.is_some() => *ending == Ending::Finished,
            Some(ending) => ledger.closes_job(ending),
            None => false,
        };
        let progress = log.progress_mut();
        progress.finished = is_over;
        progress.failed = ledger.failed();
        progress.total = match ending {
            Some(Ending::Finished) => progress.done + progress.failed,
            _ => progress.total.max(ledger.inputs.read),
        };

        let run = &mut log.run;
        run.failures.clone_from(&ledger.failures);
        run.traffic.requests = self.traffic.requests + summary.requests;
        run.traffic.refusals = self.traffic.refusals + summary.refusals;
        let carried = ledger.warnings_carried_over(&summary.warnings);
        run.warnings = [ledger.notices.clone(), summary.warnings, carried].concat();

        let inputs = &ledger.inputs;
        let rate = match ending {
            Some(_) => self.rate.overall(inputs.results),
            None => self.rate.recent(inputs.results),
        };
        run.per_minute = rate.map(|rate| (rate * 60.0).round() as u64);
        if let Some(ending) = ending {
            run.end(ending.state(), ending.reason().map(str::to_owned));
            return;
        }
        let left = inputs.read.saturating_sub(inputs.already_done + inputs.results);
        let rate = rate.filter(|&rate| rate > 0.0 && inputs.have_ended);
        run.seconds_left = rate.map(|rate| (left as f64 / rate).ceil() as u64);
        let wait = summary.waiting;
        run.state = if wait.is_some() { RunState::Waiting } else { RunState::Running };
        run.waiting_until = wait.as_ref().map(|wait| wait.until);
        run.reason = wait.map(|wait| wait.reason);
        // Where there is a lease, that shows whether the attempt is alive.
        let term_end = self.jobs.clock.now().checked_add(self.jobs.lease).ok();
        run.alive_until = if has_lease { None } else { term_end };
    }
}
