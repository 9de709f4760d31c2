//! The worker's loop: when it takes messages, how many, and when it ends.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::leases::LeasedMessage;
use super::outage::{FIRST_PAUSE, MAX_SERVICE_PAUSE, Outage};
use super::route::{Batch, Route};
use super::state::WorkerState;
use crate::message::Message;
use crate::{Error, ErrorKind, Status};

/// A receive that is cancelled may still take messages, and hide them for a whole lease. So a
/// stopping worker awaits its last one, and none is long.
const WAIT: Duration = Duration::from_secs(2);
/// For more messages to share a request, and for the last ones of a queue.
const SHORT_WAIT: Duration = Duration::from_secs(1);
/// How long a stopping worker gives SQS to answer.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);
/// SQS's counts are approximate, so one look at them is not enough.
const EMPTY_POLLS: u32 = 2;
/// Credentials that are being renewed can fail once or twice.
const MAX_SQS_REJECTIONS: u32 = 3;

pub(super) struct Intake {
    state: Arc<WorkerState>,
    routes: BTreeMap<&'static str, Route>,
    /// One for each request that the worker may have under way.
    slots: Arc<Semaphore>,
    tasks: JoinSet<()>,
    /// Messages that wait for others to share their request with.
    partial_batches: BTreeMap<String, (Route, Batch)>,
}

impl Intake {
    pub(super) fn new(
        state: Arc<WorkerState>,
        routes: BTreeMap<&'static str, Route>,
        slots: usize,
    ) -> Self {
        let slots = Arc::new(Semaphore::new(slots));
        Self { state, routes, slots, tasks: JoinSet::new(), partial_batches: BTreeMap::new() }
    }

    pub(super) async fn run(mut self) -> Result<(), Error> {
        let state = Arc::clone(&self.state);
        let working = async {
            let ended = self.receive_loop().await;
            state.stopper.stop();
            while self.tasks.join_next().await.is_some() {}
            ended
        };
        let deadline = async {
            state.stopper.stopping.cancelled().await;
            let _ = timeout(state.settings.grace, state.stopper.aborting.cancelled()).await;
            state.stopper.stop_now();
            sleep(SHUTDOWN_TIMEOUT).await;
        };
        tokio::select! {
            ended = working => ended,
            () = deadline => {
                tracing::warn!("SQS is not responding; in-flight messages return when their leases expire");
                Ok(())
            }
        }
    }

    async fn receive_loop(&mut self) -> Result<(), Error> {
        let state = Arc::clone(&self.state);
        let mut sqs_outage = None;
        let mut rejections = 0;
        let mut empty_polls = 0;
        while empty_polls < EMPTY_POLLS {
            let stopping = &state.stopper.stopping;
            let Some(capacity) =
                stopping.run_until_cancelled(self.capacity(sqs_outage.clone())).await
            else {
                break;
            };
            match self.take(capacity?).await {
                Ok(is_empty) => {
                    sqs_outage = None;
                    rejections = 0;
                    empty_polls = if is_empty { empty_polls + 1 } else { 0 };
                }
                Err(error) => {
                    rejections += u32::from(error.kind() != ErrorKind::Unavailable);
                    if rejections == MAX_SQS_REJECTIONS {
                        return Err(error);
                    }
                    if Outage::extend(&mut sqs_outage, error.to_string(), MAX_SERVICE_PAUSE) {
                        tracing::warn!("{error}; trying again");
                    }
                }
            }
        }
        Ok(())
    }

    /// Waits until the worker may take messages, and says how many.
    async fn capacity(&self, sqs_outage: Option<Outage>) -> Result<Capacity, Error> {
        let WorkerState { settings, outages, .. } = &*self.state;
        drop(self.slots.acquire().await);
        if let Some(denial) = self.state.denial() {
            return Err(denial);
        }
        let current = || sqs_outage.clone().or_else(|| outages.lock().outage());
        let free_slots = || Capacity::Slots(self.slots.available_permits());
        let Some(outage) = current() else { return Ok(free_slots()) };
        if settings.until_empty && outage.length() >= settings.lease {
            let length = outage.length().as_secs();
            let reason = outage.reason;
            let problem = format!("gave up after {length} s, and left the rest queued: {reason}");
            return Err(Error::new(ErrorKind::Unavailable, problem));
        }
        // The last probe may still be under way, and end the outage.
        let end = Instant::now() + outage.pause();
        while Instant::now() < end {
            sleep_until(end.min(Instant::now() + FIRST_PAUSE)).await;
            if current().is_none() {
                return Ok(free_slots());
            }
        }
        Ok(Capacity::Probe)
    }

