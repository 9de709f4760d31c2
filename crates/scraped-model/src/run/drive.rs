//! One attempt of a run, from taking its leases to storing how it ended.

use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use jiff::Timestamp;
use scraped_output::Output;

use super::deliver::{AnyResult, Courier};
use super::journal::JournalFile;
use super::open::Opening;
use super::settings::Settings;
use super::sink::Destination;
use super::{RunError, RunErrorKind, RunReport};
use crate::changes::HeldFeed;
use crate::engine::batch::Batch;
use crate::job::{Attempt, CloseOnDrop, Earlier, Ending};
use crate::{Client, Error, ImageRule, RunState};

/// A stream's work, without its model's type.
pub(super) struct Source {
    pub(super) client: Client,
    pub(super) batch: Batch,
    pub(super) model: &'static str,
    pub(super) images: Option<ImageRule>,
    /// Scrapes what the attempt still has to do.
    pub(super) scrape: Box<dyn FnOnce(Arc<Attempt>) -> BoxStream<'static, AnyResult> + Send>,
}

pub(super) async fn drive(
    settings: Settings,
    until: BoxFuture<'_, ()>,
    source: Source,
    destination: Destination<'_>,
) -> Result<RunReport, RunError> {
    let Source { client, batch, model, images, scrape } = source;
    let assignment =
        settings.assignment(client.assignment(model), &destination).map_err(not_started)?;
    batch.pipeline.images.check_placeholders(images).await.map_err(not_started)?;
    let attempt = CloseOnDrop(client.attempt(assignment, &batch));
    let driver = Driver { settings, client, batch, model, attempt: Arc::clone(&attempt.0) };

    let mut held = Held::default();
    let results = scrape(Arc::clone(&attempt.0));
    let outcome = driver.run(&mut held, destination, results, until).await;
    attempt.0.close_quietly().await;
    if let Some(feed) = held.feed {
        feed.release().await;
    }
    // Last of all, so that a run that is killed any earlier is not repeated.
    if let Some(journal) = held.spent_journal {
        journal.remove();
    }
    outcome
}

fn not_started(error: Error) -> RunError {
    RunError::new(RunErrorKind::NotStarted, error)
}

/// What is let go of last, however the attempt ends.
#[derive(Default)]
struct Held {
    feed: Option<HeldFeed>,
    /// The journal of a run that is over.
    spent_journal: Option<JournalFile>,
}

struct Driver {
    settings: Settings,
    client: Client,
    batch: Batch,
    model: &'static str,
    attempt: Arc<Attempt>,
}

impl Driver {
    async fn run(
        &self,
        Held { feed, spent_journal }: &mut Held,
        destination: Destination<'_>,
        results: BoxStream<'static, AnyResult>,
        until: BoxFuture<'_, ()>,
    ) -> Result<RunReport, RunError> {
        let earlier = self.attempt.claim().await.map_err(not_started)?;
        *feed = self.take_feed().await.map_err(not_started)?;
        let errors = self.settings.errors.as_ref().map(Output::file);
        errors.iter().try_for_each(Output::check).map_err(|error| not_started(error.into()))?;
        let opening =
            Opening { attempt: &self.attempt, earlier: earlier.clone(), feed: feed.as_mut() };
        let opened = match &self.settings.id {
            Some(id) => opening.with_id(id, destination).await,
            None => {
                *spent_journal = opening.complete_last_run(&destination).map_err(not_started)?;
                if spent_journal.is_some() {
                    return repeat_ending(earlier);
                }
                opening.without_id(destination).await
            }
        };
        let opened = opened.map_err(not_started)?;

        let errors = errors.map(|errors| errors.create()).transpose();
        let errors = errors.map_err(|error| not_started(error.into()))?;

        let mut courier = Courier {
            attempt: &self.attempt,
            opened,
            feed: feed.as_mut(),
            errors,
            skip_fresh_before: self.skip_fresh_before().await,
            batches: 0,
            written: 0,
        };
        let delivered = self.deliver_all(&mut courier, results, until).await;
        let written = courier.written;
        let outcome = self.end(courier, delivered, spent_journal).await;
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
        courier: &mut Courier<'_, '_>,
        results: BoxStream<'static, AnyResult>,
        until: BoxFuture<'_, ()>,
    ) -> Result<Ending, RunError> {
        if self.settings.report_unlisted {
            self.attempt.remember_inputs();
        }
        let early_ending = self.deliver_results(courier, results, until).await;
        let owed = self.attempt.take_owed_failures();
        if early_ending.as_ref().is_err_and(|error| error.kind() != RunErrorKind::Interrupted) {
            // The output may be what failed.
            owed.iter().for_each(|error| self.attempt.count_failure(error));
        } else if !owed.is_empty() {
            self.warn_of_owed(owed.len(), matches!(early_ending, Ok(None)));
            let owed = owed.into_iter().map(Err).collect();
            courier.deliver(owed).await.map_err(RunError::stopped_by)?;
        }
        if let Some(ending) = early_ending? {
            return Ok(ending);
        }

        let ending = self.attempt.judge();
        if self.settings.report_unlisted && !matches!(ending, Ending::Stopped(_)) {
            courier.deliver_unlisted(self.model).await.map_err(RunError::stopped_by)?;
        }
        Ok(ending)
    }

