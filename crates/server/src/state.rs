//! What all routes share.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::http::StatusCode;
use parking_lot::Mutex;
use scraped_model::{Client, StoreHealth, Summary};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::health::StoreChecks;
use crate::problem::Problem;

const RETRY_WHEN_BUSY: Duration = Duration::from_secs(5);

pub(crate) type AppState = axum::extract::State<Arc<State>>;

pub(crate) struct State {
    pub(crate) client: Client,
    pub(crate) allowed_sites: Vec<String>,
    /// Records that were sent from the server's own memory, which the client has not seen.
    pub(crate) memory_hits: AtomicU64,
    pub(crate) responses: Mutex<BTreeMap<u16, u64>>,
    pub(crate) max_waiting: usize,
    places: Arc<Semaphore>,
    store_checks: StoreChecks,
}

impl State {
    pub(crate) fn new(client: Client, max_waiting: usize, allowed_sites: Vec<String>) -> Self {
        let max_waiting = max_waiting.min(Semaphore::MAX_PERMITS);
        Self {
            client,
            allowed_sites,
            memory_hits: AtomicU64::new(0),
            responses: Mutex::default(),
            max_waiting,
            places: Arc::new(Semaphore::new(max_waiting)),
            store_checks: StoreChecks::default(),
        }
    }

    /// Takes places among the requests that wait for a site, or refuses at once.
    pub(crate) fn admit(&self, places: usize) -> Result<OwnedSemaphorePermit, Problem> {
        // A list that wants more places than there are would never be admitted.
        let places = places.min(self.max_waiting).max(1);
        let places = u32::try_from(places).unwrap_or(u32::MAX);
        Arc::clone(&self.places).try_acquire_many_owned(places).map_err(|_| {
            let message = "too many requests are waiting for the site; try again shortly";
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, "overloaded", message)
                .retry_after(RETRY_WHEN_BUSY)
        })
    }

    pub(crate) fn waiting(&self) -> usize {
        self.max_waiting - self.places.available_permits()
    }

    pub(crate) fn count_response(&self, status: StatusCode) {
        *self.responses.lock().entry(status.as_u16()).or_default() += 1;
    }

    pub(crate) fn summary(&self) -> Summary {
        let mut summary = self.client.summary();
        let hits = self.memory_hits.load(Relaxed);
        summary.found += hits;
        summary.cache_hits += hits;
        summary.cache_hits_by_tier.insert("records/server".to_owned(), hits);
        summary
    }

    pub(crate) async fn store_health(&self) -> Vec<StoreHealth> {
        self.store_checks.latest(&self.client).await
    }
}
