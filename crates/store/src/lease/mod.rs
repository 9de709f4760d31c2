mod holder;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::Instant;

use crate::{Entry, Error, ErrorKind, SharedStore};
use holder::LeaseHolder;

/// A lease that ends this much later than its term allows was written under a wrong clock.
const MAX_CLOCK_SKEW: Duration = Duration::from_hours(1);

/// The sole right to a key, among all who share a store, for as long as its holder lives.
///
/// It renews itself every quarter of its term. Dropping it releases it in the background, and
/// the lease of a holder that died ends with its term. The machines' clocks must agree to well
/// within the term.
///
/// ```
/// use std::time::Duration;
/// use scraped_store::{Error, Lease, SharedStore};
///
/// async fn nightly(store: SharedStore) -> Result<(), Error> {
///     if let Some(lease) = Lease::try_acquire(store, "leases/nightly", Duration::from_secs(60)).await? {
///         // Only one process gets here at a time.
///         lease.release().await?;
///     }
///     Ok(())
/// }
/// ```
#[derive(Debug)]
pub struct Lease {
    claim: Arc<Claim>,
    /// Dropping this tells the keeper to release the lease.
    stop: oneshot::Sender<()>,
    keeper: JoinHandle<Result<(), Error>>,
}

#[derive(Debug)]
struct Claim {
    store: SharedStore,
    key: String,
    value: Bytes,
    term: Duration,
    /// When the current term began; `None` once the lease is known to be gone.
    renewed: Mutex<Option<Instant>>,
}

impl Lease {
    /// Takes the lease on `key`, or returns `None` if another has it.
    ///
    /// A holder that was a process on this machine and is dead is taken over at once.
    ///
    /// # Errors
    ///
    /// Fails if the term is under 4 ms, or the store fails or cannot compare and swap.
    pub async fn try_acquire(
        store: SharedStore,
        key: &str,
        term: Duration,
    ) -> Result<Option<Lease>, Error> {
        if term < Duration::from_millis(4) {
            let message = format!("the lease {key:?} needs a term of 4 ms or more, not {term:?}");
            return Err(Error::new(ErrorKind::Other, message));
        }
        let value = serde_json::to_vec(&LeaseHolder::this_process(term))
            .map_err(|error| Error::new(ErrorKind::Other, error.to_string()))?
            .into();
        let renewed = Mutex::new(Some(Instant::now()));
        let claim = Arc::new(Claim { store, key: key.to_owned(), value, term, renewed });
        if !claim.take().await? {
            return Ok(None);
        }
        let (stop, stopped) = oneshot::channel();
        let keeper = tokio::spawn(Arc::clone(&claim).keep(stopped));
        Ok(Some(Lease { claim, stop, keeper }))
    }

    /// Whether anyone has the lease on `key`. A process on this machine that is dead has not.
    ///
    /// # Errors
    ///
    /// Fails if the store cannot be read.
    pub async fn is_held(store: &SharedStore, key: &str) -> Result<bool, Error> {
        let Some(held) = store.get(key).await? else { return Ok(false) };
        let holder = serde_json::from_slice::<LeaseHolder>(&held.value);
        Ok(!holder.is_ok_and(|holder| holder.is_known_dead()))
    }

    /// Whether another may have the lease by now: it was taken, or a term passed unrenewed.
    pub fn is_lost(&self) -> bool {
        self.claim.renewed.lock().is_none_or(|renewed| renewed.elapsed() >= self.claim.term)
    }

    /// Gives the lease up, and waits until the store knows.
    ///
    /// # Errors
    ///
    /// Fails if the store does. The lease then ends with its term.
    pub async fn release(self) -> Result<(), Error> {
        drop(self.stop);
        self.keeper.await.unwrap_or_else(|stopped| {
            let message = format!("the lease {:?} was not released: {stopped}", self.claim.key);
            Err(Error::new(ErrorKind::Other, message))
        })
    }
}

impl Claim {
    async fn replace(&self, expected: Option<&[u8]>) -> Result<bool, Error> {
        let entry = Entry::new(self.value.clone()).keep_for(self.term);
        self.store.compare_and_swap(&self.key, expected, Some(entry)).await
    }

    async fn take(&self) -> Result<bool, Error> {
        if self.replace(None).await? {
            return Ok(true);
        }
        let Some(held) = self.store.get(&self.key).await? else {
            return self.replace(None).await;
        };
        let by = serde_json::from_slice::<LeaseHolder>(&held.value).ok();
        // A swap whose reply was lost is sent again, and then fails on its own write.
        let is_free =
            held.value == self.value || by.as_ref().is_some_and(LeaseHolder::is_known_dead);
        if !is_free && by.is_some_and(|holder| self.outlasts_its_term(&held, &holder)) {
            let ending = Entry::new(held.value.clone()).keep_for(self.term);
            self.store.compare_and_swap(&self.key, Some(&held.value), Some(ending)).await?;
        }
        Ok(is_free && self.replace(Some(&held.value)).await?)
    }

    /// A copy of a directory loses its expiries, and a clock that is ahead sets them too late.
    fn outlasts_its_term(&self, held: &Entry, holder: &LeaseHolder) -> bool {
        let Some(expires_at) = held.expires_at else { return true };
        let left = expires_at.duration_since(SystemTime::now()).unwrap_or_default();
        left > holder.term.unwrap_or(self.term).saturating_add(MAX_CLOCK_SKEW)
    }

    async fn keep(self: Arc<Self>, mut stopped: oneshot::Receiver<()>) -> Result<(), Error> {
        while tokio::time::timeout(self.term / 4, &mut stopped).await.is_err() {
            let asked = Instant::now();
            match self.replace(Some(&self.value)).await {
                Ok(true) => *self.renewed.lock() = Some(asked),
                Ok(false) => {
                    tracing::warn!("the lease {:?} was lost", self.key);
                    *self.renewed.lock() = None;
                    return Ok(());
                }
                Err(error) => tracing::warn!("the lease {:?} was not renewed: {error}", self.key),
            }
        }
        self.store.compare_and_swap(&self.key, Some(&self.value), None).await.map(drop)
    }
}
