//! The time by which entries age.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

/// The system's time, which a test can move forward. Clones move together.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    micros_ahead: Arc<AtomicU64>,
}

impl Clock {
    /// The present moment, to the microsecond, as records store it.
    pub fn now(&self) -> Timestamp {
        let ahead = i64::try_from(self.micros_ahead.load(Ordering::Relaxed)).unwrap_or(i64::MAX);
        let now = Timestamp::now();
        let below_a_microsecond =
            SignedDuration::from_nanos((now.subsec_nanosecond() % 1000).into());
        now.checked_add(SignedDuration::from_micros(ahead) - below_a_microsecond)
            .unwrap_or(Timestamp::MAX)
    }

    /// Moves the clock forward.
    pub fn advance(&self, by: Duration) {
        let micros = u64::try_from(by.as_micros()).unwrap_or(u64::MAX / 2);
        self.micros_ahead.fetch_add(micros, Ordering::Relaxed);
    }
}

/// The time from `then` to `now`; none if another machine's clock ran ahead.
pub(crate) fn elapsed(then: Timestamp, now: Timestamp) -> Duration {
    now.duration_since(then).try_into().unwrap_or(Duration::ZERO)
}

/// Whether a stored time is further ahead than clocks differ, so that a wrong clock must have set it.
pub(crate) fn is_well_ahead(stored: Timestamp, now: Timestamp) -> bool {
    const MAX_SKEW: Duration = Duration::from_mins(10);
    elapsed(now, stored) > MAX_SKEW
}
