//! Putting items on queues.

use futures::future::{ready, try_join_all};
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, stream};
use scraped_model::{AnyItem, AnyModel, ScrapedModel, Seen};

use crate::message::Message;
use crate::sqs::BATCH;
use crate::sqs_message::SqsMessage;
use crate::{Error, Queue};

const BATCHES_AT_ONCE: usize = 16;
/// A duplicate that comes later than this costs a message, but no request.
const DUPLICATE_WINDOW: usize = 400_000;

/// Sends every item to each of its queues: one for each group of consumers.
///
/// ```no_run
/// # use scraped_model::WebPage;
/// # use scraped_queue::{Queue, Sender};
/// # async fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let groups = [Queue::open("pages-search").await?, Queue::open("pages-archive").await?];
/// Sender::new(groups).send::<WebPage>(["https://shop.example/about".parse()?]).await?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct Sender {
    queues: Vec<Queue>,
}

impl Sender {
    /// A sender to these queues. One that is given twice gets each item once.
    pub fn new(queues: impl IntoIterator<Item = Queue>) -> Self {
        let mut queues: Vec<Queue> = queues.into_iter().collect();
        queues.sort_by(|a, b| a.url().cmp(b.url()));
        queues.dedup_by(|a, b| a.url() == b.url());
        Self { queues }
    }

    /// Sends a message for each distinct input, and returns their number.
    ///
    /// An error says how many of the first inputs are sure to have been sent. Sending them all
    /// again does no harm: a worker answers a repeated item from the cache.
    ///
    /// # Errors
    ///
    /// Fails if SQS does, if a message would be over 16 KiB, or if a request has a header that may
    /// hold a credential, such as `Authorization` or `Cookie`. Set those on the workers' client.
    pub async fn send<M>(
        &self,
        inputs: impl IntoIterator<Item = M::Input, IntoIter: Send>,
    ) -> Result<u64, Error>
    where
        M: ScrapedModel<Input: From<M::Identity>>,
    {
        self.send_feed::<M>(stream::iter(inputs)).await
    }

    /// Does as [`send`](Self::send) with inputs as they arrive. None waits for a batch to fill.
    ///
    /// # Errors
    ///
    /// Fails as [`send`](Self::send) does.
    pub async fn send_feed<M>(
        &self,
        inputs: impl Stream<Item = M::Input> + Send,
    ) -> Result<u64, Error>
    where
        M: ScrapedModel<Input: From<M::Identity>>,
    {
        let model = AnyModel::of::<M>();
        self.send_any(inputs.map(move |input| model.typed_item::<M>(input)).boxed()).await
    }

    /// [`send_feed`](Self::send_feed) for items without their type.
    ///
    /// # Errors
    ///
    /// Fails as [`send`](Self::send) does.
    pub async fn send_any(&self, items: BoxStream<'_, AnyItem>) -> Result<u64, Error> {
        if self.queues.is_empty() {
            return Err(Error::invalid("there is no queue to send to; name at least one"));
        }
        let mut seen = Seen::within(DUPLICATE_WINDOW);
        let crawl = format!("{:016x}", fastrand::u64(..));
        let to_message = move |body| SqsMessage::new(body).in_crawl(&crawl);
        let message = move |item: AnyItem| {
            let is_new = seen.is_new(&item.cache_key());
            ready(is_new.then(|| Message::write(&item).map(&to_message)))
        };
        let batches = items.filter_map(message).ready_chunks(BATCH);
        let mut outcomes =
            batches.map(|batch| self.send_batch(batch)).buffered(BATCHES_AT_ONCE).boxed();
        let mut sent = 0;
        while let Some(outcome) = outcomes.next().await {
            let progress = format!("the first {sent} distinct inputs were sent");
            sent += outcome.map_err(|error| error.with_note(progress))?;
        }
        Ok(sent)
    }

    async fn send_batch(&self, batch: Vec<Result<SqsMessage, Error>>) -> Result<u64, Error> {
        let messages = batch.into_iter().collect::<Result<Vec<_>, _>>()?;
        try_join_all(self.queues.iter().map(|queue| queue.sqs.send(&messages))).await?;
        Ok(messages.len() as u64)
    }
}

impl Queue {
    /// Sends a message for each distinct input, and returns their number. It is short for
    /// [`Sender::send`] with this queue alone.
    ///
    /// # Errors
    ///
    /// Fails if an input cannot be a message, or SQS fails. Earlier inputs may have been sent.
    pub async fn send<M>(
        &self,
        inputs: impl IntoIterator<Item = M::Input, IntoIter: Send>,
    ) -> Result<u64, Error>
    where
        M: ScrapedModel<Input: From<M::Identity>>,
    {
        Sender::new([self.clone()]).send::<M>(inputs).await
    }
}
