//! Failures that every item would meet, during which a worker takes one message at a time.

use std::time::Duration;

use scraped_model::Error;
use tokio::time::Instant;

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
}

impl OutageTracker {
    pub(super) fn outage(&self) -> Option<Outage> {
        self.store.as_ref().or(self.site.as_ref()).cloned()
    }

    pub(super) fn succeeded(&mut self, cache_hit: bool) {
        self.store = None;
        if !cache_hit {
            self.site = None;
        }
    }

    pub(super) fn failed(&mut self, error: &Error) {
        if is_store_down(error) {
            let reason = format!("a store is failing: {error}");
            return extend_with_warning(&mut self.store, reason, MAX_SERVICE_PAUSE);
        }
        self.store = None;
        if error.is_outage() {
            let did = if error.is_refusal() { "refused every" } else { "answered no" };
            let reason = format!("the site {did} request: {error}");
            extend_with_warning(&mut self.site, reason, MAX_SITE_PAUSE);
        }
    }
}

fn extend_with_warning(outage: &mut Option<Outage>, reason: String, max_pause: Duration) {
    if Outage::extend(outage, reason.clone(), max_pause) {
        tracing::warn!("taking one message at a time, as {reason}");
    }
}

/// Whether a store is at fault, and not the item or its entry.
pub(super) fn is_store_down(error: &Error) -> bool {
    use scraped_store::ErrorKind::{Damaged, InvalidKey, NewerFormat, TooLarge};
    let cause = error.find_cause::<scraped_store::Error>();
    cause
        .is_some_and(|cause| !matches!(cause.kind(), Damaged | InvalidKey | NewerFormat | TooLarge))
}
