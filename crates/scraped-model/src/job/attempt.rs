//! One attempt at a run: the owner of the run's state while a process works on it.
//!
//! An item is counted when its result arrives, acknowledged when it has been dealt with, and done
//! when a checkpoint has it. Without a job nothing is stored, and only the checks apply.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Weak};

use jiff::Timestamp;
use parking_lot::Mutex;
use scraped_store::Persistence;
use scraped_util::digest;
use tokio::sync::Notify;

use super::checkpoint::{Checkpoints, MAX_DELAY};
use super::claim::{Claim, Earlier};
use super::failures::{FailedItem, failure_key};
use super::jobs::Jobs;
use super::ledger::{Done, Ending, Ledger};
use super::{Checks, Counted, Job, Position, StoredLink};
use crate::engine::report::{Count, Reporter};
use crate::record::AnyRecord;
use crate::util::identity::identity_key;
use crate::{Error, ErrorKind};

/// The attempts that a client has begun, by the name of their job.
pub(crate) type RunningJobs = Mutex<HashMap<String, Weak<Attempt>>>;

/// What an attempt is to do.
pub(crate) struct Assignment {
    pub(crate) model: &'static str,
    pub(crate) job: Option<Job>,
    pub(crate) run_id: Option<String>,
    pub(crate) checks: Checks,
    /// In a run that follows links, these apply instead.
    pub(crate) checks_by_model: BTreeMap<&'static str, Checks>,
    /// The settings that shape its lines, which must be the same for all of a run.
    pub(crate) form: String,
}

impl Assignment {
    fn follows_links(&self) -> bool {
        !self.checks_by_model.is_empty()
    }

    /// Each of its models, with the checks for it.
    fn all_checks(&self) -> impl Iterator<Item = (&str, &Checks)> {
        let only = (!self.follows_links()).then_some((self.model, &self.checks));
        self.checks_by_model.iter().map(|(model, checks)| (*model, checks)).chain(only)
    }
}

pub(crate) struct Attempt {
    assignment: Assignment,
    jobs: Arc<Jobs>,
    running: Arc<RunningJobs>,
    reporter: Arc<Reporter>,
    ledger: Mutex<Ledger>,
    /// Set while this attempt has the job.
    checkpoints: tokio::sync::Mutex<Option<Checkpoints>>,
    wake: Notify,
}

/// Opening.
impl Attempt {
    pub(crate) fn new(
        assignment: Assignment,
        jobs: Arc<Jobs>,
        running: Arc<RunningJobs>,
        reporter: Arc<Reporter>,
    ) -> Arc<Self> {
        Arc::new(Self {
            assignment,
            jobs,
            running,
            reporter,
            ledger: Mutex::default(),
            checkpoints: tokio::sync::Mutex::default(),
            wake: Notify::new(),
        })
    }

    pub(crate) fn job_name(&self) -> Option<&str> {
        self.assignment.job.as_ref().map(|job| job.name.as_str())
    }

    pub(crate) fn form(&self) -> &str {
        &self.assignment.form
    }

    /// Takes the job's lease, and returns its latest run if it has had one. The job stays as it is
    /// until [`begin`](Self::begin).
    pub(crate) async fn claim(&self) -> Result<Option<Earlier>, Error> {
        let Some(name) = self.job_name() else { return Ok(None) };
        let last = self.running.lock().get(name).and_then(Weak::upgrade);
        if let Some(last) = last
            && last.ledger.lock().is_abandoned
        {
            last.close_quietly().await;
        }
        let claim = Claim::take(&self.jobs, name, self.assignment.run_id.as_deref()).await;
        let claim = claim.map_err(|error| cannot_begin(name, error))?;
        let earlier = claim.earlier.clone();
        let checkpoints =
            Checkpoints::new(claim, Arc::clone(&self.jobs), Arc::clone(&self.reporter));
        *self.checkpoints.lock().await = Some(checkpoints);
        Ok(earlier)
    }

    /// Starts the claimed run from its beginning, instead of continuing it.
    pub(crate) async fn start_over(&self) {
        if let Some(checkpoints) = &mut *self.checkpoints.lock().await {
            checkpoints.claim.start_over(self.assignment.run_id.as_deref());
        }
    }

    /// What tells the claimed run from all others.
    pub(crate) async fn pass(&self) -> Option<u64> {
        self.checkpoints.lock().await.as_ref().map(|checkpoints| checkpoints.claim.log.pass())
    }

