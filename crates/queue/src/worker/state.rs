//! What becomes of each message: deleted, tried again, dead or returned.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use parking_lot::Mutex;
use scraped_model::ErrorKind;
use scraped_util::Backoff;
use tokio::time::Instant;

use super::follow::Follower;
use super::leases::{LeasedMessage, Leases};
use super::outage::{OutageTracker, is_store_down};
use super::receipt::PendingAck;
use super::{FailureHandler, Settings, Stopper};
use crate::dead_letters::DeadLetters;
use crate::sqs::{MAX_DELAY, Sqs};
use crate::sqs_message::SqsMessage;
use crate::{Error, Report};

/// After this many receives, a message whose store fails is delayed, so that others get a turn.
const IMMEDIATE_RELEASES: u32 = 2;

/// What a worker's tasks share.
pub(super) struct WorkerState {
    pub(super) sqs: Sqs,
    pub(super) leases: Arc<Leases>,
    pub(super) settings: Settings,
    pub(super) stopper: Stopper,
    pub(super) outages: Mutex<OutageTracker>,
    pub(super) follower: Option<Follower>,
    dead: DeadLetters,
    on_failure: Option<FailureHandler>,
    counts: Mutex<Counts>,
}

#[derive(Default)]
struct Counts {
    report: Report,
    /// The messages whose fate SQS did not accept, and the last such failure.
    unsettled: Option<(u64, Error)>,
    /// When the last of the messages that this worker has put off comes back.
    due: Option<Instant>,
}

impl WorkerState {
    pub(super) fn new(
        sqs: Sqs,
        dead: DeadLetters,
        leases: Arc<Leases>,
        settings: Settings,
        stopper: Stopper,
        on_failure: Option<FailureHandler>,
    ) -> Self {
        Self {
            sqs,
            leases,
            settings,
            stopper,
            outages: Mutex::default(),
            follower: None,
            dead,
            on_failure,
            counts: Mutex::default(),
        }
    }

    pub(super) fn report(&self) -> Report {
        let counts = self.counts.lock();
        let mut report = counts.report.clone();
        report.summary.warnings.extend(counts.unsettled.iter().map(|(count, last)| {
            format!("messages that return when their leases expire: {count}. The last: {last}")
        }));
        report
    }

    /// The failure of a call that settles messages, if the role is not allowed to make it.
    pub(super) fn denial(&self) -> Option<Error> {
        let last = self.counts.lock().unsettled.as_ref().map(|(_, last)| last.clone());
        last.filter(|last| last.kind() == crate::ErrorKind::Denied)
    }

    /// Whether a message that this worker put off is yet to come. SQS's counts may not show it.
    pub(super) fn expects_more(&self) -> bool {
        self.counts.lock().due.is_some_and(|due| Instant::now() < due)
    }

    pub(super) fn expect_in(&self, delay: Duration) {
        let due = &mut self.counts.lock().due;
        // SQS rounds a delay up to whole seconds.
        let seconds = Duration::from_secs_f64(delay.as_secs_f64().ceil());
        *due = (*due).max(Some(Instant::now() + seconds));
    }

