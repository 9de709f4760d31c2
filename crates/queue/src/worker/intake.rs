//! The worker's loop: when it takes messages, how many, and when it ends.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::desk::Desk;
use super::leases::Held;
use super::route::{Batch, Lane};
use super::trouble::Outage;
use crate::message::Message;
use crate::{Error, ErrorKind, Status, lock};

/// A receive that is cancelled may still take messages, and hide them for a whole lease. So a
/// stopping worker awaits its last one, and none is long.
const WAIT: Duration = Duration::from_secs(2);
/// For more messages to share a request, and for the last ones of a queue.
const SHORT_WAIT: Duration = Duration::from_secs(1);
/// How long a stopping worker gives SQS to answer.
const PARTING_TIME: Duration = Duration::from_secs(5);
/// SQS's counts are approximate, so one look at them is not enough.
const EMPTY_LOOKS: u32 = 2;
/// Credentials that are being renewed can fail once or twice.
const MAX_REFUSALS: u32 = 3;

pub(super) struct Intake {
    desk: Arc<Desk>,
    lanes: BTreeMap<&'static str, Lane>,
    /// One for each request that the worker may have under way.
    slots: Arc<Semaphore>,
    tasks: JoinSet<()>,
    /// Messages that wait for others to share their request with.
    gathered: BTreeMap<String, (Lane, Batch)>,
}

impl Intake {
    pub(super) fn new(desk: Arc<Desk>, lanes: BTreeMap<&'static str, Lane>, slots: usize) -> Self {
        let slots = Arc::new(Semaphore::new(slots));
        Self { desk, lanes, slots, tasks: JoinSet::new(), gathered: BTreeMap::new() }
    }

    pub(super) async fn run(mut self) -> Result<(), Error> {
        let desk = Arc::clone(&self.desk);
        let working = async {
            let ended = self.take_until_the_end().await;
            desk.stopper.stop();
            while self.tasks.join_next().await.is_some() {}
            ended
        };
        let deadline = async {
            desk.stopper.stopping.cancelled().await;
            let _ = timeout(desk.settings.grace, desk.stopper.aborting.cancelled()).await;
            desk.stopper.stop_now();
            sleep(PARTING_TIME).await;
        };
        tokio::select! {
            ended = working => ended,
            () = deadline => {
                tracing::warn!("SQS does not answer; what was held comes back when its lease ends");
                Ok(())
            }
        }
    }

    async fn take_until_the_end(&mut self) -> Result<(), Error> {
        let desk = Arc::clone(&self.desk);
        let (mut sqs_outage, mut refusals, mut empty_looks) = (None, 0, 0);
        while empty_looks < EMPTY_LOOKS {
            let stopping = &desk.stopper.stopping;
            let Some(room) = stopping.run_until_cancelled(self.room(sqs_outage.clone())).await
            else {
                break;
            };
            match self.take(room?).await {
                Ok(is_empty) => {
                    (sqs_outage, refusals) = (None, 0);
                    empty_looks = if is_empty { empty_looks + 1 } else { 0 };
                }
                Err(error) => {
                    refusals += u32::from(error.kind() != ErrorKind::Unavailable);
                    if refusals == MAX_REFUSALS {
                        return Err(error);
                    }
                    if Outage::extend(&mut sqs_outage, error.to_string()) {
                        tracing::warn!("{error}; trying again");
                    }
                }
            }
        }
        Ok(())
    }

    /// Waits until the worker may take messages, and says how many.
    async fn room(&self, sqs_outage: Option<Outage>) -> Result<Room, Error> {
        let Desk { settings, trouble, .. } = &*self.desk;
        drop(self.slots.acquire().await);
        if let Some(denial) = self.desk.denial() {
            return Err(denial);
        }
        let Some(outage) = sqs_outage.or_else(|| lock(trouble).outage()) else {
            return Ok(Room::Slots(self.slots.available_permits()));
        };
        if settings.until_empty && outage.length() >= settings.lease {
            let (length, reason) = (outage.length().as_secs(), outage.reason);
            let problem = format!("gave up after {length} s, and left the rest queued: {reason}");
            return Err(Error::new(ErrorKind::Unavailable, problem));
        }
        sleep(outage.pause()).await;
        Ok(Room::Probe)
    }

