//! The inputs that a batch has had already.

use std::collections::HashSet;

use crate::digest::digest;

/// Remembers between `window` and twice as many keys, in 16 bytes each.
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

    pub(super) fn all() -> Self {
        Self::within(usize::MAX)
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
