//! What keeps callers, in one process or many, from repeating each other's work.

mod background;
mod failures;
mod refusals;
mod shared_rate;

use std::sync::Arc;
use std::time::Duration;

use scraped_store::{Error, ErrorKind, Lease, SharedStore};
use scraped_util::SingleFlight;
use scraped_util::hex_digest;

use self::background::BackgroundRefreshes;
pub(crate) use self::failures::FailureCounts;
pub(crate) use self::refusals::{Admission, PagePauses, RefusalStreak};
pub(crate) use self::shared_rate::SharedRate;

const LEASE_POLL: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(crate) struct Coordinator {
    pub(crate) single_flight: SingleFlight,
    pub(crate) failures: FailureCounts,
    pub(crate) page_pauses: PagePauses,
    pub(crate) background: Arc<BackgroundRefreshes>,
    /// The store and term of leases on items, if work is shared between processes.
    pub(crate) leases: Option<(SharedStore, Duration)>,
}

impl Coordinator {
    /// Waits until no other process is fetching the item, and takes the lease on it.
    pub(crate) async fn lease(&self, item_key: &str) -> Result<Option<Lease>, Error> {
        let Some((store, term)) = &self.leases else { return Ok(None) };
        let key = format!("leases/{}.bin", hex_digest([item_key]));
        loop {
            match Lease::try_acquire(Arc::clone(store), &key, *term).await {
                Ok(None) => tokio::time::sleep(LEASE_POLL.mul_f64(0.5 + fastrand::f64())).await,
                Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(None),
                result => return result,
            }
        }
    }
}
