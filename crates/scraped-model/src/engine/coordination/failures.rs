//! How often each item has failed in a row.

use std::collections::HashMap;

use parking_lot::Mutex;
use scraped_util::digest;

use crate::{Error, ErrorKind};

/// Past this many items the counts are reset, so that an outage cannot fill the memory.
const MAX_ITEMS: usize = 400_000;

#[derive(Default)]
pub(crate) struct FailureCounts(Mutex<HashMap<u128, Failures>>);

/// One item's failed scrapes since its last success.
#[derive(Clone, Copy, Default)]
pub(crate) struct Failures {
    pub(crate) count: u32,
    pub(crate) last_was_refusal: bool,
    last_was_parse_error: bool,
}

impl Failures {
    /// A parse error is never replaced by `skipped`, which would hide a broken parser.
    pub(crate) fn is_skipped(self, max_attempts: u32) -> bool {
        max_attempts > 0 && self.count >= max_attempts && !self.last_was_parse_error
    }
}

impl FailureCounts {
    pub(crate) fn get(&self, key: &str) -> Failures {
        self.0.lock().get(&digest([key])).copied().unwrap_or_default()
    }

    pub(crate) fn add(&self, key: &str, error: &Error) -> Failures {
        let mut items = self.0.lock();
        if items.len() >= MAX_ITEMS {
            items.clear();
        }
        let failures = items.entry(digest([key])).or_default();
        failures.count = failures.count.saturating_add(1);
        failures.last_was_refusal = error.is_refusal();
        failures.last_was_parse_error = error.kind() == ErrorKind::Parse;
        *failures
    }

    pub(crate) fn reset(&self, key: &str) {
        self.0.lock().remove(&digest([key]));
    }
}
