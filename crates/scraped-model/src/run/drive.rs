//! One attempt of a run, from taking its leases to storing how it ended.

use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use jiff::Timestamp;
use scraped_output::Output;

use super::deliver::{AnyResult, Deliverer};
use super::journal::JournalFile;
use super::labels::Labels;
use super::open::Opening;
use super::settings::Settings;
use super::sink::{Closing, Destination};
use super::{RunError, RunErrorKind, RunReport};
use crate::changes::{Difference, HeldFeed};
use crate::engine::batch::Batch;
use crate::job::{Attempt, CloseOnDrop, Earlier, Ending};
use crate::ops::Work;
use crate::{Client, Error, RunState};

pub(super) async fn drive(
    settings: Settings,
    until: BoxFuture<'_, ()>,
    work: Work,
    mut destination: Destination<'_>,
) -> Result<RunReport, RunError> {
    let client = work.client.clone();
    let batch = work.batch.clone();
    let labels = Labels::of(&work);
    let assignment = settings.assignment(&work, &labels, &destination).map_err(not_started)?;
    if settings.changes.is_some() {
        for output in destination.outputs_mut() {
            output.add_properties(Difference::properties());
        }
    }
    batch.pipeline.images.check_placeholders(work.model.images()).await.map_err(not_started)?;
    let attempt = CloseOnDrop(client.attempt(assignment, &batch));
    let driver = Driver { settings, client, batch, labels, attempt: Arc::clone(&attempt) };

    let mut held = Held::default();
    let results = work.scrape(Arc::clone(&attempt));
    let outcome = driver.run(&mut held, destination, results, until).await;
    attempt.close_quietly().await;
    if let Some(feed) = held.feed {
        feed.release().await;
    }
    // Last of all, so that a run that is killed any earlier is not repeated.
    if held.is_run_over {
        for journal in held.journals {
            journal.remove();
        }
    }
    outcome
}

pub(super) fn not_started(error: impl Into<Error>) -> RunError {
    RunError::new(RunErrorKind::NotStarted, error.into())
}

/// What is let go of last, however the attempt ends.
#[derive(Default)]
struct Held {
    feed: Option<HeldFeed>,
    journals: Vec<JournalFile>,
    /// Whether no attempt will follow, so that what it would need can go.
    is_run_over: bool,
}

struct Driver {
    settings: Settings,
    client: Client,
    batch: Batch,
    labels: Labels,
    attempt: Arc<Attempt>,
}

impl Driver {
    async fn run(
        &self,
        held: &mut Held,
        destination: Destination<'_>,
        results: BoxStream<'static, AnyResult>,
        until: BoxFuture<'_, ()>,
    ) -> Result<RunReport, RunError> {
        let Held { feed, journals, is_run_over } = held;
        let earlier = self.attempt.claim().await.map_err(not_started)?;
        *feed = self.take_feed().await.map_err(not_started)?;
        let errors_file = self.settings.errors.as_ref().map(Output::file);
        if let Some(file) = &errors_file {
            file.check().map_err(not_started)?;
        }

        let names_models = self.labels.are_needed && matches!(destination, Destination::Output(_));
        let opening =
            Opening { attempt: &self.attempt, earlier: earlier.clone(), feed: feed.as_mut() };
        let opened = match &self.settings.id {
            Some(id) => opening.with_id(id, destination).await,
            None => {
                *journals = opening.complete_last_run(&destination).map_err(not_started)?;
                if !journals.is_empty() {
                    *is_run_over = true;
                    return repeat_ending(earlier);
                }
                opening.without_id(destination).await
            }
        };
        let mut opened = opened.map_err(not_started)?;
        for output in opened.sink.outputs() {
            output.names_models = names_models;
        }

        // Only now, so that a run that cannot start leaves the last one's failures.
        let errors = errors_file.map(|file| file.create()).transpose().map_err(not_started)?;

        let mut deliverer = Deliverer {
            attempt: &self.attempt,
            opened,
            labels: &self.labels,
            feed: feed.as_mut(),
            errors,
            skip_fresh_before: self.skip_fresh_before().await,
            batches: 0,
            written: 0,
        };
        let delivered = self.deliver_all(&mut deliverer, results, until).await;
        let written = deliverer.written;
        *journals = std::mem::take(&mut deliverer.opened.journals);
        let outcome = self.end(deliverer, delivered, is_run_over).await;
        self.batch.announce_end().await;
        let summary = self.batch.pipeline.reporter.counters().summary();
        let warnings = [self.attempt.notices(), summary.warnings.clone()].concat();
        let report = RunReport { summary, written, warnings };
        match outcome {
            Ok(()) => Ok(report),
            Err(error) => Err(error.with_report(report)),
        }
    }

    async fn take_feed(&self) -> Result<Option<HeldFeed>, Error> {
        let Some(name) = &self.settings.changes else { return Ok(None) };
        let feeds = self.client.feeds();
        let mut feed = feeds.named(name.clone());
        feed.watched.clone_from(&self.settings.watched);
        feed.job = self.attempt.job_name().map(str::to_owned);
        if let Some(warning) = feeds.memory_warning(&feed) {
            self.attempt.warn(warning);
        }
        if self.settings.skip_fresh {
            tracing::warn!(
                "fresh records are not skipped, since the changes may not have them yet"
            );
        }
        feeds.take(feed).await.map(Some)
    }

    async fn skip_fresh_before(&self) -> Option<Timestamp> {
        if !self.settings.skip_fresh {
            return None;
        }
        Some(self.attempt.undelivered_since().await.unwrap_or(Timestamp::MAX))
    }

