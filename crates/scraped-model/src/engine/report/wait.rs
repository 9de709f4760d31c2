//! What holds a call up, and for how long.

use std::sync::{Arc, Weak};
use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;
use tokio::time::Instant;

/// A call is not held up by one item's wait while pages arrive this often.
const PAGE_INTERVAL: Duration = Duration::from_secs(2);

/// A pause before a request: for a retry, for the site's `Retry-After`, or for the host's turn.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Wait {
    /// The cause in plain words.
    pub reason: String,
    /// When it ends.
    pub until: Timestamp,
    #[serde(skip)]
    ends: Instant,
}

impl Wait {
    pub(super) fn new(reason: String, length: Duration) -> Self {
        // No clock overflows within a year.
        let length = length.min(Duration::from_hours(365 * 24));
        Self { reason, until: Timestamp::now() + length, ends: Instant::now() + length }
    }

    /// How much of it is left.
    pub fn left(&self) -> Duration {
        self.ends.duration_since(Instant::now())
    }
}

/// The waits under way. Each belongs to whoever waits, so one that is cancelled is gone.
#[derive(Debug, Default)]
pub(super) struct Waits {
    waits: Vec<Weak<Wait>>,
    last_page: Option<Instant>,
}

impl Waits {
    pub(super) fn add(&mut self, wait: &Arc<Wait>) {
        // Sweeping only when the list would grow keeps the cost of a wait constant.
        if self.waits.len() == self.waits.capacity() {
            self.waits.retain(|wait| wait.strong_count() > 0);
        }
        self.waits.push(Arc::downgrade(wait));
    }

    pub(super) fn page_loaded(&mut self) {
        self.last_page = Some(Instant::now());
    }

    /// The longest wait, unless pages are arriving.
    pub(super) fn current(&self) -> Option<Wait> {
        if self.last_page.is_some_and(|at| at.elapsed() < PAGE_INTERVAL) {
            return None;
        }
        let longest = self.waits.iter().filter_map(Weak::upgrade).max_by_key(|wait| wait.ends)?;
        (!longest.left().is_zero()).then(|| Wait::clone(&longest))
    }
}
