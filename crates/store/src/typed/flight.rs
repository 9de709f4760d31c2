//! Lets the concurrent callers of one key share one answer, even where the store keeps nothing.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{Cached, Entry};

/// Whoever locks it and finds it empty does the work.
type Answer = tokio::sync::Mutex<Option<Cached<Entry>>>;

#[derive(Default)]
pub(super) struct Flights(Mutex<HashMap<String, Arc<Answer>>>);

/// A caller's share in a flight. The first to leave with an answer, or the last to leave, ends it.
pub(super) struct Seat<'a> {
    flights: &'a Flights,
    key: &'a str,
    pub(super) answer: Arc<Answer>,
}

impl Flights {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, Arc<Answer>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn join<'a>(&'a self, key: &'a str) -> Seat<'a> {
        Seat { flights: self, key, answer: self.lock().entry(key.to_owned()).or_default().clone() }
    }
}

impl Seat<'_> {
    /// Closes the flight to later callers, who must see expiry and clearing.
    pub(super) fn close(&self) {
        let mut flights = self.flights.lock();
        if flights.get(self.key).is_some_and(|open| Arc::ptr_eq(open, &self.answer)) {
            flights.remove(self.key);
        }
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        let mut flights = self.flights.lock();
        // Let go under the lock, so that of two who leave at once, one sees that it is the last.
        drop(std::mem::take(&mut self.answer));
        if flights.get(self.key).is_some_and(|open| Arc::strong_count(open) == 1) {
            flights.remove(self.key);
        }
    }
}
