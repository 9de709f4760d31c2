//! Sending dead messages back to their queue.

use std::time::{Duration, SystemTime};

use crate::Error;
use crate::sqs::{BATCH, Sqs};
use crate::sqs_message::Delivery;

const LEASE: Duration = Duration::from_secs(60);
/// Only a receive that waits asks all of SQS's servers.
const WAIT: Duration = Duration::from_secs(1);
/// Even such a receive can come back empty from a queue that is not.
const EMPTY_RECEIVES: u32 = 3;
const EMPTY_RECEIVES_BELOW_COUNT: u32 = 15;

pub(crate) struct Redrive<'a> {
    queue: &'a Sqs,
    dead: &'a Sqs,
    /// SQS's count of the dead at the start, which may lag either way.
    counted: u64,
    moved: u64,
    /// The handles of messages that died after the start. Held, so that they hide no older ones.
    newer: Vec<String>,
}

impl<'a> Redrive<'a> {
    pub(crate) fn new(queue: &'a Sqs, dead: &'a Sqs, counted: u64) -> Self {
        Self { queue, dead, counted, moved: 0, newer: Vec::new() }
    }

    pub(crate) async fn run(mut self) -> Result<u64, Error> {
        let drained = self.drain(SystemTime::now()).await;
        let Self { dead, counted, moved, newer, .. } = self;
        for handles in newer.chunks(BATCH) {
            dead.hide(handles, Duration::ZERO).await;
        }
        drained.map_err(|error| error.with_note(format_args!("{moved} were sent back")))?;
        if moved < counted {
            tracing::warn!(
                "SQS counted {counted} dead messages and returned {moved}; \
                 its count may lag, so check the status in a minute"
            );
        }
        Ok(moved)
    }

    async fn drain(&mut self, started: SystemTime) -> Result<(), Error> {
        let mut empty_receives = 0;
        loop {
            let is_below_count = self.moved < self.counted;
            let limit = if is_below_count { EMPTY_RECEIVES_BELOW_COUNT } else { EMPTY_RECEIVES };
            if empty_receives >= limit {
                return Ok(());
            }
            // The count comes first, as this machine's clock may be behind that of SQS.
            let is_due = |delivery: &Delivery| is_below_count || delivery.sent_at <= started;
            let received = self.dead.receive(BATCH, LEASE, WAIT).await?;
            let (due, newer): (Vec<_>, Vec<_>) = received.into_iter().partition(is_due);
            self.newer.extend(newer.into_iter().map(|delivery| delivery.handle));
            empty_receives = if due.is_empty() { empty_receives + 1 } else { 0 };
            self.send_back(due).await?;
        }
    }

    async fn send_back(&mut self, deliveries: Vec<Delivery>) -> Result<(), Error> {
        let split = |Delivery { message, handle, .. }| (message.without_history(), handle);
        let (messages, handles): (Vec<_>, Vec<_>) = deliveries.into_iter().map(split).unzip();
        if let Err(error) = self.queue.send(&messages).await {
            self.dead.hide(&handles, Duration::ZERO).await;
            return Err(error);
        }
        self.moved += handles.len() as u64;
        self.dead.delete(&handles).await.into_iter().collect()
    }
}
