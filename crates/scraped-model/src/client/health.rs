//! Whether a client's stores answer.

use std::time::Duration;

use futures::future::join_all;
use scraped_store::SharedStore;

use super::{Client, Stores};

const PROBE_KEY: &str = "health-probe";
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

/// The state of one of a client's stores.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoreHealth {
    /// What it holds: `records`, `pages`, `images` or `jobs`.
    pub role: &'static str,
    /// Its kind, such as `local` or `redis`. Of several tiers, it is the last one's.
    pub kind: &'static str,
    /// Why it cannot be read, if it cannot.
    pub error: Option<String>,
}

impl Client {
    /// Asks each store for one key, and waits up to two seconds.
    pub async fn check_stores(&self) -> Vec<StoreHealth> {
        let Stores { records, pages, images, jobs, .. } = self.stores();
        let stores = [records.as_ref(), pages.as_ref(), images.as_ref(), Some(jobs)];
        let stores = ["records", "pages", "images", "jobs"].into_iter().zip(stores);
        join_all(stores.filter_map(|(role, store)| Some(check(role, store?.clone())))).await
    }
}

async fn check(role: &'static str, store: SharedStore) -> StoreHealth {
    let store = store.bottom_tier().unwrap_or(store);
    let error = match tokio::time::timeout(PROBE_TIMEOUT, store.contains(PROBE_KEY)).await {
        Ok(answer) => answer.err().map(|error| error.to_string()),
        Err(_) => Some(format!("no response in {PROBE_TIMEOUT:?}")),
    };
    StoreHealth { role, kind: store.name(), error }
}