    /// The time from which on a cached record may be in no output that was loaded.
    pub(crate) async fn undelivered_since(&self) -> Option<Timestamp> {
        let checkpoints = self.checkpoints.lock().await;
        checkpoints.as_ref().map(|checkpoints| checkpoints.claim.log.run.undelivered_since)
    }

    /// Stores that the claimed run is running, at this position. `recovered` are the items whose
    /// records a killed attempt had written.
    pub(crate) async fn begin(
        self: &Arc<Self>,
        position: Position,
        recovered: Vec<Done>,
    ) -> Result<(), Error> {
        let mut open = self.checkpoints.lock().await;
        let Some(checkpoints) = &mut *open else { return Ok(()) };
        let Some(name) = self.job_name() else { return Ok(()) };
        self.warn_of_earlier_run(name, checkpoints.claim.earlier.as_ref());
        self.take_over(&mut checkpoints.claim, position, recovered);
        checkpoints.store(&self.ledger, None).await.map_err(|error| cannot_begin(name, error))?;
        checkpoints.claim.delete_replaced().await;

        let mut running = self.running.lock();
        running.retain(|_, attempt| attempt.strong_count() > 0);
        running.insert(name.to_owned(), Arc::downgrade(self));
        tokio::spawn(Arc::clone(self).store_periodically());
        Ok(())
    }

    /// Fills the ledger from the claimed run.
    fn take_over(&self, claim: &mut Claim, position: Position, recovered: Vec<Done>) {
        let expected = claim.log.progress().total;
        let run = &mut claim.log.run;
        run.model = Some(self.assignment.model.to_owned());
        run.attempts += 1;
        run.form.clone_from(&self.assignment.form);
        run.undelivered_since = run.undelivered_since.min(self.jobs.clock.now());

        let mut ledger = self.ledger.lock();
        ledger.tally = run.tally.clone();
        ledger.last_finished = run.last_finished.clone();
        ledger.earlier_warnings = run.warnings.clone();
        ledger.is_inherited = run.is_inherited;
        ledger.done_before = std::mem::take(&mut claim.done);
        for (index, failure) in claim.failed.drain(..).enumerate() {
            // One that belongs to no input has no key of its own.
            let key = failure.key().unwrap_or(index as u128);
            ledger.owed.insert(key, failure);
        }
        ledger.position = position;
        ledger.stored_links = std::mem::take(&mut claim.links);
        if run.id.is_some() {
            ledger.inputs.expected = expected;
        }
        for item in recovered {
            if ledger.done_before.insert(item.key) {
                if let Some(counted) = &item.counted {
                    ledger.tally.add(counted);
                    ledger.stored_links.extend_from_slice(&counted.links);
                }
                ledger.acknowledge([item]);
            }
        }
    }

    fn warn_of_earlier_run(&self, name: &str, earlier: Option<&Earlier>) {
        if self.jobs.store.persistence() == Persistence::Process {
            self.warn(format!(
                "the job {name:?} is kept in memory, so no later process can continue it; set a job \
                 store (--job-store)"
            ));
        }
        if let Some(earlier) = earlier {
            for warning in earlier.warnings(name, self.assignment.run_id.as_deref()) {
                self.warn(warning);
            }
        }
    }

    /// Logs a warning now, and keeps it with the run.
    pub(crate) fn warn(&self, warning: String) {
        tracing::warn!("{warning}");
        let mut ledger = self.ledger.lock();
        ledger.notices.push(warning);
        ledger.version += 1;
    }

    /// The warnings that were given to [`warn`](Self::warn).
    pub(crate) fn notices(&self) -> Vec<String> {
        self.ledger.lock().notices.clone()
    }

    /// Takes the keys in the journal of an earlier release, whose records are in the output.
    pub(crate) fn inherit_journal(&self, keys: HashSet<u128>) {
        self.ledger.lock().journaled = keys;
    }
}

/// Inputs.
impl Attempt {
    /// Makes it remember its inputs, for [`is_listed`](Self::is_listed).
    pub(crate) fn remember_inputs(&self) {
        self.ledger.lock().listed = Some(HashSet::new());
    }

