//! The time between requests to one host.

use std::time::Duration;

use tokio::time::Instant;

/// A first refusal adds the usual interval again, and at least this.
const MIN_STEP: Duration = Duration::from_millis(250);
/// Further refusals double what is added, up to this many first steps.
const MAX_STEPS: u32 = 8;
/// What is left of the slowdown after each good answer.
const RECOVERY: f64 = 0.7;
const NEGLIGIBLE: Duration = Duration::from_millis(10);
/// A host that was left alone for this long loses its slowdown.
const FORGIVEN_AFTER: Duration = Duration::from_secs(2 * 60);

/// A shorter wait for a turn is not worth a report.
const LONG_WAIT: Duration = Duration::from_secs(1);

/// A long wait for the host's next turn.
#[derive(Clone, Copy)]
pub(crate) struct Delay {
    pub(crate) until: Instant,
    /// What is said of the host, after its name.
    pub(crate) reason: &'static str,
}

pub(crate) struct Pace {
    usual: Duration,
    crawl_delay: Duration,
    slowdown: Duration,
    slowed_at: Option<Instant>,
    last_start: Option<Instant>,
    paused_until: Option<Instant>,
}

impl Pace {
    pub(super) fn new(usual: Duration) -> Self {
        let crawl_delay = Duration::ZERO;
        let slowdown = Duration::ZERO;
        Self { usual, crawl_delay, slowdown, slowed_at: None, last_start: None, paused_until: None }
    }

    fn base(&self) -> Duration {
        self.usual.max(self.crawl_delay)
    }

    pub(super) fn next_start(&self) -> Option<Instant> {
        self.last_start.map(|last| last + self.base() + self.slowdown).max(self.paused_until)
    }

    pub(super) fn delay(&self) -> Option<Delay> {
        let until = self.next_start()?;
        if until <= Instant::now() + LONG_WAIT {
            return None;
        }
        let reason = if self.paused_until == Some(until) {
            "asked for a pause (Retry-After)"
        } else if !self.slowdown.is_zero() {
            "has refused requests, so they are slowed"
        } else if self.crawl_delay > self.usual {
            "has a crawl delay in its robots.txt"
        } else {
            "is at the rate limit"
        };
        Some(Delay { until, reason })
    }

    pub(super) fn is_idle(&self) -> bool {
        self.next_start().is_none_or(|next| next.elapsed() >= FORGIVEN_AFTER)
    }

    /// Starts a request at `start` and gives the interval in force, or else the time to ask again.
    pub(super) fn take_turn(&mut self, start: Instant) -> Result<Duration, Instant> {
        if let Some(later) = self.next_start().filter(|&next| next > start) {
            return Err(later);
        }
        if self.is_idle() {
            self.slowdown = Duration::ZERO;
        }
        // Counting from the planned time keeps a timer's lateness out of the rate; a longer stall
        // must not be made up for with a burst.
        self.last_start = Some(if start.elapsed() < NEGLIGIBLE { start } else { Instant::now() });
        Ok(self.base() + self.slowdown)
    }

    pub(crate) fn set_crawl_delay(&mut self, delay: Duration) {
        self.crawl_delay = delay;
    }

    pub(crate) fn pause(&mut self, time: Duration) {
        self.paused_until = self.paused_until.max(Some(Instant::now() + time));
    }

    /// The host refused a request that was sent at `sent`.
    pub(crate) fn slow_down(&mut self, sent: Instant) {
        if self.reflects_current_pace(sent) {
            let step = self.base().max(MIN_STEP);
            self.slowdown = (self.slowdown * 2).clamp(step, step * MAX_STEPS);
            self.slowed_at = Some(Instant::now());
        }
    }

    /// The host answered a request that was sent at `sent`.
    pub(crate) fn recover(&mut self, sent: Instant) {
        if self.reflects_current_pace(sent) {
            let eased = self.slowdown.mul_f64(RECOVERY);
            self.slowdown = if eased < NEGLIGIBLE { Duration::ZERO } else { eased };
        }
    }

    /// Requests that were in flight at the last slowdown say nothing of the new pace.
    fn reflects_current_pace(&self, sent: Instant) -> bool {
        self.slowed_at.is_none_or(|slowed| sent > slowed)
    }
}
