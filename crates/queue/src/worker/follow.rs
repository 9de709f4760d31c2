//! Sending the items that a record links to back to the queue.
//!
//! A mark in the job store says that a crawl has had an item, which ends its cycles. The mark is
//! written after the message is sent, so a worker that dies in between doubles an item and loses none.

use std::collections::HashSet;
use std::time::Duration;

use scraped_model::{AnyItem, AnyRecord, Client, Error, ErrorKind, LinkTarget, Links};
use scraped_store::Entry;
use scraped_util::hex_digest;

use crate::message::{Link, Message};
use crate::sqs::{BATCH, Sqs};
use crate::sqs_message::SqsMessage;

/// As long as SQS can keep a message.
const KEEP_MARKS: Duration = Duration::from_hours(14 * 24);

pub(super) struct Follower {
    links: Links,
    client: Client,
    sqs: Sqs,
    queue_url: String,
    /// Held from reading marks to writing them, so that one worker sends no item twice.
    turn: tokio::sync::Mutex<()>,
}

/// What following a record's links has come to.
#[derive(Default)]
pub(super) struct Followed {
    pub(super) sent: usize,
    /// The links that no model accepts, or that are past the default depth.
    pub(super) rejected: Vec<Error>,
}

impl Follower {
    pub(super) fn new(links: Links, client: Client, sqs: Sqs, queue_url: String) -> Self {
        Self { links, client, sqs, queue_url, turn: tokio::sync::Mutex::default() }
    }

    /// Sends the links of a record, whose item came by `via`.
    pub(super) async fn follow(
        &self,
        item: &AnyItem,
        record: &AnyRecord,
        via: &Link,
    ) -> Result<Followed, Error> {
        let mut followed = Followed::default();
        let mut messages = Vec::new();
        let own_mark = self.mark(via, item);
        let mut marks = HashSet::from([own_mark.clone()]);
        for target in self.links.targets(record, via.untrusted)? {
            match self.message(target, via) {
                Ok(Some((mark, message))) if marks.insert(mark.clone()) => {
                    messages.push((mark, message))
                }
                Ok(_) => {}
                Err(error) => followed.rejected.push(error),
            }
        }

        let store = self.client.job_store();
        let _turn = self.turn.lock().await;
        let keys: Vec<String> = messages.iter().map(|(mark, _)| mark.clone()).collect();
        let stored = if keys.is_empty() { Vec::new() } else { store.get_many(&keys).await? };
        let mut new_marks = Vec::new();
        let mut new_messages = Vec::new();
        for ((mark, message), stored) in messages.into_iter().zip(stored) {
            if stored.is_none() {
                new_marks.push(mark);
                new_messages.push(message);
            }
        }
        for batch in new_messages.chunks(BATCH) {
            let sent = self.sqs.send(batch).await;
            sent.map_err(|cause| {
                Error::new(ErrorKind::Skipped, format!("its links were not sent: {cause}"))
            })?;
        }
        // A linked item was marked when it was sent.
        if via.depth == 0 {
            new_marks.push(own_mark);
        }
        let entry = Entry::new("1").keep_for(KEEP_MARKS);
        if !new_marks.is_empty() {
            store
                .put_many(new_marks.into_iter().map(|mark| (mark, entry.clone())).collect())
                .await?;
        }
        followed.sent = new_messages.len();
        Ok(followed)
    }

    /// The mark and the message for a link, unless it is past the user's limit.
    fn message(
        &self,
        target: LinkTarget,
        via: &Link,
    ) -> Result<Option<(String, SqsMessage)>, Error> {
        let item = target.item?;
        let depth = via.depth.saturating_add(1);
        let unsendable = |cause: &dyn std::fmt::Display| Error::invalid_input(item.url(), cause);
        if !self.links.allow_depth(depth).map_err(|cause| unsendable(&cause))? {
            return Ok(None);
        }
        let link = Link {
            crawl: via.crawl.clone(),
            depth,
            untrusted: target.is_untrusted,
            next_page: target.is_next_page,
        };
        let body = Message::write_linked(&item, Some(link)).map_err(|cause| unsendable(&cause))?;
        Ok(Some((self.mark(via, &item), SqsMessage::new(body))))
    }

    /// Each queue has its own, since one `send` can go to several.
    fn mark(&self, via: &Link, item: &AnyItem) -> String {
        let parts = [&*self.queue_url, &*via.crawl, item.model().name(), &*item.cache_key()]
            .map(str::to_owned);
        format!("links/{}.bin", hex_digest(parts))
    }
}
