//! One piece of work for all who want it at the same time.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use tokio::sync::OnceCell;

use crate::lock;

type Flight = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
pub(crate) struct Flights(Mutex<HashMap<String, Flight>>);

impl Flights {
    /// Does the work, or waits for the caller who is doing it. If that one is dropped, the next
    /// takes over with its own.
    pub(super) async fn share<T: Clone + Send + Sync + 'static>(
        &self,
        key: String,
        work: impl Future<Output = T>,
    ) -> T {
        let flight = Arc::clone(
            lock(&self.0).entry(key.clone()).or_insert_with(|| Arc::new(OnceCell::<T>::new())),
        );
        let Ok(cell) = flight.downcast::<OnceCell<T>>() else { return work.await };
        let seat = Seat { flights: self, key, cell };
        seat.cell.get_or_init(|| work).await.clone()
    }
}

struct Seat<'a, T> {
    flights: &'a Flights,
    key: String,
    cell: Arc<OnceCell<T>>,
}

impl<T> Drop for Seat<'_, T> {
    fn drop(&mut self) {
        let mut flights = lock(&self.flights.0);
        // Given up under the lock, so that the last to leave knows that it is the last.
        let cell = std::mem::take(&mut self.cell);
        let is_listed =
            |listed: &Flight| std::ptr::addr_eq(Arc::as_ptr(listed), Arc::as_ptr(&cell));
        let is_over = cell.initialized() || Arc::strong_count(&cell) <= 2;
        if is_over && flights.get(&self.key).is_some_and(is_listed) {
            flights.remove(&self.key);
        }
    }
}
