//! A running job: which items are handed out and done, and when that is stored.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use scraped_store::Lease;
use tokio::sync::Notify;

use super::failures::FailedItem;
use super::jobs::{Jobs, release};
use super::log::JobLog;
use super::{Job, item_digest};
use crate::report::Reporter;
use crate::{Error, ErrorKind, Record, ScrapedModel};

/// A checkpoint is stored after this many items or this long, which bounds what a kill repeats.
const MAX_UNSTORED: usize = 50;
const MAX_DELAY: Duration = Duration::from_secs(1);

/// The checkpoints of the jobs that a client has started, by name.
pub(crate) type RunningJobs = Mutex<HashMap<String, Weak<Checkpoint>>>;

pub(crate) struct Checkpoint {
    job: Job,
    jobs: Arc<Jobs>,
    running: Arc<RunningJobs>,
    reporter: Arc<Reporter>,
    state: Mutex<State>,
    /// Set while the job is open.
    writer: tokio::sync::Mutex<Option<Writer>>,
    wake: Notify,
}

#[derive(Default)]
struct State {
    handed_out: HashSet<u128>,
    unstored: Vec<u128>,
    unstored_failures: Vec<FailedItem>,
    total: u64,
    failed: u64,
    /// Whether the head lags behind.
    changed: bool,
    /// Whether the stream has ended, and if so, whether it took all its inputs without failing.
    completed: Option<bool>,
    abandoned: bool,
    lost: bool,
}

struct Writer {
    log: JobLog,
    lease: Option<Lease>,
    /// The lease has run out, and has not been taken again yet.
    has_lapsed: bool,
}

impl Checkpoint {
    pub(crate) fn new(
        job: Job,
        jobs: Arc<Jobs>,
        running: Arc<RunningJobs>,
        reporter: Arc<Reporter>,
    ) -> Arc<Self> {
        let (state, writer, wake) = Default::default();
        Arc::new(Self { job, jobs, running, reporter, state, writer, wake })
    }

    /// Takes the job, and returns the digests of its items that are done, or why it cannot run.
    pub(crate) async fn open(self: &Arc<Self>) -> Result<HashSet<u128>, String> {
        let Self { jobs, running, job: Job { name, .. }, .. } = &**self;
        let failed = |error: Error| match error.kind() {
            ErrorKind::Stopped => error.to_string(),
            _ => format!("the job {name:?} cannot save its checkpoints: {error}"),
        };
        let earlier = running.lock().get(name).and_then(Weak::upgrade);
        if let Some(earlier) = earlier.filter(|earlier| earlier.is_abandoned()) {
            earlier.close().await;
        }
        let lease = jobs.acquire(name).await.map_err(failed)?;
        let (log, done) =
            JobLog::open(&jobs.store, name, jobs.clock.now()).await.map_err(failed)?;
        *self.writer.lock().await = Some(Writer { log, lease, has_lapsed: false });
        running.lock().retain(|_, job| job.strong_count() > 0);
        running.lock().insert(name.clone(), Arc::downgrade(self));
        tokio::spawn(Arc::clone(self).store_periodically());
        Ok(done)
    }

    async fn store_periodically(self: Arc<Self>) {
        while !self.is_abandoned() {
            let _ = tokio::time::timeout(MAX_DELAY, self.wake.notified()).await;
            let Some(writer) = &mut *self.writer.lock().await else { return };
            self.store(writer, true).await;
        }
        self.close().await;
    }

    pub(crate) fn count_input(&self) {
        let mut state = self.state.lock();
        (state.total, state.changed) = (state.total + 1, true);
    }

    pub(crate) fn hand_out<M: ScrapedModel>(&self, result: &Result<Record<M>, Error>) {
        let mut state = self.state.lock();
        match result {
            Ok(record) => _ = state.handed_out.insert(item_digest::<M>(&record.identity)),
            // No second run would fix a bad input.
            Err(error) if error.kind() == ErrorKind::InvalidInput => {}
            Err(error) => {
                state.failed += 1;
                state.unstored_failures.extend(FailedItem::new(M::name(), error));
            }
        }
        state.changed = true;
    }

    /// The consumer has dealt with what it was handed.
    pub(crate) async fn taken(self: &Arc<Self>) {
        self.mark_taken();
        self.store_if_due().await;
    }

    fn mark_taken(&self) {
        if !self.job.manual {
            let state = &mut *self.state.lock();
            state.unstored.extend(state.handed_out.drain());
        }
    }

    pub(super) async fn acknowledge(self: &Arc<Self>, digest: u128) {
        {
            let mut state = self.state.lock();
            if state.handed_out.remove(&digest) {
                state.unstored.push(digest);
            }
        }
        self.store_if_due().await;
    }

