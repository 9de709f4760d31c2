use std::ops::RangeInclusive;
use std::time::Duration;

/// Exponential backoff with a cap and optional jitter.
///
/// ```
/// use std::time::Duration;
///
/// let backoff = scraped_util::Backoff::new(Duration::from_secs(1), Duration::from_secs(5));
/// let seconds = [0, 1, 2, 3].map(|retries| backoff.delay(retries).as_secs());
/// assert_eq!(seconds, [1, 2, 4, 5]);
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Backoff {
    first: Duration,
    max: Duration,
    factor: f64,
    jitter: (f64, f64),
}

impl Backoff {
    /// Delays that start at `first` and double up to `max`, without jitter.
    pub const fn new(first: Duration, max: Duration) -> Self {
        Self { first, max, factor: 2.0, jitter: (1.0, 1.0) }
    }

    /// Sets how many times longer each delay is than the one before. The default is 2.
    pub const fn factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// Multiplies each delay by a random number in `range`, so that callers who failed together
    /// do not retry together. The default is `1.0..=1.0`.
    pub const fn jitter(self, range: RangeInclusive<f64>) -> Self {
        Self { jitter: (*range.start(), *range.end()), ..self }
    }

    /// The delay after `retries` earlier retries, so 0 gives the first. It is never over the cap.
    pub fn delay(&self, retries: u32) -> Duration {
        if self.first.is_zero() {
            return Duration::ZERO;
        }
        let grown = self.first.as_secs_f64() * self.factor.powf(retries.into());
        let (low, high) = self.jitter;
        let seconds = grown.min(self.max.as_secs_f64()) * (low + (high - low) * fastrand::f64());
        Duration::try_from_secs_f64(seconds).map_or(self.max, |delay| delay.min(self.max))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn delays_grow_by_the_factor_and_never_overflow() {
        let backoff = Backoff::new(SECOND, 60 * SECOND).factor(3.0);
        assert_eq!([0, 1, 2, 4, u32::MAX].map(|n| backoff.delay(n).as_secs()), [1, 3, 9, 60, 60]);
        assert_eq!(Backoff::new(SECOND, Duration::MAX).delay(u32::MAX), Duration::MAX);
        assert_eq!(Backoff::new(Duration::ZERO, SECOND).delay(u32::MAX), Duration::ZERO);
    }

    #[test]
    fn jitter_spreads_delays_within_its_range_and_the_cap() {
        let backoff = Backoff::new(4 * SECOND, 8 * SECOND).jitter(0.5..=1.5);
        for (retries, range) in [(0, 2 * SECOND..=6 * SECOND), (9, 4 * SECOND..=8 * SECOND)] {
            let delays: Vec<_> = (0..200).map(|_| backoff.delay(retries)).collect();
            assert!(delays.iter().all(|delay| range.contains(delay)), "{delays:?}");
            assert!(delays.iter().any(|delay| *delay != delays[0]));
        }
    }
}
