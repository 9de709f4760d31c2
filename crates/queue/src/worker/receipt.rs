//! How a handler acknowledges or rejects a record.

use tokio::sync::oneshot;

use crate::HandlerError;

pub(super) type PendingAck = oneshot::Receiver<Result<(), HandlerError>>;

/// Stands for the message of one record, whose lease is renewed until this is answered.
///
/// Dropping it unanswered is a [rejection](Self::reject). One that is still open when the worker's
/// grace ends has its message returned, and its answer is ignored.
#[derive(Debug)]
#[must_use = "a receipt that is dropped counts as a failed attempt"]
pub struct Receipt(oneshot::Sender<Result<(), HandlerError>>);

impl Receipt {
    pub(super) fn new() -> (Self, PendingAck) {
        let (receipt, ack) = oneshot::channel();
        (Self(receipt), ack)
    }

    /// Says that the record is dealt with, so that the worker deletes its message.
    pub fn acknowledge(self) {
        let _ = self.0.send(Ok(()));
    }

    /// Counts a failed attempt: the record comes again later, or its message is dead.
    pub fn reject(self, reason: impl Into<HandlerError>) {
        let _ = self.0.send(Err(reason.into()));
    }
}
