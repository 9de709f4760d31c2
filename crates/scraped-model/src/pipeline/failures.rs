//! How often each item has failed in a row.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::digest::digest;
use crate::lock;

/// Past this many items the count starts afresh, so that an outage cannot fill the memory.
const MAX_ITEMS: usize = 400_000;

#[derive(Default)]
pub(crate) struct Failures(Mutex<HashMap<u128, u32>>);

impl Failures {
    pub(super) fn count(&self, key: &str) -> u32 {
        lock(&self.0).get(&digest([key])).copied().unwrap_or(0)
    }

    pub(super) fn add(&self, key: &str) -> u32 {
        let mut counts = lock(&self.0);
        if counts.len() >= MAX_ITEMS {
            counts.clear();
        }
        let count = counts.entry(digest([key])).or_default();
        *count = count.saturating_add(1);
        *count
    }

    pub(crate) fn forget(&self, key: &str) {
        lock(&self.0).remove(&digest([key]));
    }
}
