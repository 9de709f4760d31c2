//! How fast an attempt has been lately.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

/// Short, so that the burst of cached records at the start is soon forgotten.
const WINDOW: Duration = Duration::from_secs(30);

pub(super) struct Rate {
    started: Instant,
    /// The number of results at earlier moments, oldest first.
    samples: VecDeque<(Instant, u64)>,
}

impl Rate {
    pub(super) fn new() -> Self {
        let started = Instant::now();
        Self { started, samples: VecDeque::from([(started, 0)]) }
    }

    /// Results a second over the last half minute or so.
    pub(super) fn recent(&mut self, results: u64) -> Option<f64> {
        while self.samples.get(1).is_some_and(|(at, _)| at.elapsed() >= WINDOW) {
            self.samples.pop_front();
        }
        if self.samples.back().is_some_and(|(at, _)| at.elapsed() >= Duration::from_secs(1)) {
            self.samples.push_back((Instant::now(), results));
        }
        let &(since, earlier) = self.samples.front()?;
        per_second(results - earlier, since)
    }

    /// Results a second over the whole attempt.
    pub(super) fn overall(&self, results: u64) -> Option<f64> {
        per_second(results, self.started)
    }
}

/// `None` until there has been time enough to tell.
fn per_second(results: u64, since: Instant) -> Option<f64> {
    let seconds = since.elapsed().as_secs_f64();
    (seconds >= 0.5).then(|| results as f64 / seconds)
}
