//! The messages that a worker holds: their renewal, deletion and return.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures::channel::{mpsc, oneshot};
use futures::{FutureExt, StreamExt};
use parking_lot::Mutex;
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, interval_at, timeout};

use crate::sqs::{BATCH, Sqs};
use crate::sqs_message::Delivery;
use crate::{Error, ErrorKind};

const RENEWALS_AT_ONCE: usize = 32;
/// Deletions that come while these are under way share the next call.
const DELETIONS_AT_ONCE: usize = 2;
/// A renewal gets a quarter of the lease, so that one that hangs does not hold up the next.
const MIN_RENEWAL_TIME: Duration = Duration::from_secs(2);

type Deletion = (String, oneshot::Sender<Result<(), Error>>);

pub(super) struct Leases {
    sqs: Sqs,
    term: Duration,
    leased: Mutex<HashSet<String>>,
    /// Written during a renewal, which must not hide a message that was just returned.
    renewal: tokio::sync::RwLock<()>,
    deletions: mpsc::UnboundedSender<Deletion>,
}

/// A message whose lease is renewed until this is dropped.
pub(super) struct LeasedMessage {
    pub(super) delivery: Delivery,
    leases: Arc<Leases>,
}

impl Leases {
    /// The leases, and the tasks that keep them.
    pub(super) fn start(sqs: Sqs, term: Duration) -> (Arc<Self>, JoinSet<()>) {
        let (deletions, asked) = mpsc::unbounded();
        let leases = Arc::new(Self {
            sqs,
            term,
            leased: Mutex::default(),
            renewal: tokio::sync::RwLock::default(),
            deletions,
        });
        let renewer = Arc::clone(&leases);
        let deleter = Arc::clone(&leases);
        let delete = move |batch| Arc::clone(&deleter).delete_batch(batch).boxed();
        let mut tasks = JoinSet::new();
        tasks.spawn(asked.ready_chunks(BATCH).for_each_concurrent(DELETIONS_AT_ONCE, delete));
        tasks.spawn(async move { renewer.renew_forever().await });
        (leases, tasks)
    }

    pub(super) async fn take(
        self: &Arc<Self>,
        most: usize,
        wait: Duration,
    ) -> Result<Vec<LeasedMessage>, Error> {
        let deliveries = self.sqs.receive(most, self.term, wait).await?;
        self.leased.lock().extend(deliveries.iter().map(|delivery| delivery.handle.clone()));
        let hold = |delivery| LeasedMessage { delivery, leases: Arc::clone(self) };
        Ok(deliveries.into_iter().map(hold).collect())
    }

    async fn renew_forever(&self) {
        let quarter = self.term / 4;
        let mut ticks = interval_at(Instant::now() + quarter, quarter);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let _renewing = self.renewal.write().await;
            let handles: Vec<String> = self.leased.lock().iter().cloned().collect();
            let batches: Vec<Vec<String>> = handles.chunks(BATCH).map(Vec::from).collect();
            let all = futures::stream::iter(batches)
                .for_each_concurrent(RENEWALS_AT_ONCE, |batch| self.renew(batch));
            if timeout(quarter.max(MIN_RENEWAL_TIME), all).await.is_err() {
                tracing::warn!("SQS is slow to renew leases, so items may be handled twice");
            }
        }
    }

    async fn renew(&self, handles: Vec<String>) {
        for (handle, result) in handles.iter().zip(self.sqs.hide(&handles, self.term).await) {
            if let Err(error) = result
                && self.leased.lock().contains(handle)
            {
                tracing::warn!("{error}; its item may be handled twice");
            }
        }
    }

    async fn delete_batch(self: Arc<Self>, batch: Vec<Deletion>) {
        let (handles, waiters): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
        for (waiter, result) in waiters.into_iter().zip(self.sqs.delete(&handles).await) {
            let _ = waiter.send(result);
        }
    }
}

impl LeasedMessage {
    pub(super) fn body(&self) -> &str {
        &self.delivery.message.body
    }

    pub(super) async fn delete(self) -> Result<(), Error> {
        let (leases, handle) = self.stop_renewing();
        let (waiter, deleted) = oneshot::channel();
        let _ = leases.deletions.unbounded_send((handle, waiter));
        deleted.await.unwrap_or_else(|_| Err(Error::new(ErrorKind::Other, "the worker has ended")))
    }

    /// Lets any worker have the message after this long.
    pub(super) async fn release(self, after: Duration) -> Result<(), Error> {
        let (leases, handle) = self.stop_renewing();
        drop(leases.renewal.read().await);
        leases.sqs.hide(&[handle], after).await.into_iter().collect()
    }

    fn stop_renewing(self) -> (Arc<Leases>, String) {
        (Arc::clone(&self.leases), self.delivery.handle.clone())
    }
}

impl Drop for LeasedMessage {
    fn drop(&mut self) {
        self.leases.leased.lock().remove(&self.delivery.handle);
    }
}
