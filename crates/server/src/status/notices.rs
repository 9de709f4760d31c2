//! Which of the server's warnings are current.
//!
//! A summary's warnings count from the start, so they outlast their causes. One is current for a
//! minute after its count last rose, or until a store that was down is back.

use std::collections::HashMap;
use std::time::Duration;

use tokio::time::Instant;

const CURRENT_FOR: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Notices {
    /// For each [`occurrence`], when it stops being current.
    current_until: HashMap<String, Instant>,
    stores_down: usize,
}

impl Notices {
    /// Takes note of all the warnings that there are now.
    pub(super) fn observe(&mut self, warnings: &[String], now: Instant) {
        let mut current_until = HashMap::new();
        for warning in warnings {
            let occurrence = occurrence(warning);
            let known = self.current_until.get(occurrence).copied();
            current_until.insert(occurrence.to_owned(), known.unwrap_or(now + CURRENT_FOR));
        }
        self.current_until = current_until;
    }

    /// Ends every warning if a store is back. One with another cause returns when it happens again.
    pub(super) fn observe_stores(&mut self, stores_down: usize, now: Instant) {
        if stores_down < self.stores_down {
            self.current_until.values_mut().for_each(|until| *until = now);
        }
        self.stores_down = stores_down;
    }

    pub(super) fn is_current(&self, warning: &str, now: Instant) -> bool {
        self.current_until.get(occurrence(warning)).is_some_and(|until| now < *until)
    }
}

/// A warning up to its first number, which counts how often it happened. What follows changes for
/// other reasons too, as the 90 does in "missing from 3 of 90 records".
fn occurrence(warning: &str) -> &str {
    let mut end = 0;
    for word in warning.split_inclusive(' ') {
        end += word.len();
        if word.starts_with(|letter: char| letter.is_ascii_digit()) {
            break;
        }
    }
    &warning[..end]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_is_current_while_its_count_rises() {
        let start = Instant::now();
        let mut notices = Notices::default();
        for (seconds, counts, is_current) in [
            (0, "3 of 10", true),
            (59, "3 of 50", true),
            (60, "3 of 90", false),
            (500, "4 of 91", true),
        ] {
            let now = start + Duration::from_secs(seconds);
            let warnings = [format!("book: isbn13 is missing from {counts} records")];
            notices.observe(&warnings, now);
            assert_eq!(notices.is_current(&warnings[0], now), is_current, "{counts}");
        }
    }
}
