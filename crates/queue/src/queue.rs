//! A queue, and what is done to it as a whole.

use std::fmt;

use aws_sdk_sqs::types::QueueAttributeName::{
    ApproximateNumberOfMessages, ApproximateNumberOfMessagesDelayed,
    ApproximateNumberOfMessagesNotVisible,
};
use serde::Serialize;

use crate::Error;
use crate::dead_letters::DeadLetters;
use crate::redrive::Redrive;
use crate::sqs::Sqs;

/// A standard SQS queue with its dead-letter queue. Clones share the connections.
#[derive(Clone)]
pub struct Queue {
    pub(crate) sqs: Sqs,
}

/// How many messages a queue holds. SQS's counts are approximate, and may lag by a minute.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// Ready for a worker.
    pub waiting: u64,
    /// Held by a worker.
    pub in_flight: u64,
    /// Waiting for their next attempt.
    pub delayed: u64,
    /// In the dead-letter queue.
    pub dead: u64,
}

impl Queue {
    pub(crate) fn new(sqs: Sqs) -> Self {
        Self { sqs: sqs.opened() }
    }

    /// The queue's name.
    pub fn name(&self) -> &str {
        &self.sqs.name
    }

    /// The queue's URL.
    pub fn url(&self) -> &str {
        &self.sqs.url
    }

    /// Counts the messages.
    ///
    /// # Errors
    ///
    /// Fails if SQS does.
    pub async fn status(&self) -> Result<Status, Error> {
        let dead = match DeadLetters::of(&self.sqs).await? {
            Some(dead) => Status::of(&dead.sqs).await?.alive(),
            None => 0,
        };
        Ok(Status { dead, ..Status::of(&self.sqs).await? })
    }

    /// Sends the dead messages back, with all their attempts before them, and returns their number.
    ///
    /// It moves those that were dead when it began, so it ends even while workers fail them again.
    ///
    /// # Errors
    ///
    /// Fails if SQS does, or there is no dead-letter queue. Moved messages stay moved.
    pub async fn redrive(&self) -> Result<u64, Error> {
        let Some(DeadLetters { sqs: dead, .. }) = DeadLetters::of(&self.sqs).await? else {
            return Ok(0);
        };
        Redrive::new(&self.sqs, &dead, Status::of(&dead).await?.waiting).run().await
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue").field("url", &self.url()).finish_non_exhaustive()
    }
}

impl Status {
    /// The counts of one queue, without its dead letters.
    pub(crate) async fn of(sqs: &Sqs) -> Result<Self, Error> {
        let names = [
            ApproximateNumberOfMessages,
            ApproximateNumberOfMessagesNotVisible,
            ApproximateNumberOfMessagesDelayed,
        ];
        let attributes = sqs.attributes(&names).await?;
        let [waiting, in_flight, delayed] =
            names.map(|name| attributes.get(&name).and_then(|n| n.parse().ok()).unwrap_or(0));
        Ok(Self { waiting, in_flight, delayed, dead: 0 })
    }

    pub(crate) fn alive(&self) -> u64 {
        self.waiting.saturating_add(self.in_flight).saturating_add(self.delayed)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { waiting, in_flight, delayed, dead } = self;
        write!(f, "{waiting} waiting, {in_flight} in flight, {delayed} delayed, {dead} dead")
    }
}
