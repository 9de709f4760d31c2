//! The stream of results that a caller holds.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use async_stream::stream;
use derive_where::derive_where;
use futures::future::ready;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};
use scraped_util::Seen;

use crate::batch::{Batch, Schedule};
use crate::job::{Checkpoint, item_digest};
use crate::report::{Count, Reporter};
use crate::{Acknowledger, Client, Error, ErrorKind, Record, ScrapedModel, Summary};

/// The results of [`scrape_stream`](ScrapedModel::scrape_stream) or
/// [`scrape_feed`](ScrapedModel::scrape_feed).
///
/// Nothing happens until it is polled, and dropping it cancels its work. If it ends before its
/// inputs do, its last item says why: the first error under
/// [`with_fail_fast`](Client::with_fail_fast), and otherwise an error of the kind
/// [`Stopped`](ErrorKind::Stopped).
#[must_use = "a stream does nothing unless it is polled"]
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct ScrapeStream<M: ScrapedModel> {
    results: BoxStream<'static, Result<Record<M>, Error>>,
    reporter: Arc<Reporter>,
    acknowledger: Acknowledger<M>,
}

impl<M: ScrapedModel> ScrapeStream<M> {
    /// [`scrape_stream`](ScrapedModel::scrape_stream) for inputs that are read as it goes, and may
    /// be bad. Each error among them becomes a result.
    pub fn from_list(
        client: &Client,
        inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
    ) -> Self {
        let batch = client.batch();
        let schedule =
            if batch.options.ordered { Schedule::OnArrival } else { Schedule::CachedFirst };
        Self::new(client, batch, schedule, Seen::within(usize::MAX), inputs.boxed())
    }

    /// [`scrape_feed`](ScrapedModel::scrape_feed) for inputs that may be bad. Each error among
    /// them becomes a result.
    pub fn from_feed(
        client: &Client,
        inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
    ) -> Self {
        let batch = client.batch();
        let seen = Seen::within(batch.options.duplicate_window);
        Self::new(client, batch, Schedule::OnArrival, seen, inputs.boxed())
    }

    fn new(
        client: &Client,
        batch: Batch,
        schedule: Schedule,
        mut seen: Seen,
        inputs: BoxStream<'static, Result<M::Input, Error>>,
    ) -> Self {
        let reporter = Arc::clone(&batch.pipeline.reporter);
        let checkpoint = client.checkpoint(&reporter);
        let models = inputs.map(|input| input.map(|input| Arc::new(M::from_input(input))));
        let is_new = move |model: &Result<Arc<M>, _>| {
            ready(model.as_ref().map_or(true, |model| seen.is_new(&model.cache_key())))
        };
        let results = results(batch, schedule, checkpoint.clone(), models.filter(is_new).boxed());
        Self {
            results: results.fuse().boxed(),
            reporter,
            acknowledger: Acknowledger::new(checkpoint),
        }
    }

    /// The next result, without the need for `StreamExt`.
    pub async fn next(&mut self) -> Option<Result<Record<M>, Error>> {
        self.results.next().await
    }

    /// The counts so far.
    pub fn summary(&self) -> Summary {
        self.reporter.counters().summary()
    }

    /// The handle by which a [manual](crate::Job::manual) job learns that an item is done.
    pub fn acknowledger(&self) -> Acknowledger<M> {
        self.acknowledger.clone()
    }

    /// Cancels what is left, and waits until the job's checkpoint is stored. A stream that is only
    /// dropped stores it in the background, which the end of the program may cut short.
    pub async fn close(self) -> Summary {
        drop(self.results);
        self.acknowledger.close().await;
        self.reporter.flush_events().await;
        self.reporter.counters().summary()
    }
}

/// Runs the batch, as a job if there is a checkpoint.
fn results<M: ScrapedModel>(
    batch: Batch,
    schedule: Schedule,
    checkpoint: Option<Arc<Checkpoint>>,
    mut models: BoxStream<'static, Result<Arc<M>, Error>>,
) -> impl Stream<Item = Result<Record<M>, Error>> {
    let stopped = |reason| Err(Error::new(ErrorKind::Stopped, reason));
    stream! {
        let reporter = &batch.pipeline.reporter;
        if let Some(checkpoint) = checkpoint.clone() {
            let done = match checkpoint.open().await {
                Ok(done) => done,
                Err(reason) => {
                    reporter.counters().stop(reason.clone());
                    yield stopped(reason);
                    return;
                }
            };
            let reporter = Arc::clone(reporter);
            let is_left = move |model: &Result<Arc<M>, Error>| {
                let Ok(model) = model else { return ready(true) };
                checkpoint.count_input();
                let is_done = !done.is_empty() && done.contains(&item_digest::<M>(&model.identity()));
                if is_done {
                    reporter.count(Count::AlreadyDone);
                }
                ready(!is_done)
            };
            models = models.filter(is_left).boxed();
        }

        for await (_, result) in batch.run(schedule, models) {
            checkpoint.iter().for_each(|checkpoint| checkpoint.hand_out(&result));
            yield result;
            if let Some(checkpoint) = &checkpoint {
                checkpoint.taken().await;
                if let Some(reason) = checkpoint.lost() {
                    reporter.counters().stop(reason);
                    break;
                }
            }
        }

        let failure = batch.failure();
        if let Some(checkpoint) = &checkpoint {
            checkpoint.end(failure.is_none()).await;
        }
        batch.announce_end().await;
        let error_said_why = batch.options.fail_fast && reporter.counters().summary().failures() > 0;
        if let Some(reason) = failure.filter(|_| !error_said_why) {
            yield stopped(reason);
        }
    }
}

impl<M: ScrapedModel> Stream for ScrapeStream<M> {
    type Item = Result<Record<M>, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().results.poll_next_unpin(context)
    }
}
