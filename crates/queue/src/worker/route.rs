//! From the messages of one model to its handler.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use scraped_model::{AnyItem, AnyModel, AnyRecord, Client, Error, ErrorKind};

use super::Receipt;
use super::leases::LeasedMessage;
use super::receipt::PendingAck;
use super::state::WorkerState;
use crate::message::{Link, Message};

/// Messages of one model that are scraped together.
pub(super) type Batch = Vec<(LeasedMessage, Message)>;
/// Messages whose handlers have returned without answering.
pub(super) type Unacknowledged = Vec<(LeasedMessage, PendingAck)>;

type Call = dyn Fn(AnyRecord, Receipt) -> BoxFuture<'static, ()> + Send + Sync;
type Scraped = Result<AnyRecord, Error>;

/// What is called with the records of one model.
#[derive(Clone)]
pub(super) struct Handler {
    pub(super) model: AnyModel,
    pub(super) call: Arc<Call>,
}

/// A handler with the client that it scrapes with.
#[derive(Clone)]
pub(super) struct Route {
    handler: Handler,
    client: Client,
    /// How many messages one request answers.
    pub(super) batch_size: usize,
}

impl Route {
    pub(super) fn new(handler: Handler, client: Client) -> Self {
        let batch_size = handler.model.items_per_request(client.source());
        Self { handler, client, batch_size }
    }

    pub(super) async fn work(&self, state: &WorkerState, batch: Batch) -> Unacknowledged {
        let model = &self.handler.model;
        // Messages that name the same item share one scrape.
        let mut items = Vec::new();
        let mut index_by_key = HashMap::new();
        let mut messages = Vec::new();
        for (leased, message) in batch {
            let index = match read(model, &message) {
                Ok((key, item)) => Ok(*index_by_key.entry(key).or_insert_with(|| {
                    items.push(item);
                    items.len() - 1
                })),
                Err(reason) => Err(Error::invalid_input(leased.body(), reason)),
            };
            messages.push((leased, index, message.link));
        }

        let results = state.unless_aborted(scrape(state, &self.client, model, items.clone())).await;
        let mut settling = Vec::new();
        for (leased, index, link) in messages {
            let result = match index {
                Ok(index) => match results.as_ref().and_then(|results| results.get(index)).cloned()
                {
                    Some(Ok(record)) => {
                        let following = self.follow(state, &leased, link, &items[index], record);
                        state.unless_aborted(following).await
                    }
                    other => other,
                },
                Err(unreadable) => Some(Err(unreadable)),
            };
            settling.push(self.settle(state, leased, result));
        }
        join_all(settling).await.into_iter().flatten().collect()
    }

    /// Sends the record's links before its own message is settled, so that none is lost.
    async fn follow(
        &self,
        state: &WorkerState,
        leased: &LeasedMessage,
        link: Option<Link>,
        item: &AnyItem,
        record: AnyRecord,
    ) -> Scraped {
        if record.not_found() && link.as_ref().is_some_and(|link| link.next_page) {
            return Err(record.into_missing_next_page(&self.client).await);
        }
        let Some(follower) = &state.follower else { return Ok(record) };
        let via = link.unwrap_or_else(|| Link {
            crawl: leased.delivery.crawl(),
            depth: 0,
            untrusted: false,
            next_page: false,
        });
        let followed = follower.follow(item, &record, &via).await?;
        if followed.sent > 0 {
            // SQS's counts may not show them yet.
            state.expect_in(Duration::from_secs(1));
        }
        for error in followed.rejected {
            let rejected = state.reject_link(error).await;
            rejected.map_err(|cause| Error::new(ErrorKind::Skipped, cause))?;
        }
        Ok(record)
    }

    /// Settles the message, or returns it with the answer that is still to come.
    async fn settle(
        &self,
        state: &WorkerState,
        leased: LeasedMessage,
        result: Option<Scraped>,
    ) -> Option<(LeasedMessage, PendingAck)> {
        match result {
            None => state.release(leased, Duration::ZERO).await,
            Some(Err(error)) => state.fail(leased, error).await,
            Some(Ok(record)) => {
                let (receipt, ack) = Receipt::new();
                // A panic drops the receipt, which says all that is needed.
                let call = AssertUnwindSafe(async { (self.handler.call)(record, receipt).await });
                state.unless_aborted(call.catch_unwind()).await;
                if ack.is_empty() {
                    return Some((leased, ack));
                }
                state.await_ack(leased, ack).await;
            }
        }
        None
    }
}

/// The cache key and the item of a message. A model may panic on an identity that was written by
/// hand, as its own code would never have made it.
fn read(model: &AnyModel, message: &Message) -> Result<(String, AnyItem), String> {
    let read = || {
        let item = message.item(model)?;
        item.url();
        Ok((item.cache_key(), item))
    };
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(format!("the model {} panicked on this identity", model.name())))
}

/// One result for each item, all of which are distinct.
async fn scrape(
    state: &WorkerState,
    client: &Client,
    model: &AnyModel,
    items: Vec<AnyItem>,
) -> Vec<Scraped> {
    let count = items.len();
    let scraping = async {
        match &items[..] {
            [] => Vec::new(),
            [item] => vec![item.scrape(client).await],
            _ => model.scrape_many(client, items).await,
        }
    };
    let results = AssertUnwindSafe(scraping).catch_unwind().await.unwrap_or_else(|_| {
        let problem = format!("the model {} panicked", model.name());
        vec![Err(Error::new(ErrorKind::Parse, problem)); count]
    });
    let mut outages = state.outages.lock();
    for result in &results {
        match result {
            Ok(record) => outages.succeeded(record.cache_hit),
            Err(error) => outages.failed(error),
        }
    }
    results
}
