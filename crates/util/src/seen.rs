//! The keys that a feed has had already.

use std::collections::HashSet;

use crate::digest::digest;

/// Drops duplicates from an endless feed of keys, in bounded memory.
///
/// It remembers between `window` and twice as many keys, in 16 bytes each.
///
/// ```
/// let mut seen = scraped_util::Seen::within(10_000);
/// assert!(seen.is_new("book_1"));
/// assert!(!seen.is_new("book_1"));
/// ```
#[derive(Debug)]
pub struct Seen {
    window: usize,
    recent: HashSet<u128>,
    earlier: HashSet<u128>,
}

impl Seen {
    /// With a window of 0, every key is new.
    pub fn within(window: usize) -> Self {
        Self { window, recent: HashSet::new(), earlier: HashSet::new() }
    }

    /// Notes the key, and says whether it was unknown.
    pub fn is_new(&mut self, key: &str) -> bool {
        let key = digest([key]);
        if self.window == 0 {
            return true;
        }
        if self.earlier.contains(&key) || !self.recent.insert(key) {
            return false;
        }
        if self.recent.len() >= self.window {
            self.earlier = std::mem::take(&mut self.recent);
        }
        true
    }
}
