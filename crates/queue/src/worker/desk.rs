//! What becomes of each message: deleted, tried again, dead or returned.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::FutureExt;
use scraped_model::ErrorKind;
use tokio::time::Instant;

use super::leases::{Held, Leases};
use super::receipt::Answer;
use super::trouble::{Trouble, is_store_down};
use super::{FailureHandler, Report, Settings, Stopper};
use crate::letter::Letter;
use crate::open::DeadLetters;
use crate::sqs::{MAX_DELAY, Sqs};
use crate::{Error, lock};

/// A message that meets a failing store this often waits, lest it be all that workers take.
const PROMPT_RETURNS: u32 = 2;

/// What a worker's tasks share.
pub(super) struct Desk {
    pub(super) sqs: Sqs,
    pub(super) leases: Arc<Leases>,
    pub(super) settings: Settings,
    pub(super) stopper: Stopper,
    pub(super) trouble: Mutex<Trouble>,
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

impl Desk {
    pub(super) fn new(
        sqs: Sqs,
        dead: DeadLetters,
        leases: Arc<Leases>,
        settings: Settings,
        stopper: Stopper,
        on_failure: Option<FailureHandler>,
    ) -> Self {
        let (trouble, counts) = Default::default();
        Self { sqs, leases, settings, stopper, trouble, dead, on_failure, counts }
    }

    pub(super) fn report(&self) -> Report {
        let counts = lock(&self.counts);
        let mut report = counts.report.clone();
        report.summary.warnings.extend(counts.unsettled.iter().map(|(count, last)| {
            format!("messages that come back when their leases end: {count}. The last: {last}")
        }));
        report
    }

    /// The failure of a call that settles messages, if the role is not allowed to make it.
    pub(super) fn denial(&self) -> Option<Error> {
        let last = lock(&self.counts).unsettled.as_ref().map(|(_, last)| last.clone());
        last.filter(|last| last.kind() == crate::ErrorKind::Denied)
    }

    /// Whether a message that this worker put off is yet to come. SQS's counts may not show it.
    pub(super) fn expects_more(&self) -> bool {
        lock(&self.counts).due.is_some_and(|due| Instant::now() < due)
    }

    fn expect_in(&self, delay: Duration) {
        let due = &mut lock(&self.counts).due;
        // SQS rounds a delay up to whole seconds.
        let seconds = Duration::from_secs_f64(delay.as_secs_f64().ceil());
        *due = (*due).max(Some(Instant::now() + seconds));
    }

    /// Does the work, unless the worker's grace ends first.
    pub(super) async fn in_time<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            output = work => Some(output),
            () = self.stopper.aborting.cancelled() => None,
        }
    }

    /// Settles a message whose record was handed on, once the handler has answered.
    pub(super) async fn await_answer(&self, held: Held, answer: Answer) {
        let reason = match self.in_time(answer).await {
            Some(Ok(Ok(()))) => return self.count(held.delete().await, |report| &mut report.done),
            Some(Ok(Err(reason))) => format!("the handler failed: {reason}"),
            _ => "the handler panicked, or dropped the receipt".to_owned(),
        };
        if self.stopper.stopping.is_cancelled() {
            return self.give_back(held, Duration::ZERO).await;
        }
        let error =
            scraped_model::Error::new(ErrorKind::Skipped, format!("{}: {reason}", held.body()));
        self.retry_or_bury(held, error).await;
    }

    /// Settles a message that gave no record.
    pub(super) async fn fail(&self, held: Held, error: scraped_model::Error) {
        if is_store_down(&error) {
            let is_prompt = held.delivery.receives <= PROMPT_RETURNS;
            let after = if is_prompt { Duration::ZERO } else { self.backoff(0) };
            self.give_back(held, after).await;
        } else if error.kind().may_pass() {
            self.retry_or_bury(held, error).await;
        } else {
            self.bury(held, error).await;
        }
    }

    /// Returns a message without counting an attempt.
    pub(super) async fn give_back(&self, held: Held, after: Duration) {
        // SQS counts every receive against a message, and only a copy starts again from none.
        let is_worn = |limit| held.delivery.receives >= limit / 2;
        let returned = if self.dead.max_receives.is_some_and(is_worn) {
            let copy = Letter { delay: after, ..held.delivery.letter.clone() };
            replace(held, &self.sqs, copy).await
        } else {
            held.release(after).await
        };
        self.expect_in(after);
        self.count(returned, |report| &mut report.returned);
    }

    async fn retry_or_bury(&self, held: Held, error: scraped_model::Error) {
        let (earlier, most) = (held.delivery.letter.failures(), self.settings.max_attempts);
        let attempt = earlier.saturating_add(1);
        if attempt >= most {
            return self.bury(held, error).await;
        }
        let delay = self.backoff(earlier);
        tracing::warn!("attempt {attempt} of {most} failed, the next is in {delay:.0?}: {error}");
        let copy = held.delivery.letter.after_failure(delay);
        self.count(replace(held, &self.sqs, copy).await, |report| &mut report.retried);
        self.expect_in(delay);
    }

    async fn bury(&self, held: Held, error: scraped_model::Error) {
        let (kind, reason) = (error.kind(), format!("{}: {error}", error.kind()));
        *lock(&self.counts).report.summary.failed.entry(kind).or_default() += 1;
        match &self.on_failure {
            // The dead letter keeps the reason, whatever becomes of the handler.
            Some(handler) => {
                self.in_time(AssertUnwindSafe(async { handler(error).await }).catch_unwind()).await;
            }
            None => tracing::warn!("a message goes to the dead-letter queue: {error}"),
        }
        let copy = held.delivery.letter.dead(&reason);
        self.count(replace(held, &self.dead.sqs, copy).await, |report| &mut report.dead);
    }

    /// Up to a quarter is added by chance, so that items which failed together come back apart.
    fn backoff(&self, earlier_failures: u32) -> Duration {
        let doubled = self.settings.first_backoff().saturating_mul(1 << earlier_failures.min(20));
        doubled.min(MAX_DELAY).mul_f64(1.0 + fastrand::f64() / 4.0).min(MAX_DELAY)
    }

    fn count(&self, settled: Result<(), Error>, counter: fn(&mut Report) -> &mut u64) {
        let mut counts = lock(&self.counts);
        match settled {
            Ok(()) => *counter(&mut counts.report) += 1,
            Err(error) => {
                tracing::warn!("{error}; the message comes back when its lease ends");
                let earlier = counts.unsettled.as_ref().map_or(0, |(count, _)| *count);
                counts.unsettled = Some((earlier + 1, error));
            }
        }
    }
}

/// The copy is sent first, so that a failure in between doubles the message and cannot lose it.
async fn replace(held: Held, queue: &Sqs, copy: Letter) -> Result<(), Error> {
    queue.send(&[copy]).await?;
    held.delete().await
}