    /// Takes messages and starts on them. Says whether the queue looks empty, if that matters.
    async fn take(&mut self, capacity: Capacity) -> Result<bool, Error> {
        while self.tasks.try_join_next().is_some() {}
        let state = Arc::clone(&self.state);
        let until_empty = state.settings.until_empty;
        let most = if let Capacity::Slots(free) = capacity { free } else { 1 };
        let taken = state.leases.take(most, if until_empty { SHORT_WAIT } else { WAIT }).await?;
        if taken.is_empty() {
            let may_be_over = until_empty && self.tasks.is_empty() && !state.expects_more();
            return Ok(may_be_over && Status::of(&state.sqs).await?.alive() == 0);
        }

        let mut all_wait = self.dispatch(taken).await;
        while all_wait && capacity != Capacity::Probe && !state.stopper.stopping.is_cancelled() {
            let vacancies =
                self.partial_batches.values().map(|(route, batch)| route.batch_size - batch.len());
            // A failure here shows again at the next receive.
            let more = state.leases.take(vacancies.min().unwrap_or(1), SHORT_WAIT).await;
            all_wait = self.dispatch(more.unwrap_or_default()).await;
        }
        for (route, batch) in std::mem::take(&mut self.partial_batches).into_values() {
            self.start(route, batch).await;
        }
        Ok(false)
    }

    /// Starts on every message that need not wait for others. Says whether there were some, and
    /// all of them wait.
    async fn dispatch(&mut self, taken: Vec<LeasedMessage>) -> bool {
        let mut all_wait = !taken.is_empty();
        for leased in taken {
            let (route, message) = match self.find_route(&leased) {
                Ok(addressed) => addressed,
                Err(why) => {
                    let error = scraped_model::Error::invalid_input(leased.body(), why);
                    let state = Arc::clone(&self.state);
                    let slot = self.slot().await;
                    self.tasks.spawn(async move {
                        state.fail(leased, error).await;
                        drop(slot);
                    });
                    all_wait = false;
                    continue;
                }
            };
            let model = message.model.clone();
            let (route, mut batch) =
                self.partial_batches.remove(&model).unwrap_or((route, Vec::new()));
            batch.push((leased, message));
            if batch.len() < route.batch_size {
                self.partial_batches.insert(model, (route, batch));
            } else {
                self.start(route, batch).await;
                all_wait = false;
            }
        }
        all_wait
    }

    fn find_route(&self, leased: &LeasedMessage) -> Result<(Route, Message), String> {
        let message = Message::read(leased.body())?;
        let route = self.routes.get(&*message.model).ok_or_else(|| {
            let known = self.routes.keys().copied().collect::<Vec<_>>().join(", ");
            format!("this worker does not have that model; it has {known}")
        })?;
        Ok((route.clone(), message))
    }

    /// A free slot, or none if the worker stops first.
    async fn slot(&self) -> Option<OwnedSemaphorePermit> {
        let slot = Arc::clone(&self.slots).acquire_owned();
        self.state.stopper.stopping.run_until_cancelled(slot).await?.ok()
    }

    async fn start(&mut self, route: Route, batch: Batch) {
        let state = Arc::clone(&self.state);
        let slot = self.slot().await;
        self.tasks.spawn(async move {
            if slot.is_none() {
                let release = |(leased, _)| state.release(leased, Duration::ZERO);
                join_all(batch.into_iter().map(release)).await;
                return;
            }
            let unacknowledged = route.work(&state, batch).await;
            drop(slot);
            let settle = |(leased, ack)| state.await_ack(leased, ack);
            join_all(unacknowledged.into_iter().map(settle)).await;
        });
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Capacity {
    /// As many messages as there are free slots.
    Slots(usize),
    /// One message, to see whether an outage is over.
    Probe,
}
