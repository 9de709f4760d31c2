//! Whether a client's stores can be read and written.

use std::sync::LazyLock;
use std::time::Duration;

use futures::future::join_all;
use scraped_store::{Entry, ErrorKind, Persistence, SharedStore};

use super::Client;

const READ_PROBE_KEY: &str = "health-probe";
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
const PROBE_LIFETIME: Duration = Duration::from_secs(60);

/// Each process writes keys of its own, because R2 allows a key one write a second.
static PROCESS_ID: LazyLock<u64> = LazyLock::new(|| fastrand::u64(..));

/// The state of one of a client's stores.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoreHealth {
    /// What it holds: `records`, `pages`, `images` or `jobs`.
    pub role: &'static str,
    /// Its kind, such as `local` or `redis`. Of several tiers, it is the last one's.
    pub kind: &'static str,
    /// Why it cannot be read or written, if it cannot.
    pub error: Option<String>,
}

impl Client {
    /// Reads one key of each store, and writes one. Each call gets two seconds.
    ///
    /// The key that is written starts with `leases/health-`, and is deleted again. In S3 it is left
    /// to expire. An offline client writes nothing, and nor is the image store written: see
    /// [`check_image_writes`](Self::check_image_writes).
    pub async fn check_stores(&self) -> Vec<StoreHealth> {
        let stores = self.stores();
        let writes_caches = !self.call.offline && self.call.uses_caches();
        // Without a record cache, the job store is a folder that only a job should create.
        let is_fallback =
            stores.records.is_none() && stores.jobs.persistence() == Persistence::Directory;
        let writes_jobs = writes_caches && !is_fallback;

        let mut probes = Vec::new();
        for (role, store, is_written) in [
            ("records", stores.records.as_ref(), writes_caches),
            ("pages", stores.pages.as_ref(), writes_caches),
            ("images", stores.images.as_ref(), false),
            ("jobs", Some(&stores.jobs), writes_jobs),
        ] {
            if let Some(store) = store {
                probes.push(async move {
                    let probe = Probe::new(role, store);
                    if is_written { probe.read_and_write().await } else { probe.read_only().await }
                });
            }
        }
        join_all(probes).await
    }

    /// Writes one key to the image store and deletes it. It is `None` if there is no such store.
    ///
    /// A bucket of images is often public, or starts other work for each upload. So call this when
    /// [an image was not saved](crate::Summary::image_failures), and not at intervals.
    pub async fn check_image_writes(&self) -> Option<StoreHealth> {
        let probe = Probe::new("images", self.stores().images.as_ref()?);
        let written = probe.write().await;
        if written.is_ok() {
            probe.clean_up().await;
        }
        Some(probe.health(written))
    }
}

struct Probe {
    role: &'static str,
    store: SharedStore,
}

impl Probe {
    fn new(role: &'static str, store: &SharedStore) -> Self {
        Self { role, store: store.bottom_tier().unwrap_or_else(|| store.clone()) }
    }

    async fn read_only(&self) -> StoreHealth {
        self.health(self.read().await)
    }

    async fn read_and_write(&self) -> StoreHealth {
        let (read, written) = tokio::join!(self.read(), self.write());
        // A role that scrapes into S3 need not be allowed to delete, and R2 would count a second write.
        if written.is_ok() && self.store.name() != "s3" {
            self.clean_up().await;
        }
        self.health(read.and(written))
    }

    async fn read(&self) -> Result<(), String> {
        match in_time(self.store.contains(READ_PROBE_KEY)).await {
            Ok(_) => Ok(()),
            // Images are saved by a role that may only upload, too.
            Err(error) if self.role == "images" && error.kind() == ErrorKind::Denied => Ok(()),
            Err(error) => Err(error.to_string()),
        }
    }

    async fn write(&self) -> Result<(), String> {
        let entry = Entry::new("{}").keep_for(PROBE_LIFETIME);
        let written = in_time(self.store.put(&self.key(), entry)).await;
        written.map_err(|error| format!("it refuses writes: {error}"))
    }

    async fn clean_up(&self) {
        // An entry that stays expires by itself.
        let _ = in_time(self.store.delete(&self.key())).await;
    }

    /// Under `leases/`, which listings of the caches leave out. Several roles may share one store.
    fn key(&self) -> String {
        format!("leases/health-{:016x}-{}.bin", *PROCESS_ID, self.role)
    }

    fn health(&self, outcome: Result<(), String>) -> StoreHealth {
        StoreHealth { role: self.role, kind: self.store.name(), error: outcome.err() }
    }
}

async fn in_time<T>(
    call: impl Future<Output = Result<T, scraped_store::Error>>,
) -> Result<T, scraped_store::Error> {
    tokio::time::timeout(PROBE_TIMEOUT, call).await.unwrap_or_else(|_| {
        let message = format!("no response in {PROBE_TIMEOUT:?}");
        Err(scraped_store::Error::new(ErrorKind::Unavailable, message))
    })
}
