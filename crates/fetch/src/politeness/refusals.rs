//! Whether a host is refusing us, and the circuit breaker for callers that have another source.
//!
//! A pause holds up no download by itself. A caller that can do without pages asks it first.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use scraped_util::Backoff;
use tokio::sync::futures::Notified;
use tokio::sync::{MutexGuard, Notify};
use tokio::time::Instant;

use super::streak::{Failure, Streak};
use crate::Error;

/// A page is tried again after this many items or this long. Both double with each failed try.
const FIRST_PROBE_ITEMS: u32 = 50;
const FIRST_PROBE_DELAY: Duration = Duration::from_secs(5);
const MAX_PROBE_DELAY: Duration = Duration::from_secs(60);
const MAX_DOUBLINGS: u32 = 6;

#[derive(Debug, Default)]
pub(crate) struct Refusals {
    state: Mutex<State>,
    pause_began: Notify,
    /// Held by the one probe that may be under way.
    probe: tokio::sync::Mutex<()>,
}

#[derive(Debug, Default)]
struct State {
    streak: Streak,
    pause: Option<Pause>,
    /// The host refused an earlier process just now, so one more refusal is enough.
    is_suspect: bool,
}

#[derive(Debug)]
struct Pause {
    refusal: Arc<Refusal>,
    probed_at: Instant,
    /// The items that went without their page since then.
    skipped: u32,
    probes: u32,
    was_reported: bool,
}

/// The latest refusal of a host whose pages are paused.
#[derive(Debug)]
pub struct Refusal {
    /// What the host answered.
    pub error: Error,
    at: Instant,
}

/// Whether an item's page is to be requested.
#[derive(Debug)]
pub enum Admission<'a> {
    /// Yes, unless the future completes first, which means that a pause has begun.
    Open(Notified<'a>),
    /// Once, to see whether the pause can end.
    Probe(MutexGuard<'a, ()>),
    /// No.
    Paused,
}

impl Refusals {
    pub(crate) fn answered(&self) {
        let mut state = self.state.lock();
        state.streak.end();
        state.pause = None;
        state.is_suspect = false;
    }

    pub(crate) fn failed(&self, failure: &Failure<'_>) {
        let error = failure.error;
        if !error.is_refusal() && error.status().is_some() {
            return self.answered();
        }
        let mut state = self.state.lock();
        state.streak.add(failure);
        let is_due = state.pause.is_some() || state.is_suspect || state.streak.calls_for_pause();
        if error.is_refusal() && is_due {
            self.pause(&mut state, error.clone());
        }
    }

    fn pause(&self, state: &mut State, error: Error) {
        let refusal = Arc::new(Refusal { error, at: Instant::now() });
        if let Some(pause) = &mut state.pause {
            pause.refusal = refusal;
            return;
        }
        state.pause = Some(Pause {
            refusal,
            probed_at: Instant::now(),
            skipped: 0,
            probes: 0,
            was_reported: false,
        });
        self.pause_began.notify_waiters();
    }

    pub(super) fn refusal(&self) -> Option<Arc<Refusal>> {
        let state = self.state.lock();
        state.pause.as_ref().map(|pause| Arc::clone(&pause.refusal))
    }

    pub(super) fn claim_report(&self) -> bool {
        let Some(pause) = &mut self.state.lock().pause else { return false };
        let is_first = !pause.was_reported;
        pause.was_reported = true;
        is_first
    }

    pub(super) fn recall(&self, error: Error) {
        let mut state = self.state.lock();
        // What this process has seen for itself is newer.
        if state.streak.has_answered() || state.pause.is_some() {
            return;
        }
        state.is_suspect = true;
        if error.retry_after().is_some() {
            self.pause(&mut state, error);
        }
    }

    /// A probe is sent only if it can leave at once, so that no item waits for one.
    pub(super) fn admit(&self, next_turn: Option<Instant>) -> Admission<'_> {
        let mut state = self.state.lock();
        let Some(pause) = &mut state.pause else {
            return Admission::Open(self.pause_began.notified());
        };
        let has_turn = next_turn.is_none_or(|turn| turn <= Instant::now());
        if has_turn
            && pause.is_probe_due()
            && let Ok(guard) = self.probe.try_lock()
        {
            pause.probed_at = Instant::now();
            pause.skipped = 0;
            pause.probes = MAX_DOUBLINGS.min(pause.probes + 1);
            return Admission::Probe(guard);
        }
        pause.skipped = pause.skipped.saturating_add(1);
        Admission::Paused
    }
}

impl Pause {
    fn is_probe_due(&self) -> bool {
        let items = FIRST_PROBE_ITEMS << self.probes;
        let delay = Backoff::new(FIRST_PROBE_DELAY, MAX_PROBE_DELAY).delay(self.probes);
        let is_due = self.skipped >= items || self.probed_at.elapsed() >= delay;
        is_due && self.refusal.wait_left().is_zero()
    }
}

impl Refusal {
    /// What is left of the time that the host asked for with `Retry-After`.
    pub fn wait_left(&self) -> Duration {
        let asked = self.error.retry_after().unwrap_or_default();
        asked.saturating_sub(self.at.elapsed())
    }
}