    /// Counts an input, and says whether it is still to be done. `identity` gives its JSON, if that
    /// tells the item from all others.
    pub(crate) fn admit(&self, key: u128, identity: &dyn Fn() -> Option<String>) -> bool {
        let mut ledger = self.ledger.lock();
        if let Some(listed) = &mut ledger.listed {
            listed.insert(key);
        }
        let mut is_done = ledger.done_before.contains(&key);
        if !is_done
            && ledger.is_inherited
            && let Some(identity) = identity()
        {
            is_done = ledger.done_before.contains(&identity_key(self.assignment.model, &identity));
            if !is_done && ledger.journaled.contains(&digest([identity])) {
                is_done = true;
                ledger.tally.uncounted += 1;
                ledger.acknowledge([Done { key, counted: None }]);
            }
        }
        self.count_input(&mut ledger, is_done)
    }

    /// The same for an input that is an error.
    pub(crate) fn admit_error(&self, error: &Error) -> bool {
        let mut ledger = self.ledger.lock();
        match error.kind() {
            ErrorKind::Stopped => return true,
            ErrorKind::InvalidInput => ledger.inputs.malformed += 1,
            _ => ledger.inputs.have_gaps = true,
        }
        let key = failure_key(self.assignment.model, error);
        let was_given_up = key.is_some_and(|key| ledger.done_before.contains(&key));
        self.count_input(&mut ledger, was_given_up)
    }

    fn count_input(&self, ledger: &mut Ledger, is_done: bool) -> bool {
        ledger.inputs.read += 1;
        ledger.version += 1;
        if is_done {
            ledger.inputs.already_done += 1;
            self.reporter.count(Count::AlreadyDone);
        }
        !is_done
    }

    /// The links that earlier attempts have found.
    pub(crate) fn take_stored_links(&self) -> Vec<StoredLink> {
        std::mem::take(&mut self.ledger.lock().stored_links)
    }

    /// Keeps the new links of the record with this key, for the checkpoint that will have it.
    pub(crate) fn note_links(&self, key: u128, links: Vec<StoredLink>) {
        if self.assignment.job.is_some() && !links.is_empty() {
            self.ledger.lock().new_links.insert(key, links);
        }
    }

    /// Some links are unknown or were not followed.
    pub(crate) fn note_missing_inputs(&self) {
        self.ledger.lock().inputs.have_gaps = true;
    }

    pub(crate) fn end_of_inputs(&self) {
        self.ledger.lock().inputs.have_ended = true;
    }

    /// Whether the item is among this run's inputs.
    pub(crate) fn is_listed(&self, key: u128) -> bool {
        let ledger = self.ledger.lock();
        let is_in_this_attempt = ledger.listed.as_ref().is_some_and(|keys| keys.contains(&key));
        is_in_this_attempt || ledger.done_before.contains(&key)
    }

    /// Whether it has any records, and no failure hides further items.
    pub(crate) fn lacks_only_its_failures(&self) -> bool {
        let ledger = self.ledger.lock();
        ledger.tally.done() > 0 && !ledger.inputs.have_gaps
    }

    /// Why an item that is missing from the inputs may not be missing on purpose.
    pub(crate) fn doubt_about_inputs(&self) -> Option<&'static str> {
        let ledger = self.ledger.lock();
        let too_few = self.assignment.all_checks().find_map(|(model, checks)| {
            checks.too_few_found(&ledger.tally_of(model), ledger.failed_of(model))
        });
        let has_gaps = ledger.inputs.malformed > 0 || ledger.inputs.have_gaps;
        if self.assignment.follows_links() && (has_gaps || ledger.tally.given_up > 0) {
            Some("some inputs or links are unknown, or were not followed")
        } else if has_gaps {
            Some("some inputs could not be read")
        } else if ledger.tally.done() + ledger.failed() == 0 {
            Some("there were no inputs")
        } else if too_few.is_some() {
            Some("too few items were found")
        } else {
            None
        }
    }
}

/// Results.
impl Attempt {
    /// What a record will add to the run's counts.
    pub(crate) fn measure(&self, record: &AnyRecord) -> Counted {
        let model = record.model().name();
        let Assignment { job, checks, checks_by_model, .. } = &self.assignment;
        let checks = checks_by_model.get(model).unwrap_or(checks);
        let mut counted = if job.is_none() && checks.floors.is_empty() {
            Counted { found: record.data.is_some(), ..Counted::default() }
        } else {
            checks.count(record)
        };
        if self.assignment.follows_links() {
            counted.model = Some(model.to_owned());
            counted.links = self.ledger.lock().new_links.remove(&record.key()).unwrap_or_default();
        }
        counted
    }