    /// Does the work, unless the worker's grace ends first.
    pub(super) async fn unless_aborted<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            output = work => Some(output),
            () = self.stopper.aborting.cancelled() => None,
        }
    }

    /// Settles a message whose record was handed on, once the handler has answered.
    pub(super) async fn await_ack(&self, leased: LeasedMessage, ack: PendingAck) {
        let reason = match self.unless_aborted(ack).await {
            Some(Ok(Ok(()))) => {
                return self.count(leased.delete().await, |report| &mut report.done);
            }
            Some(Ok(Err(reason))) => format!("the handler failed: {reason}"),
            _ => "the handler panicked, or dropped the receipt".to_owned(),
        };
        if self.stopper.stopping.is_cancelled() {
            return self.release(leased, Duration::ZERO).await;
        }
        let error =
            scraped_model::Error::new(ErrorKind::Skipped, format!("{}: {reason}", leased.body()));
        self.retry_or_dead_letter(leased, error).await;
    }

    /// Settles a message that gave no record.
    pub(super) async fn fail(&self, leased: LeasedMessage, error: scraped_model::Error) {
        if is_store_down(&error) {
            let is_immediate = leased.delivery.receives <= IMMEDIATE_RELEASES;
            let after = if is_immediate { Duration::ZERO } else { self.backoff(0) };
            self.release(leased, after).await;
        } else if error.kind().is_transient() {
            self.retry_or_dead_letter(leased, error).await;
        } else {
            self.dead_letter(leased, error).await;
        }
    }

    /// Returns a message without counting an attempt.
    pub(super) async fn release(&self, leased: LeasedMessage, after: Duration) {
        // SQS counts every receive against a message, and only a copy starts again from none.
        let is_near_limit = |limit| leased.delivery.receives >= limit / 2;
        let returned = if self.dead.max_receives.is_some_and(is_near_limit) {
            let copy = SqsMessage { delay: after, ..leased.delivery.message.clone() };
            replace(leased, &self.sqs, copy).await
        } else {
            leased.release(after).await
        };
        self.expect_in(after);
        self.count(returned, |report| &mut report.returned);
    }

    async fn retry_or_dead_letter(&self, leased: LeasedMessage, error: scraped_model::Error) {
        let earlier = leased.delivery.message.failures();
        let most = self.settings.max_attempts;
        let attempt = earlier.saturating_add(1);
        if attempt >= most {
            return self.dead_letter(leased, error).await;
        }
        let delay = self.backoff(earlier);
        tracing::warn!("attempt {attempt} of {most} failed, the next is in {delay:.0?}: {error}");
        let copy = leased.delivery.message.after_failure(delay);
        self.count(replace(leased, &self.sqs, copy).await, |report| &mut report.retried);
        self.expect_in(delay);
    }

    async fn dead_letter(&self, leased: LeasedMessage, error: scraped_model::Error) {
        let reason = self.report_failure(error).await;
        let copy = leased.delivery.message.dead(&reason);
        self.count(replace(leased, &self.dead.sqs, copy).await, |report| &mut report.dead);
    }

    /// Puts a link that has no message of its own among the dead letters.
    pub(super) async fn reject_link(&self, error: scraped_model::Error) -> Result<(), Error> {
        let body = serde_json::json!({"model": error.model(), "input": error.input()}).to_string();
        let reason = self.report_failure(error).await;
        self.dead.sqs.send(&[SqsMessage::new(body).dead(&reason)]).await?;
        self.counts.lock().report.dead += 1;
        Ok(())
    }

    /// Counts a failure that is final, and tells the handler. Returns it as a dead letter's reason.
    async fn report_failure(&self, error: scraped_model::Error) -> String {
        let kind = error.kind();
        let reason = format!("{}: {error}", error.kind());
        *self.counts.lock().report.summary.failed.entry(kind).or_default() += 1;
        match &self.on_failure {
            // The dead letter keeps the reason, whatever becomes of the handler.
            Some(handler) => {
                self.unless_aborted(
                    AssertUnwindSafe(async { handler(error).await }).catch_unwind(),
                )
                .await;
            }
            None => tracing::warn!("a message goes to the dead-letter queue: {error}"),
        }
        reason
    }

    fn backoff(&self, earlier_failures: u32) -> Duration {
        Backoff::new(self.settings.first_backoff(), MAX_DELAY)
            .jitter(1.0..=1.25)
            .delay(earlier_failures)
    }

    fn count(&self, settled: Result<(), Error>, counter: fn(&mut Report) -> &mut u64) {
        let mut counts = self.counts.lock();
        match settled {
            Ok(()) => *counter(&mut counts.report) += 1,
            Err(error) => {
                tracing::warn!("{error}; the message returns when its lease expires");
                let earlier = counts.unsettled.as_ref().map_or(0, |(count, _)| *count);
                counts.unsettled = Some((earlier + 1, error));
            }
        }
    }
}

/// The copy is sent first, so that a failure in between doubles the message and cannot lose it.
async fn replace(leased: LeasedMessage, queue: &Sqs, copy: SqsMessage) -> Result<(), Error> {
    queue.send(&[copy]).await?;
    leased.delete().await
}
