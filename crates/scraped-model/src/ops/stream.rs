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
use crate::identity::item_key;
use crate::job::{Attempt, Ending, Position};
use crate::report::Reporter;
use crate::{Acknowledger, Client, Error, ErrorKind, Record, ScrapedModel, Summary};

type Results<M> = BoxStream<'static, Result<Record<M>, Error>>;

/// The results of [`scrape_stream`](ScrapedModel::scrape_stream) or
/// [`scrape_feed`](ScrapedModel::scrape_feed).
///
/// Nothing happens until it is polled, and dropping it cancels its work. If it ends before its
/// inputs do, its last item says why: the first error under
/// [`with_fail_fast`](Client::with_fail_fast), and otherwise an error of the kind
/// [`Stopped`](ErrorKind::Stopped).
///
/// To write it to a file or a handler with checks, give it to a [`Run`](crate::Run).
#[must_use = "a stream does nothing unless it is polled"]
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct ScrapeStream<M: ScrapedModel> {
    /// Taken by the first poll.
    work: Option<Work<M>>,
    results: Results<M>,
    reporter: Arc<Reporter>,
    acknowledger: Acknowledger<M>,
}

/// The distinct inputs of a stream, and how they are to be scraped.
pub(crate) struct Work<M> {
    pub(crate) client: Client,
    pub(crate) batch: Batch,
    schedule: Schedule,
    models: BoxStream<'static, Result<Arc<M>, Error>>,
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
        let attempt = client.attempt(client.assignment(M::name()), &batch);
        let models = inputs.map(|input| input.map(|input| Arc::new(M::from_input(input))));
        let is_new = move |model: &Result<Arc<M>, _>| {
            ready(model.as_ref().map_or(true, |model| seen.is_new(&model.cache_key())))
        };
        let models = models.filter(is_new).boxed();
        Self {
            work: Some(Work { client: client.clone(), batch, schedule, models }),
            results: futures::stream::empty().boxed(),
            reporter,
            acknowledger: Acknowledger::new(attempt),
        }
    }

    /// Its work, unless it has been polled.
    pub(crate) fn into_work(self) -> Option<Work<M>> {
        self.work
    }

    /// The next result, without the need for `StreamExt`.
    pub async fn next(&mut self) -> Option<Result<Record<M>, Error>> {
        StreamExt::next(self).await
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
        let attempt = self.acknowledger.attempt();
        attempt.taken().await;
        attempt.close_quietly().await;
        self.reporter.flush_events().await;
        self.reporter.counters().summary()
    }
}

impl<M: ScrapedModel> Stream for ScrapeStream<M> {
    type Item = Result<Record<M>, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        if let Some(work) = this.work.take() {
            let attempt = Arc::clone(this.acknowledger.attempt());
            this.results = hand_out(work, attempt).fuse().boxed();
        }
        this.results.poll_next_unpin(context)
    }
}

impl<M: ScrapedModel> Work<M> {
    /// Scrapes the inputs that the attempt still has to do.
    pub(crate) fn scrape(self, attempt: Arc<Attempt>) -> Results<M> {
        let settings = self.batch.pipeline.cache.models.clone();
        let models = self.models;
        let left = stream! {
            for await model in models {
                let is_left = match &model {
                    Ok(model) => {
                        // Requests with a body may differ in nothing else.
                        let identity = || {
                            let is_distinct = model.request(&settings).is_plain_get();
                            serde_json::to_string(&model.identity()).ok().filter(|_| is_distinct)
                        };
                        attempt.admit(item_key(M::name(), &model.cache_key()), &identity)
                    }
                    Err(error) => attempt.admit_error(error),
                };
                if is_left {
                    yield model;
                }
            }
            attempt.end_of_inputs();
        };
        self.batch.run(self.schedule, left.boxed()).map(|(_, result)| result).boxed()
    }
}

/// The results for a consumer who takes them one by one.
fn hand_out<M: ScrapedModel>(
    work: Work<M>,
    attempt: Arc<Attempt>,
) -> impl Stream<Item = Result<Record<M>, Error>> {
    stream! {
        let batch = work.batch.clone();
        let counters = batch.pipeline.reporter.counters();
        if let Err(error) = begin(&attempt).await {
            attempt.close_quietly().await;
            counters.stop(error.to_string());
            yield Err(error);
            return;
        }

        let mut early_ending = None;
        for await result in work.scrape(Arc::clone(&attempt)) {
            match &result {
                Ok(record) => attempt.hand_out(record),
                Err(error) => attempt.count_failure(error),
            }
            yield result;
            attempt.taken().await;
            early_ending = attempt.early_ending();
            if early_ending.is_some() {
                break;
            }
        }

        let early_ending = batch.stopped().map(Ending::Stopped).or(early_ending);
        let ending = early_ending.clone().unwrap_or_else(|| attempt.judge());
        // Failed items, and inputs that broke off, have had their own errors.
        let is_news = early_ending.is_some() || matches!(ending, Ending::Implausible(_));
        let reason = ending.reason().filter(|_| is_news).map(str::to_owned);
        reason.iter().for_each(|reason| counters.stop(reason.clone()));
        attempt.summarise();
        attempt.end_stream(ending).await;
        batch.announce_end().await;
        let error_said_why = batch.options.fail_fast && counters.summary().failures() > 0;
        if let Some(reason) = reason.filter(|_| !error_said_why) {
            yield Err(Error::new(ErrorKind::Stopped, reason));
        }
    }
}

async fn begin(attempt: &Arc<Attempt>) -> Result<(), Error> {
    attempt.claim().await?;
    attempt.begin(Position::default(), Vec::new()).await
}
