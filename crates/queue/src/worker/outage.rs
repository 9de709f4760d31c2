//! Failures that every item would meet, during which a worker takes one message at a time.

use std::time::Duration;

use scraped_model::Error;
use tokio::time::Instant;

/// A site that refuses this many items in a row is taken to refuse them all.
const MAX_REFUSALS: u32 = 25;
pub(super) const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// For a store or SQS, which a probe does no harm.
pub(super) const MAX_SERVICE_PAUSE: Duration = Duration::from_secs(4);
const MAX_SITE_PAUSE: Duration = Duration::from_secs(30);

/// An unbroken run of failures.
#[derive(Debug, Clone)]
pub(super) struct Outage {
    first: Instant,
    last: Instant,
    max_pause: Duration,
    pub(super) reason: String,
}

impl Outage {
    /// Adds a failure to the run, or starts one. Says whether it started one.
    pub(super) fn extend(outage: &mut Option<Self>, reason: String, max_pause: Duration) -> bool {
        let last = Instant::now();
        let first = outage.as_ref().map_or(last, |outage| outage.first);
        outage.replace(Self { first, last, max_pause, reason }).is_none()
    }

    pub(super) fn length(&self) -> Duration {
        self.last - self.first
    }

    /// As long as the outage so far, so that the pauses double.
    pub(super) fn pause(&self) -> Duration {
        self.length().clamp(FIRST_PAUSE, self.max_pause)
    }
}

#[derive(Debug, Default)]
pub(super) struct OutageTracker {
    store: Option<Outage>,
    site: Option<Outage>,
    refusals: u32,
}

impl OutageTracker {
    pub(super) fn outage(&self) -> Option<Outage> {
        self.store.as_ref().or(self.site.as_ref()).cloned()
    }

    pub(super) fn succeeded(&mut self, cache_hit: bool) {
        self.store = None;
        if !cache_hit {
            self.site = None;
            self.refusals = 0;
        }
    }

    pub(super) fn failed(&mut self, error: &Error) {
        let (outage, max_pause, reason) = if is_store_down(error) {
            (&mut self.store, MAX_SERVICE_PAUSE, format!("a store is failing: {error}"))
        } else if error.is_refusal() {
            self.store = None;
            self.refusals = self.refusals.saturating_add(1);
            if self.refusals < MAX_REFUSALS {
                return;
            }
            let reason = format!("the site refused {} items in a row: {error}", self.refusals);
            (&mut self.site, MAX_SITE_PAUSE, reason)
        } else {
            self.store = None;
            return;
        };
        if Outage::extend(outage, reason.clone(), max_pause) {
            tracing::warn!("taking one message at a time, as {reason}");
        }
    }
}

/// Whether a store is at fault, and not the item or its entry.
pub(super) fn is_store_down(error: &Error) -> bool {
    use scraped_store::ErrorKind::{Damaged, InvalidKey, NewerFormat, TooLarge};
    let cause = error.find_cause::<scraped_store::Error>();
    cause
        .is_some_and(|cause| !matches!(cause.kind(), Damaged | InvalidKey | NewerFormat | TooLarge))
}
