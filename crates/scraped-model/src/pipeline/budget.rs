//! How many requests a run may make.

use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) struct Budget {
    requests: AtomicU64,
    retries: AtomicU64,
}

impl Budget {
    /// Allows this many requests, of which at most `retries` may be retries.
    pub(crate) fn new(requests: u64, retries: u64) -> Self {
        Self { requests: requests.into(), retries: retries.into() }
    }

    pub(super) fn unlimited() -> Self {
        Self::new(u64::MAX, u64::MAX)
    }

    pub(super) fn spend_request(&self) -> bool {
        spend(&self.requests)
    }

    pub(super) fn spend_retry(&self) -> bool {
        spend(&self.retries) && spend(&self.requests)
    }
}

fn spend(left: &AtomicU64) -> bool {
    left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_ok()
}