    pub(crate) fn count(&self, key: u128, counted: &Counted) {
        let mut ledger = self.ledger.lock();
        ledger.owed.remove(&key);
        ledger.tally.add(counted);
        ledger.inputs.results += 1;
    }

    pub(crate) fn count_failure(&self, error: &Error) {
        let mut ledger = self.ledger.lock();
        if error.kind() == ErrorKind::Stopped {
            ledger.inputs.broken_off = Some(error.to_string());
            return;
        }
        ledger.count_failure(self.model_of(error), error);
        if let Some(key) = failure_key(self.assignment.model, error) {
            ledger.owed.remove(&key);
        }
        if self.assignment.job.is_some() {
            ledger.unstored_failures.push(FailedItem::new(self.assignment.model, error));
        }
    }

    /// An error that names no model of the run counts for that of its inputs.
    fn model_of<'a>(&self, error: &'a Error) -> &'a str {
        let model =
            error.model().filter(|model| self.assignment.checks_by_model.contains_key(model));
        model.unwrap_or(self.assignment.model)
    }

    /// The errors of earlier attempts that this one has not tried again. They are to be counted.
    pub(crate) fn take_owed_failures(&self) -> Vec<Error> {
        let mut ledger = self.ledger.lock();
        let owed = ledger.take_owed();
        if let Some(listed) = &mut ledger.listed {
            listed.extend(owed.iter().filter_map(FailedItem::key));
        }
        ledger.inputs.have_gaps |= owed.iter().any(|failure| !failure.is_item());
        owed.into_iter().map(FailedItem::into_error).collect()
    }

    /// Counts a record that a consumer is about to take, and acknowledges by its identity.
    pub(crate) fn hand_out(&self, record: &AnyRecord) {
        let counted = self.measure(record);
        self.count(record.key(), &counted);
        if self.assignment.job.is_some() {
            let identity = digest([record.identity_json()]);
            let item = Done { key: record.key(), counted: Some(counted) };
            self.ledger.lock().handed_out.entry(identity).or_default().items.push(item);
        }
    }

    /// The consumer has asked for more, and so has dealt with what it was handed.
    pub(crate) async fn taken(self: &Arc<Self>) {
        self.mark_taken();
        self.store_if_due().await;
    }

    fn mark_taken(&self) {
        if self.assignment.job.as_ref().is_some_and(|job| !job.manual) {
            self.ledger.lock().acknowledge_all();
        }
    }

    pub(crate) async fn acknowledge_identity(self: &Arc<Self>, identity_json: &str) {
        let identity = digest([identity_json]);
        {
            let mut ledger = self.ledger.lock();
            let Some(mut handed_out) = ledger.handed_out.remove(&identity) else { return };
            handed_out.acknowledged += 1;
            // Nothing tells which of several was meant, so they are done together.
            if handed_out.acknowledged < handed_out.items.len() {
                ledger.handed_out.insert(identity, handed_out);
            } else {
                ledger.acknowledge(handed_out.items);
            }
        }
        self.store_if_due().await;
    }

    /// Acknowledges the items of one write, after which the output is at this position.
    pub(crate) async fn acknowledge(self: &Arc<Self>, items: Vec<Done>, position: Position) {
        if self.assignment.job.is_none() {
            return;
        }
        {
            let mut ledger = self.ledger.lock();
            ledger.acknowledge(items);
            ledger.position = position;
        }
        self.store_if_due().await;
    }

    /// Whether a checkpoint has every item that was acknowledged.
    pub(crate) fn is_stored(&self) -> bool {
        let ledger = self.ledger.lock();
        self.assignment.job.is_none() || ledger.stored_version >= ledger.acknowledged_version
    }

    /// How the attempt ends, if it must not go on.
    pub(crate) fn early_ending(&self) -> Option<Ending> {
        let ledger = self.ledger.lock();
        if ledger.is_lost {
            let name = self.job_name().unwrap_or_default();
            let reason =
                format!("the lease on the job {name:?} expired, and another run has taken it");
            return Some(Ending::Stopped(reason));
        }
        let mut all_checks = self.assignment.all_checks();
        let under_floor = all_checks
            .find_map(|(model, checks)| checks.under_floor_so_far(model, &ledger.tally_of(model)));
        under_floor.map(Ending::StoppedUnderFloor)
    }

    /// How the attempt ends, now that it has had all its results.
    pub(crate) fn judge(&self) -> Ending {
        self.ledger.lock().judge(self.assignment.all_checks())
    }

    /// Adds the run's warnings to the summary: those of its counts, and of its earlier attempts.
    pub(crate) fn summarise(&self) {
        let counters = self.reporter.counters();
        let ledger = self.ledger.lock();
        for warning in ledger.tally.warnings(ledger.last_finished.as_ref()) {
            counters.warn(warning);
        }
        if ledger.tally.uncounted > 0 && !self.assignment.checks.floors.is_empty() {
            counters.warn(format!(
                "floors leave out the {} items that an earlier release did",
                ledger.tally.uncounted
            ));
        }
        for warning in ledger.warnings_carried_over(&counters.summary().warnings) {
            counters.warn(warning);
        }
    }
}

