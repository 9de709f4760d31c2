//! The estimate of a list's length.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How much of a list has been read.
#[derive(Debug, Default)]
pub(crate) struct ReadProgress {
    given: u64,
    size: Option<u64>,
    bytes: AtomicU64,
    rows: AtomicU64,
}

impl ReadProgress {
    /// `given` is the number of arguments, and `size` the list's bytes, unless it is a feed.
    pub(super) fn new(given: usize, size: Option<u64>) -> Self {
        Self { given: given as u64, size, ..Self::default() }
    }

    /// Returns the rows so far.
    pub(super) fn count<T>(&self, rows: &[T], bytes: usize) -> u64 {
        self.bytes.fetch_add(bytes as u64, Relaxed);
        self.rows.fetch_add(rows.len() as u64, Relaxed) + rows.len() as u64
    }

    /// The number of inputs in all, if the rest of the list is like what has been read.
    pub(crate) fn expected(&self) -> Option<u64> {
        let share = self.size? as f64 / self.bytes.load(Relaxed).max(1) as f64;
        Some(self.given + (self.rows.load(Relaxed) as f64 * share.max(1.0)) as u64)
    }
}
