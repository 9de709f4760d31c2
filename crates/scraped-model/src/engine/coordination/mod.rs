//! What keeps callers, in one process or many, from repeating each other's work.

mod background;
mod failures;
pub(crate) mod pauses;
mod shared_rate;

use std::sync::Arc;
use std::time::Duration;

use scraped_store::{Error, ErrorKind, Lease, SharedStore};
use scraped_util::SingleFlight;
use scraped_util::hex_digest;

use self::background::BackgroundRefreshes;
use self::failures::FailureCounts;
use self::pauses::PauseNotes;
pub(crate) use self::shared_rate::SharedRate;
use crate::Clock;
use crate::engine::report::{Reporter, Wait};
use crate::model::item::Item;

const LEASE_POLL: Duration = Duration::from_millis(250);

pub(crate) struct Coordinator {
    pub(crate) single_flight: SingleFlight,
    pub(crate) failures: FailureCounts,
    pub(crate) pause_notes: PauseNotes,
    pub(crate) background: Arc<BackgroundRefreshes>,
    /// The store and term of leases on items, if work is shared between processes.
    leases: Option<(SharedStore, Duration)>,
}

impl Coordinator {
    /// With a `lease_term`, work is shared with the other processes that use this store.
    pub(crate) fn new(store: &SharedStore, lease_term: Option<Duration>, clock: Clock) -> Self {
        Self {
            single_flight: SingleFlight::default(),
            failures: FailureCounts::default(),
            pause_notes: PauseNotes::new(Arc::clone(store), clock),
            background: Arc::default(),
            leases: lease_term.map(|term| (Arc::clone(store), term)),
        }
    }

    /// Waits until no other process is fetching the item, and takes the lease on it.
    pub(crate) async fn lease(
        &self,
        item: &Item,
        reporter: &Reporter,
    ) -> Result<Option<Lease>, Error> {
        let Some((store, term)) = &self.leases else { return Ok(None) };
        let key = format!("leases/{}.bin", hex_digest([&item.key]));
        let mut wait: Option<Arc<Wait>> = None;
        loop {
            match Lease::try_acquire(Arc::clone(store), &key, *term).await {
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(None),
                result => return result,
            }
            if wait.as_ref().is_none_or(|wait| wait.left().is_zero()) {
                let reason = "another process is fetching the item".to_owned();
                wait = Some(reporter.announce_wait(&item.url, reason, *term));
            }
            tokio::time::sleep(LEASE_POLL.mul_f64(0.5 + fastrand::f64())).await;
        }
    }
}