    /// Delivers all that the attempt has, and says how it ends.
    async fn deliver_all(
        &self,
        deliverer: &mut Deliverer<'_, '_>,
        results: BoxStream<'static, AnyResult>,
        until: BoxFuture<'_, ()>,
    ) -> Result<Ending, RunError> {
        if self.settings.report_unlisted {
            self.attempt.remember_inputs();
        }
        let early_ending = self.deliver_results(deliverer, results, until).await;
        let owed = self.attempt.take_owed_failures();
        if early_ending.as_ref().is_err_and(|error| error.kind() != RunErrorKind::Interrupted) {
            // The output may be what failed.
            for error in &owed {
                self.attempt.count_failure(error);
            }
        } else if !owed.is_empty() {
            let has_read_all_inputs = matches!(early_ending, Ok(None));
            if has_read_all_inputs {
                self.warn_of_owed(owed.len());
            }
            let owed = owed.into_iter().map(Err).collect();
            deliverer.deliver(owed).await.map_err(RunError::stopped_by)?;
        }
        if let Some(ending) = early_ending? {
            return Ok(ending);
        }

        let ending = self.attempt.judge();
        if self.settings.report_unlisted && !matches!(ending, Ending::Stopped(_)) {
            deliverer.deliver_unlisted().await.map_err(RunError::stopped_by)?;
        }
        Ok(ending)
    }

    /// Delivers results until they end, or returns why the attempt must end before.
    async fn deliver_results(
        &self,
        deliverer: &mut Deliverer<'_, '_>,
        mut results: BoxStream<'static, AnyResult>,
        mut until: BoxFuture<'_, ()>,
    ) -> Result<Option<Ending>, RunError> {
        loop {
            let received = tokio::select! {
                biased;
                () = &mut until => {
                    return Err(RunError::with_reason(RunErrorKind::Interrupted, "interrupted"));
                }
                received = deliverer.receive(&mut results) => received,
            };
            if received.is_empty() {
                return Ok(self.batch.stop_reason().map(Ending::Stopped));
            }
            deliverer.deliver(received).await.map_err(RunError::stopped_by)?;
            if let Some(ending) = self.attempt.early_ending() {
                return Ok(Some(ending));
            }
        }
    }

    fn warn_of_owed(&self, items: usize) {
        if let Some(job) = self.attempt.job_name() {
            self.attempt.warn(format!(
                "items that failed earlier and are not listed now still count as failed: {items}; \
                 list them, or give them up with `job {job} --give-up`"
            ));
        }
    }

    /// Ends the output, then the job, then the feed, so that none claims what the one before lacks.
    async fn end(
        &self,
        deliverer: Deliverer<'_, '_>,
        delivered: Result<Ending, RunError>,
        is_run_over: &mut bool,
    ) -> Result<(), RunError> {
        let Deliverer { opened, feed, errors, .. } = deliverer;
        let is_remembered = self.attempt.job_name().is_some() || feed.is_some();
        let is_whole = match &delivered {
            Ok(Ending::Finished) => true,
            Ok(Ending::TooManyFailed(_)) => self.attempt.lacks_only_its_failures(),
            _ => false,
        };
        let errors_closed = match errors {
            Some(errors) => errors.finish().map_err(Error::from),
            None => Ok(()),
        };
        let output_closed = opened.sink.finish(Closing { is_remembered, is_whole });
        let ended = match output_closed.and(errors_closed) {
            Err(error) if delivered.is_ok() => Err(RunError::stopped_by(error)),
            _ => delivered,
        };
        // Whatever takes time comes before the run is stored as finished, and not between that and
        // the exit status.
        if self.settings.close_client {
            self.client.close().await;
        }

        let ending = ended.clone().unwrap_or_else(|error| Ending::Stopped(error.to_string()));
        self.attempt.summarise();
        let stored = self.attempt.end(&ending).await;
        let mut outcome = ended.and_then(|ending| outcome_of(&ending));
        match stored {
            Ok(is_over) => *is_run_over = is_over,
            Err(error) if outcome.is_ok() => outcome = Err(RunError::stopped_by(error)),
            Err(error) => self.batch.pipeline.reporter.store_failed(None, &error.to_string()),
        }

        if outcome.is_ok()
            && opened.stage.is_some()
            && let Some(feed) = feed
        {
            outcome = feed.finish_stages().await.map_err(RunError::stopped_by);
        }
        if let Err(error) = &outcome
            && matches!(error.kind(), RunErrorKind::Stopped | RunErrorKind::Implausible)
        {
            self.batch.pipeline.reporter.counters().stop(error.to_string());
        }
        outcome
    }
}

fn outcome_of(ending: &Ending) -> Result<(), RunError> {
    let (kind, reason) = match ending {
        Ending::Finished => return Ok(()),
        Ending::Stopped(reason) => (RunErrorKind::Stopped, reason),
        Ending::StoppedUnderFloor(reason) | Ending::Implausible(reason) => {
            (RunErrorKind::Implausible, reason)
        }
        Ending::TooManyFailed(reason) => (RunErrorKind::TooManyFailed, reason),
    };
    Err(RunError::with_reason(kind, reason))
}

/// The outcome that a run had when it was killed before it could report it.
fn repeat_ending(earlier: Option<Earlier>) -> Result<RunReport, RunError> {
    tracing::warn!("the job is finished: its last run had written every record");
    match earlier.map(|earlier| earlier.run) {
        Some(run) if run.state == RunState::Failed => {
            Err(RunError::with_reason(RunErrorKind::TooManyFailed, &run.reason.unwrap_or_default()))
        }
        _ => Ok(RunReport::default()),
    }
}
