//! Notices when two calls of this process raced on a key, so that no upper tier keeps the loser.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

const SLOTS: usize = 1 << 14;

/// Counts the writes to the bottom tier. Keys share counters: a false alarm only costs a miss.
pub(super) struct WriteClock {
    counters: Box<[AtomicU32]>,
    hasher: RandomState,
}

/// For each key of a call, its counter and what that reads if nobody else writes.
pub(super) struct ClockSnapshot<'a> {
    clock: &'a WriteClock,
    expected: Vec<(usize, u32)>,
}

impl WriteClock {
    pub(super) fn new() -> Self {
        Self {
            counters: (0..SLOTS).map(|_| AtomicU32::new(0)).collect(),
            hasher: RandomState::new(),
        }
    }

    /// To be taken before a lower tier is touched.
    pub(super) fn read(&self, keys: &[String]) -> ClockSnapshot<'_> {
        let slots = keys.iter().map(|key| self.hasher.hash_one(key) as usize % SLOTS);
        let expected = slots.map(|slot| (slot, self.counters[slot].load(SeqCst))).collect();
        ClockSnapshot { clock: self, expected }
    }
}

impl ClockSnapshot<'_> {
    /// To be called after the bottom tier is written, and before the others are.
    pub(super) fn count_write(&mut self) {
        let mut counted = HashSet::new();
        for (slot, expected) in &mut self.expected {
            *expected = expected.wrapping_add(1);
            if counted.insert(*slot) {
                self.clock.counters[*slot].fetch_add(1, SeqCst);
            }
        }
    }

    /// Whether another call has written the key at `index` since the reading.
    pub(super) fn is_overtaken(&self, index: usize) -> bool {
        let (slot, expected) = self.expected[index];
        self.clock.counters[slot].load(SeqCst) != expected
    }
}