/// Storing and closing.
impl Attempt {
    async fn store_periodically(self: Arc<Self>) {
        while !self.ledger.lock().is_abandoned {
            let _ = tokio::time::timeout(MAX_DELAY, self.wake.notified()).await;
            let Some(checkpoints) = &mut *self.checkpoints.lock().await else { return };
            if checkpoints.is_behind(&self.ledger) {
                self.report(checkpoints.store(&self.ledger, None).await);
            }
        }
        self.close_quietly().await;
    }

    async fn store_if_due(self: &Arc<Self>) {
        if self.assignment.job.is_none() {
            return;
        }
        let is_over = self.ledger.lock().is_over();
        let is_due = self.ledger.lock().is_checkpoint_due();
        if !(is_over || is_due) {
            return;
        }
        // As a task, since a stream that nobody polls must not hold the checkpoints.
        let this = Arc::clone(self);
        let task = tokio::spawn(async move {
            if is_over {
                this.close_quietly().await;
            } else if let Some(checkpoints) = &mut *this.checkpoints.lock().await {
                this.report(checkpoints.store(&this.ledger, None).await);
            }
        });
        let _ = task.await;
    }

    /// Notes how a stream has ended. The job is closed once all that it handed out is acknowledged.
    pub(crate) async fn end_stream(self: &Arc<Self>, ending: Ending) {
        self.ledger.lock().ending = Some(ending);
        self.store_if_due().await;
    }

    /// Stores how the attempt has ended, and frees the job. Says whether the run is over.
    pub(crate) async fn end(&self, ending: &Ending) -> Result<bool, Error> {
        let mut open = self.checkpoints.lock().await;
        let Some(mut checkpoints) = open.take() else { return Ok(*ending == Ending::Finished) };
        let is_over = self.store_ending(&mut checkpoints, ending).await;
        self.ledger.lock().ending = Some(ending.clone());
        checkpoints.claim.release().await;
        self.wake.notify_one();
        is_over
    }

    async fn store_ending(
        &self,
        checkpoints: &mut Checkpoints,
        ending: &Ending,
    ) -> Result<bool, Error> {
        if !checkpoints.has_begun() {
            return Ok(false);
        }
        checkpoints.store(&self.ledger, Some(ending)).await?;
        let log = &checkpoints.claim.log;
        if log.progress().finished && log.run.id.is_none() {
            // Any that stay expire by themselves.
            let _ = log.delete_checkpoints().await;
        }
        Ok(log.progress().finished)
    }

    /// Ends the attempt as it stands, and frees the job for others.
    pub(crate) async fn close_quietly(&self) {
        let ending = {
            let ledger = self.ledger.lock();
            match ledger.ending.clone() {
                None => Ending::Stopped("it was cancelled".to_owned()),
                Some(ending) if ledger.handed_out.is_empty() => ending,
                Some(_) => Ending::Stopped("not every record was acknowledged".to_owned()),
            }
        };
        self.report(self.end(&ending).await.map(drop));
    }

    /// Nobody is left to take or acknowledge anything.
    pub(super) fn abandon(&self) {
        // A consumer that panicked has not dealt with its last item.
        if !std::thread::panicking() {
            self.mark_taken();
        }
        self.ledger.lock().is_abandoned = true;
        self.wake.notify_one();
    }

    /// A checkpoint that was not stored costs repeated items, never lost ones.
    fn report(&self, stored: Result<(), Error>) {
        if let Err(error) = stored
            && error.kind() != ErrorKind::Stopped
        {
            self.reporter.store_failed(None, &error.to_string());
        }
    }
}

fn cannot_begin(job: &str, error: Error) -> Error {
    if error.kind() == ErrorKind::Stopped {
        return error;
    }
    Error::new(ErrorKind::Stopped, format!("the job {job:?} cannot save its checkpoints: {error}"))
}
