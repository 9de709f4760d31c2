use std::any::Any;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::OnceCell;

/// A `OnceCell` of the result's type.
type Flight = Arc<dyn Any + Send + Sync>;

/// Runs one piece of work for all concurrent callers with the same key.
///
/// It is not a cache: a call that starts after the work has finished runs its own.
///
/// ```
/// # #[tokio::main] async fn main() {
/// let flights = scraped_util::SingleFlight::default();
/// let slow = async {
///     tokio::task::yield_now().await;
///     "first"
/// };
/// let both = tokio::join!(
///     flights.run("key".into(), slow),
///     flights.run("key".into(), async { "second" }),
/// );
/// assert_eq!(both, ("first", "first"));
/// # }
/// ```
#[derive(Default)]
pub struct SingleFlight(Mutex<HashMap<String, Flight>>);

impl SingleFlight {
    /// Runs `work`, or waits for the result of the caller who is already running this key.
    ///
    /// If that caller is cancelled or panics, a waiting one runs its own `work`. Callers who use
    /// the same key with different types `T` share nothing.
    pub async fn run<T: Clone + Send + Sync + 'static>(
        &self,
        key: String,
        work: impl Future<Output = T>,
    ) -> T {
        match self.join::<T>(key) {
            Some(guard) => guard.cell.get_or_init(|| work).await.clone(),
            None => work.await,
        }
    }

    /// Like [`run`](Self::run), but shares only a success.
    ///
    /// # Errors
    ///
    /// Returns the error of this caller's own `work`. A waiting caller then runs its own.
    pub async fn try_run<T: Clone + Send + Sync + 'static, E>(
        &self,
        key: String,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        match self.join::<T>(key) {
            Some(guard) => guard.cell.get_or_try_init(|| work).await.cloned(),
            None => work.await,
        }
    }

    /// `None` if the key is in use with another type.
    fn join<T: Send + Sync + 'static>(&self, key: String) -> Option<CallerGuard<'_, T>> {
        let flight = Arc::clone(
            self.0.lock().entry(key.clone()).or_insert_with(|| Arc::new(OnceCell::<T>::new())),
        );
        Some(CallerGuard { flights: self, key, cell: flight.downcast().ok()? })
    }
}

impl fmt::Debug for SingleFlight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SingleFlight").field("running", &self.0.lock().len()).finish()
    }
}

/// Removes the flight when it has a result, or when its last caller leaves.
struct CallerGuard<'a, T> {
    flights: &'a SingleFlight,
    key: String,
    cell: Arc<OnceCell<T>>,
}

impl<T> Drop for CallerGuard<'_, T> {
    fn drop(&mut self) {
        let mut flights = self.flights.0.lock();
        // Released under the lock, so that the last caller to leave knows that it is the last.
        let cell = std::mem::take(&mut self.cell);
        let is_ours = |listed: &Flight| std::ptr::addr_eq(Arc::as_ptr(listed), Arc::as_ptr(&cell));
        let is_over = cell.initialized() || Arc::strong_count(&cell) <= 2;
        if is_over && flights.get(&self.key).is_some_and(is_ours) {
            flights.remove(&self.key);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::future::{pending, ready};

    use futures::poll;
    use tokio::task::yield_now;

    use super::*;

    #[tokio::test]
    async fn only_concurrent_callers_of_one_key_and_type_share() {
        let flights = SingleFlight::default();
        let slow = async {
            yield_now().await;
            1
        };
        let results = futures::join!(
            flights.run("a".into(), slow),
            flights.run("a".into(), ready(2)),
            flights.run("b".into(), ready(3)),
            flights.run("a".into(), ready("text")),
        );
        assert_eq!(results, (1, 1, 3, "text"));
        assert_eq!(flights.run("a".into(), ready(4)).await, 4);
        assert!(flights.0.lock().is_empty());
    }

    #[tokio::test]
    async fn an_error_is_not_shared() {
        let flights = SingleFlight::default();
        let slow = async |result: Result<u8, u8>| {
            yield_now().await;
            result
        };
        let results = futures::join!(
            flights.try_run("a".into(), slow(Err(1))),
            flights.try_run("a".into(), slow(Ok(2))),
            flights.try_run("a".into(), slow(Ok(3))),
        );
        assert_eq!(results, (Err(1), Ok(2), Ok(2)));
    }

    #[tokio::test]
    async fn a_waiter_takes_over_from_a_cancelled_caller() {
        let flights = SingleFlight::default();
        let mut first = Box::pin(flights.run("a".into(), pending::<u8>()));
        let mut second = Box::pin(flights.run("a".into(), ready(2_u8)));
        assert!(poll!(&mut first).is_pending() && poll!(&mut second).is_pending());
        drop(first);
        assert_eq!(second.await, 2);

        let mut alone = Box::pin(flights.run("a".into(), pending::<u8>()));
        assert!(poll!(&mut alone).is_pending());
        drop(alone);
        assert!(flights.0.lock().is_empty());
    }
}