    /// Takes messages and starts on them. Says whether the queue looks empty, if that matters.
    async fn take(&mut self, room: Room) -> Result<bool, Error> {
        while self.tasks.try_join_next().is_some() {}
        let desk = Arc::clone(&self.desk);
        let until_empty = desk.settings.until_empty;
        let most = if let Room::Slots(free) = room { free } else { 1 };
        let taken = desk.leases.take(most, if until_empty { SHORT_WAIT } else { WAIT }).await?;
        if taken.is_empty() {
            let may_be_over = until_empty && self.tasks.is_empty() && !desk.expects_more();
            return Ok(may_be_over && Status::of(&desk.sqs).await?.alive() == 0);
        }

        let mut all_wait = self.sort(taken).await;
        while all_wait && room != Room::Probe && !desk.stopper.stopping.is_cancelled() {
            let seats = self.gathered.values().map(|(lane, batch)| lane.batch_size - batch.len());
            // A failure here shows again at the next receive.
            let more = desk.leases.take(seats.min().unwrap_or(1), SHORT_WAIT).await;
            all_wait = self.sort(more.unwrap_or_default()).await;
        }
        for (lane, batch) in std::mem::take(&mut self.gathered).into_values() {
            self.start(lane, batch).await;
        }
        Ok(false)
    }

    /// Starts on every message that need not wait for others. Says whether there were some, and
    /// all of them wait.
    async fn sort(&mut self, taken: Vec<Held>) -> bool {
        let mut all_wait = !taken.is_empty();
        for held in taken {
            let (lane, message) = match self.address(&held) {
                Ok(addressed) => addressed,
                Err(why) => {
                    let error = scraped_model::Error::invalid_input(held.body(), why);
                    let (desk, slot) = (Arc::clone(&self.desk), self.slot().await);
                    self.tasks.spawn(async move {
                        desk.fail(held, error).await;
                        drop(slot);
                    });
                    all_wait = false;
                    continue;
                }
            };
            let model = message.model.clone();
            let (lane, mut batch) = self.gathered.remove(&model).unwrap_or((lane, Vec::new()));
            batch.push((held, message));
            if batch.len() < lane.batch_size {
                self.gathered.insert(model, (lane, batch));
            } else {
                self.start(lane, batch).await;
                all_wait = false;
            }
        }
        all_wait
    }

    fn address(&self, held: &Held) -> Result<(Lane, Message), String> {
        let message = Message::read(held.body())?;
        let lane = self.lanes.get(&*message.model).ok_or_else(|| {
            let known = self.lanes.keys().copied().collect::<Vec<_>>().join(", ");
            format!("this worker does not have that model; it has {known}")
        })?;
        Ok((lane.clone(), message))
    }

    /// A free slot, or none if the worker stops first.
    async fn slot(&self) -> Option<OwnedSemaphorePermit> {
        let slot = Arc::clone(&self.slots).acquire_owned();
        self.desk.stopper.stopping.run_until_cancelled(slot).await?.ok()
    }

    async fn start(&mut self, lane: Lane, batch: Batch) {
        let (desk, slot) = (Arc::clone(&self.desk), self.slot().await);
        self.tasks.spawn(async move {
            if slot.is_none() {
                let give_back = |(held, _)| desk.give_back(held, Duration::ZERO);
                join_all(batch.into_iter().map(give_back)).await;
                return;
            }
            let unanswered = lane.work(&desk, batch).await;
            drop(slot);
            let settle = |(held, answer)| desk.await_answer(held, answer);
            join_all(unanswered.into_iter().map(settle)).await;
        });
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Room {
    /// As many messages as there are free slots.
    Slots(usize),
    /// One message, to see whether an outage is over.
    Probe,
}
