//! How long requests took, in constant space.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

const BUCKETS_PER_DOUBLING: f64 = 8.0;

/// How long requests took, in milliseconds. The percentiles are within 10%.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// The median.
    pub p50_ms: f64,
    /// The 95th percentile.
    pub p95_ms: f64,
    /// The longest.
    pub max_ms: f64,
}

#[derive(Debug, Default)]
pub(super) struct Histogram {
    buckets: BTreeMap<i32, u64>,
    max_ms: f64,
}

impl Histogram {
    pub(super) fn record(&mut self, elapsed: Duration) {
        let ms = (elapsed.as_secs_f64() * 1000.0).max(0.001);
        *self.buckets.entry((ms.log2() * BUCKETS_PER_DOUBLING).ceil() as i32).or_default() += 1;
        self.max_ms = self.max_ms.max(ms);
    }

    pub(super) fn latency(&self) -> Latency {
        Latency { p50_ms: self.percentile(50), p95_ms: self.percentile(95), max_ms: self.max_ms }
    }

    fn percentile(&self, percent: u64) -> f64 {
        let rank = (self.buckets.values().sum::<u64>() * percent).div_ceil(100);
        let mut seen = 0;
        let bucket = self.buckets.iter().find(|&(_, count)| {
            seen += count;
            seen >= rank
        });
        bucket.map_or(0.0, |(&n, _)| (f64::from(n) / BUCKETS_PER_DOUBLING).exp2().min(self.max_ms))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_a_tenth() {
        let mut histogram = Histogram::default();
        (1..=1000).for_each(|ms| histogram.record(Duration::from_millis(ms)));
        let latency = histogram.latency();
        assert!((500.0..550.0).contains(&latency.p50_ms), "{latency:?}");
        assert!((950.0..=1000.0).contains(&latency.p95_ms), "{latency:?}");
        assert_eq!(latency.max_ms, 1000.0);
    }
}