    /// Delivers results until they end, or returns why the attempt must end before.
    async fn deliver_results(
        &self,
        courier: &mut Courier<'_, '_>,
        mut results: BoxStream<'static, AnyResult>,
        mut until: BoxFuture<'_, ()>,
    ) -> Result<Option<Ending>, RunError> {
        loop {
            let batch = tokio::select! {
                biased;
                () = &mut until => {
                    return Err(RunError::with_reason(RunErrorKind::Interrupted, "interrupted"));
                }
                batch = courier.receive(&mut results) => batch,
            };
            if batch.is_empty() {
                return Ok(self.batch.stopped().map(Ending::Stopped));
            }
            courier.deliver(batch).await.map_err(RunError::stopped_by)?;
            if let Some(ending) = self.attempt.early_ending() {
                return Ok(Some(ending));
            }
        }
    }

    fn warn_of_owed(&self, items: usize, has_read_all_inputs: bool) {
        if let (Some(job), true) = (self.attempt.job_name(), has_read_all_inputs) {
            self.attempt.warn(format!(
                "items that failed earlier and are not listed now still count as failed: {items}; \
                 list them, or give them up with `job {job} --give-up`"
            ));
        }
    }

    /// Ends the output, then the job, then the feed, so that none claims what the one before lacks.
    async fn end(
        &self,
        courier: Courier<'_, '_>,
        delivered: Result<Ending, RunError>,
        spent_journal: &mut Option<JournalFile>,
    ) -> Result<(), RunError> {
        let Courier { opened, feed, errors, .. } = courier;
        let is_remembered = self.attempt.job_name().is_some() || feed.is_some();
        let errors_closed = errors.map_or(Ok(()), |errors| errors.finish().map_err(Error::from));
        let closed = opened.sink.finish(is_remembered).and(errors_closed);
        let ended =
            delivered.and_then(|ending| closed.map(|()| ending).map_err(RunError::stopped_by));
        // Whatever takes time comes before the run is stored as finished, and not between that and
        // the exit status.
        if self.settings.close_client {
            self.client.close().await;
        }

        let ending = ended.clone().unwrap_or_else(|error| Ending::Stopped(error.to_string()));
        self.attempt.summarise();
        let stored = self.attempt.end(&ending).await;
        let outcome = ended.and_then(|ending| outcome_of(&ending));
        let outcome = match (outcome, stored.clone()) {
            (Ok(()), Err(error)) => Err(RunError::stopped_by(error)),
            (Ok(()), Ok(_)) => match (feed, opened.stage) {
                (Some(feed), Some(_)) => feed.finish_stages().await.map_err(RunError::stopped_by),
                _ => Ok(()),
            },
            (Err(error), Err(not_stored)) => {
                self.batch.pipeline.reporter.store_failed(None, &not_stored.to_string());
                Err(error)
            }
            (Err(error), Ok(_)) => Err(error),
        };
        *spent_journal = opened.journal.filter(|_| matches!(stored, Ok(true)));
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
