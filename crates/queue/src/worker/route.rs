//! From the messages of one model to its handler.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use scraped_model::{Client, Error, ErrorKind, Record, ScrapedModel, Source};

use super::Receipt;
use super::leases::LeasedMessage;
use super::receipt::PendingAck;
use super::state::WorkerState;
use crate::message::Message;

/// Messages of one model that are scraped together.
pub(super) type Batch = Vec<(LeasedMessage, Message)>;
/// Messages whose handlers have returned without answering.
pub(super) type Unacknowledged = Vec<(LeasedMessage, PendingAck)>;

/// A model's handler, with the model's type erased.
pub(super) trait ModelHandler: Send + Sync {
    /// How many items one request to the model's catalog answers, if it has one.
    fn catalog_size(&self) -> Option<usize>;

    fn work<'a>(
        &'a self,
        state: &'a WorkerState,
        client: &'a Client,
        batch: Batch,
    ) -> BoxFuture<'a, Unacknowledged>;
}

/// A handler with the client that it scrapes with.
#[derive(Clone)]
pub(super) struct Route {
    handler: Arc<dyn ModelHandler>,
    client: Client,
    /// How many messages one request answers.
    pub(super) batch_size: usize,
}

impl Route {
    pub(super) fn new(handler: Arc<dyn ModelHandler>, client: Client) -> Self {
        let (client, batch_size) = match handler.catalog_size() {
            Some(size) if client.source() == Source::Catalog => (client, size.max(1)),
            Some(_) => (client, 1),
            // One client serves all models, so its source binds only those that have a choice.
            None => (client.with_source(Source::Page), 1),
        };
        Self { handler, client, batch_size }
    }

    pub(super) async fn work(&self, state: &WorkerState, batch: Batch) -> Unacknowledged {
        self.handler.work(state, &self.client, batch).await
    }
}

type Call<M> = dyn Fn(Record<M>, Receipt) -> BoxFuture<'static, ()> + Send + Sync;
type Scraped<M> = Result<Record<M>, Error>;

pub(super) struct Handler<M: ScrapedModel>(Box<Call<M>>);

impl<M: ScrapedModel<Input: From<M::Identity>>> ModelHandler for Handler<M> {
    fn catalog_size(&self) -> Option<usize> {
        M::catalog().map(|catalog| catalog.batch_size())
    }

    fn work<'a>(
        &'a self,
        state: &'a WorkerState,
        client: &'a Client,
        batch: Batch,
    ) -> BoxFuture<'a, Unacknowledged> {
        Box::pin(async move {
            let mut inputs = Vec::new();
            let mut places = HashMap::new();
            let mut place_of = |leased: &LeasedMessage, message: &Message| {
                let (key, input) =
                    read::<M>(message).map_err(|why| Error::invalid_input(leased.body(), why))?;
                Ok(*places.entry(key).or_insert_with(|| {
                    inputs.push(input);
                    inputs.len() - 1
                }))
            };
            let placed: Vec<(Result<usize, Error>, LeasedMessage)> = batch
                .into_iter()
                .map(|(leased, message)| (place_of(&leased, &message), leased))
                .collect();

            let results = state.unless_aborted(scrape::<M>(state, client, inputs)).await;
            let settle = |(place, leased): (Result<usize, Error>, LeasedMessage)| {
                let result = match place {
                    Ok(place) => results.as_ref().and_then(|results| results.get(place)).cloned(),
                    Err(unreadable) => Some(Err(unreadable)),
                };
                self.settle(state, leased, result)
            };
            join_all(placed.into_iter().map(settle)).await.into_iter().flatten().collect()
        })
    }
}

impl<M: ScrapedModel> Handler<M> {
    pub(super) fn new(
        call: impl Fn(Record<M>, Receipt) -> BoxFuture<'static, ()> + Send + Sync + 'static,
    ) -> Self {
        Self(Box::new(call))
    }

    /// Settles the message, or returns it with the answer that is still to come.
    async fn settle(
        &self,
        state: &WorkerState,
        leased: LeasedMessage,
        result: Option<Scraped<M>>,
    ) -> Option<(LeasedMessage, PendingAck)> {
        match result {
            None => state.release(leased, Duration::ZERO).await,
            Some(Err(error)) => state.fail(leased, error).await,
            Some(Ok(record)) => {
                let (receipt, ack) = Receipt::new();
                // A panic drops the receipt, which says all that is needed.
                let call = AssertUnwindSafe(async { self.0(record, receipt).await });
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

/// The cache key and the input of a message. A model may panic on an identity that was written by
/// hand, as its own code would never have made it.
fn read<M>(message: &Message) -> Result<(String, M::Input), String>
where
    M: ScrapedModel<Input: From<M::Identity>>,
{
    let read = || {
        let item = M::from_input(message.input::<M>()?);
        item.url();
        Ok((item.cache_key(), message.input::<M>()?))
    };
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(format!("the model {} panicked on this identity", M::name())))
}

/// One result for each input, all of which are distinct.
async fn scrape<M: ScrapedModel>(
    state: &WorkerState,
    client: &Client,
    mut inputs: Vec<M::Input>,
) -> Vec<Scraped<M>> {
    let count = inputs.len();
    let scraping = async {
        if count > 1 {
            return M::scrape_many(client, inputs).await;
        }
        let Some(input) = inputs.pop() else { return Vec::new() };
        vec![M::scrape(client, input).await]
    };
    let results = AssertUnwindSafe(scraping).catch_unwind().await.unwrap_or_else(|_| {
        vec![Err(Error::new(ErrorKind::Parse, format!("the model {} panicked", M::name()))); count]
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