    pub(crate) async fn end(self: &Arc<Self>, completed: bool) {
        self.state.lock().completed = Some(completed);
        self.store_if_due().await;
    }

    pub(crate) fn lost(&self) -> Option<String> {
        let name = &self.job.name;
        self.state
            .lock()
            .lost
            .then(|| format!("the lease on the job {name:?} expired, and another run has taken it"))
    }

    /// Nobody is left to take or acknowledge anything.
    pub(super) fn abandon(&self) {
        // A consumer that panicked has not dealt with its last item.
        if !std::thread::panicking() {
            self.mark_taken();
        }
        self.state.lock().abandoned = true;
        self.wake.notify_one();
    }

    fn is_abandoned(&self) -> bool {
        self.state.lock().abandoned
    }

    async fn store_if_due(self: &Arc<Self>) {
        let (is_over, is_due) = {
            let state = self.state.lock();
            let is_over = state.completed.is_some() && state.handed_out.is_empty();
            // After a failed write, the next is tried a whole batch later.
            let unstored = state.unstored.len();
            (is_over, unstored > 0 && unstored.is_multiple_of(MAX_UNSTORED))
        };
        if !(is_over || is_due) {
            return;
        }
        // As a task, since a stream that nobody polls must not hold the writer.
        let this = Arc::clone(self);
        let task = tokio::spawn(async move {
            if is_over {
                this.close().await;
            } else if let Some(writer) = &mut *this.writer.lock().await {
                this.store(writer, false).await;
            }
        });
        let _ = task.await;
    }

    /// Whether this run may write the job. A lease that ran out, as in a laptop's sleep, is taken
    /// again unless another run has had the job meanwhile.
    async fn holds_job(&self, writer: &mut Writer) -> bool {
        if self.state.lock().lost {
            return false;
        }
        if let Some(lapsed) = writer.lease.take_if(|lease| lease.is_lost()) {
            writer.has_lapsed = true;
            release(Some(lapsed)).await;
        }
        if !writer.has_lapsed {
            return true;
        }
        let is_taken_over = async {
            if writer.lease.is_none() {
                writer.lease = self.jobs.acquire(&self.job.name).await?;
            }
            writer.log.is_taken_over().await
        };
        match is_taken_over.await {
            Ok(false) => writer.has_lapsed = false,
            Err(error) if error.kind() != ErrorKind::Stopped => {
                self.reporter
                    .store_failed(None, &format!("the job's lease was not renewed: {error}"));
            }
            _ => self.state.lock().lost = true,
        }
        !writer.has_lapsed
    }

    async fn store(&self, writer: &mut Writer, with_head: bool) {
        if !self.holds_job(writer).await {
            return;
        }
        self.report(writer.log.renew(self.jobs.clock.now()).await);
        // Digests leave the list only once they are stored, as this future may be dropped.
        let digests = self.state.lock().unstored.clone();
        if !digests.is_empty() && self.report(writer.log.append(&digests).await) {
            let mut state = self.state.lock();
            state.unstored.drain(..digests.len());
            state.changed = true;
        }
        let (total, failed) = {
            let mut state = self.state.lock();
            if !(with_head && std::mem::take(&mut state.changed)) {
                return;
            }
            (state.total, state.failed)
        };
        let failures = self.state.lock().unstored_failures.clone();
        if !failures.is_empty() && self.report(writer.log.append_failures(&failures).await) {
            self.state.lock().unstored_failures.drain(..failures.len());
        }
        writer.log.set_activity(self.jobs.id, (&self.reporter.counters().summary()).into());
        self.report(writer.log.save_head(self.jobs.clock.now(), total, failed).await);
    }

    /// Stores what is left, finishes the job if every item is done, and frees it for other runs.
    pub(super) async fn close(&self) {
        let mut open = self.writer.lock().await;
        let Some(writer) = &mut *open else { return };
        self.store(writer, true).await;
        let is_finished = {
            let state = self.state.lock();
            let all_done = state.failed == 0 && state.handed_out.is_empty();
            state.completed == Some(true) && all_done && !writer.has_lapsed
        };
        if is_finished {
            self.report(writer.log.finish(self.jobs.clock.now()).await);
        }
        release(open.take().and_then(|writer| writer.lease)).await;
        self.wake.notify_one();
    }

    /// Says whether a write succeeded. One that failed costs repeated items, never lost ones.
    fn report(&self, written: Result<(), scraped_store::Error>) -> bool {
        let message = |cause| format!("the job's checkpoint was not saved: {cause}");
        written.map_err(|cause| self.reporter.store_failed(None, &message(cause))).is_ok()
    }
}
