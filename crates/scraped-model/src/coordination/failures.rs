//! How often each item has failed in a row.

use std::collections::HashMap;

use parking_lot::Mutex;
use scraped_util::digest;

/// Past this many items the counts are reset, so that an outage cannot fill the memory.
const MAX_ITEMS: usize = 400_000;

#[derive(Default)]
pub(crate) struct FailureCounts(Mutex<HashMap<u128, u32>>);

impl FailureCounts {
    pub(crate) fn get(&self, key: &str) -> u32 {
        self.0.lock().get(&digest([key])).copied().unwrap_or(0)
    }

    pub(crate) fn increment(&self, key: &str) -> u32 {
        let mut counts = self.0.lock();
        if counts.len() >= MAX_ITEMS {
            counts.clear();
        }
        let count = counts.entry(digest([key])).or_default();
        *count = count.saturating_add(1);
        *count
    }

    pub(crate) fn reset(&self, key: &str) {
        self.0.lock().remove(&digest([key]));
    }
}
