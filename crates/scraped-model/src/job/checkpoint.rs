//! A running job: which items are handed out and done, and when that is stored.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use scraped_store::Lease;
use tokio::sync::Notify;

use super::log::{self, Log};
use super::{Job, mark};
use crate::pipeline::Run;
use crate::{Error, ErrorKind, Record, ScrapedModel, lock};

/// A checkpoint is stored after this many items or this long, which bounds what a kill repeats.
const MAX_UNSTORED: usize = 50;
const MAX_DELAY: Duration = Duration::from_secs(1);

pub(crate) struct Checkpoint {
    job: Job,
    run: Arc<Run>,
    state: Mutex<State>,
    /// Set while the job is open.
    writer: tokio::sync::Mutex<Option<Writer>>,
    wake: Notify,
}

#[derive(Default)]
struct State {
    handed_out: HashSet<u128>,
    unstored: Vec<u128>,
    total: u64,
    failed: u64,
    /// Whether the head lags behind.
    changed: bool,
    /// Whether the stream has ended, and if so, whether it had had all its inputs.
    reached_end: Option<bool>,
    abandoned: bool,
    lost: bool,
}

struct Writer {
    log: Log,
    lease: Option<Lease>,
}

impl Checkpoint {
    pub(crate) fn new(job: Job, run: Arc<Run>) -> Arc<Self> {
        let (state, writer, wake) = Default::default();
        Arc::new(Self { job, run, state, writer, wake })
    }

    /// Takes the job, and returns the marks of its items that are done, or why it cannot run.
    pub(crate) async fn open(self: &Arc<Self>) -> Result<HashSet<u128>, String> {
        let (shared, name) = (&self.run.client.shared, &self.job.name);
        let failed =
            |error: Error| format!("the job {name:?} cannot keep its checkpoints: {error}");
        if let Some(earlier) = shared.running_jobs.get(name)
            && earlier.is_abandoned()
        {
            earlier.close().await;
        }
        let store = &shared.stores.jobs;
        let key = log::key(name, "lease");
        let lease = match Lease::try_acquire(Arc::clone(store), &key, shared.settings.lease).await {
            Ok(None) => {
                let term = shared.settings.lease.as_secs();
                return Err(format!(
                    "the job {name:?} is running elsewhere; if that run has died, the job is free \
                     within {term} s"
                ));
            }
            Ok(lease) => lease,
            Err(error) if error.kind() == scraped_store::ErrorKind::Unsupported => None,
            Err(error) => return Err(failed(error.into())),
        };
        let (log, done) =
            Log::open(store, name, shared.settings.clock.now()).await.map_err(failed)?;
        *self.writer.lock().await = Some(Writer { log, lease });
        shared.running_jobs.insert(name, self);
        tokio::spawn(Arc::clone(self).store_from_time_to_time());
        Ok(done)
    }

    async fn store_from_time_to_time(self: Arc<Self>) {
        while !self.is_abandoned() {
            let _ = tokio::time::timeout(MAX_DELAY, self.wake.notified()).await;
            let Some(writer) = &mut *self.writer.lock().await else { return };
            self.store(writer, true).await;
        }
        self.close().await;
    }

    pub(crate) fn count_input(&self) {
        let mut state = lock(&self.state);
        (state.total, state.changed) = (state.total + 1, true);
    }

    pub(crate) fn hand_out<M: ScrapedModel>(&self, result: &Result<Record<M>, Error>) {
        let mut state = lock(&self.state);
        match result {
            Ok(record) => _ = state.handed_out.insert(mark::<M>(&record.identity)),
            // No second run would mend a bad input.
            Err(error) if error.kind() == ErrorKind::InvalidInput => {}
            Err(_) => state.failed += 1,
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
            let state = &mut *lock(&self.state);
            state.unstored.extend(state.handed_out.drain());
        }
    }

    pub(super) async fn acknowledge(self: &Arc<Self>, mark: u128) {
        {
            let mut state = lock(&self.state);
            if state.handed_out.remove(&mark) {
                state.unstored.push(mark);
            }
        }
        self.store_if_due().await;
    }

    pub(crate) async fn end(self: &Arc<Self>, reached_end: bool) {
        lock(&self.state).reached_end = Some(reached_end);
        self.store_if_due().await;
    }

    pub(crate) fn lost(&self) -> Option<String> {
        let name = &self.job.name;
        lock(&self.state)
            .lost
            .then(|| format!("the lease on the job {name:?} ran out, so another run may have it"))
    }

    /// Nobody is left to take or acknowledge anything.
    pub(super) fn abandon(&self) {
        // A consumer that panicked has not dealt with its last item.
        if !std::thread::panicking() {
            self.mark_taken();
        }
        lock(&self.state).abandoned = true;
        self.wake.notify_one();
    }

    fn is_abandoned(&self) -> bool {
        lock(&self.state).abandoned
    }

    async fn store_if_due(self: &Arc<Self>) {
        let (is_over, is_due) = {
            let state = lock(&self.state);
            let is_over = state.reached_end.is_some() && state.handed_out.is_empty();
            // After a failed write, the next is tried a whole batch later.
            (
                is_over,
                !state.unstored.is_empty() && state.unstored.len().is_multiple_of(MAX_UNSTORED),
            )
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

    async fn store(&self, writer: &mut Writer, with_head: bool) {
        if writer.lease.as_ref().is_some_and(Lease::is_lost) {
            lock(&self.state).lost = true;
            return;
        }
        // Marks leave the list only once they are stored, as this future may be dropped.
        let marks = lock(&self.state).unstored.clone();
        if !marks.is_empty() && self.report(writer.log.append(&marks).await) {
            let mut state = lock(&self.state);
            state.unstored.drain(..marks.len());
            state.changed = true;
        }
        let (total, failed) = {
            let mut state = lock(&self.state);
            if !(with_head && std::mem::take(&mut state.changed)) {
                return;
            }
            (state.total, state.failed)
        };
        self.report(writer.log.save_head(self.now(), total, failed).await);
    }

    /// Stores what is left, finishes the job if every item is done, and frees it for other runs.
    pub(super) async fn close(&self) {
        let mut open = self.writer.lock().await;
        let Some(writer) = &mut *open else { return };
        self.store(writer, true).await;
        let is_finished = {
            let state = lock(&self.state);
            let all_done = state.failed == 0 && state.handed_out.is_empty();
            state.reached_end == Some(true) && all_done && !state.lost
        };
        if is_finished {
            self.report(writer.log.finish(self.now()).await);
        }
        if let Some(lease) = open.take().and_then(|writer| writer.lease) {
            // One that cannot be released runs out by itself.
            let _ = lease.release().await;
        }
        self.wake.notify_one();
    }

    fn now(&self) -> jiff::Timestamp {
        self.run.client.shared.settings.clock.now()
    }

    /// Says whether a write succeeded. One that failed costs repeated items, never lost ones.
    fn report(&self, written: Result<(), scraped_store::Error>) -> bool {
        let consequence = "the job's checkpoint was not saved";
        written.map_err(|cause| self.run.store_failed(None, consequence, cause)).is_ok()
    }
}
