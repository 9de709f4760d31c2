//! The stream of results that a caller holds.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use async_stream::stream;
use futures::future::ready;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};

use super::brake::{self, Arrival, Brake};
use super::engine;
use super::seen::Seen;
use crate::job::{Checkpoint, mark};
use crate::pipeline::Run;
use crate::report::Count;
use crate::{Acknowledger, Client, Error, ErrorKind, Record, ScrapedModel, Summary};

/// The results of [`scrape_stream`](ScrapedModel::scrape_stream) or
/// [`scrape_feed`](ScrapedModel::scrape_feed).
///
/// Nothing happens until it is polled, and dropping it cancels its work. If it ends before its
/// inputs do, its last item says why: the first error under
/// [`with_fail_fast`](Client::with_fail_fast), and otherwise an error of the kind
/// [`Stopped`](ErrorKind::Stopped).
#[must_use = "a stream does nothing unless it is polled"]
pub struct ScrapeStream<M: ScrapedModel> {
    results: BoxStream<'static, Result<Record<M>, Error>>,
    run: Arc<Run>,
    acknowledger: Acknowledger<M>,
}

enum Inputs {
    List,
    Feed,
}

impl<M: ScrapedModel> ScrapeStream<M> {
    /// [`scrape_stream`](ScrapedModel::scrape_stream) for inputs that are read as it goes, and may
    /// be bad. Each error among them becomes a result.
    pub fn from_list(
        client: &Client,
        inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
    ) -> Self {
        Self::new(client, inputs.boxed(), Inputs::List)
    }

    /// [`scrape_feed`](ScrapedModel::scrape_feed) for inputs that may be bad. Each error among
    /// them becomes a result.
    pub fn from_feed(
        client: &Client,
        inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
    ) -> Self {
        Self::new(client, inputs.boxed(), Inputs::Feed)
    }

    fn new(
        client: &Client,
        inputs: BoxStream<'static, Result<M::Input, Error>>,
        kind: Inputs,
    ) -> Self {
        let run = Run::batch(client.clone());
        let checkpoint = client.call.job.clone().map(|job| Checkpoint::new(job, Arc::clone(&run)));
        let results = results(Arc::clone(&run), checkpoint.clone(), inputs, kind).fuse().boxed();
        Self { results, run, acknowledger: Acknowledger::new(checkpoint) }
    }

    /// The next result, without the need for `StreamExt`.
    pub async fn next(&mut self) -> Option<Result<Record<M>, Error>> {
        self.results.next().await
    }

    /// The counts so far.
    pub fn summary(&self) -> Summary {
        self.run.summary()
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
        self.run.flush_events().await;
        self.run.summary()
    }
}

fn results<M: ScrapedModel>(
    run: Arc<Run>,
    checkpoint: Option<Arc<Checkpoint>>,
    inputs: BoxStream<'static, Result<M::Input, Error>>,
    kind: Inputs,
) -> impl Stream<Item = Result<Record<M>, Error>> {
    let stopped = |reason| Err(Error::new(ErrorKind::Stopped, reason));
    stream! {
        let opened = match &checkpoint {
            Some(checkpoint) => checkpoint.open().await,
            None => Ok(Default::default()),
        };
        let done = match opened {
            Ok(done) => done,
            Err(reason) => {
                run.tally().stop(reason.clone());
                yield stopped(reason);
                return;
            }
        };

        let call = Arc::clone(&run.client.call);
        let mut seen = match kind {
            Inputs::List => Seen::all(),
            Inputs::Feed => Seen::within(call.duplicate_window),
        };
        let (counted, job) = (Arc::clone(&run), checkpoint.clone());
        let admit = move |model: &Result<Arc<M>, Error>| {
            let Ok(model) = model else { return ready(true) };
            if !seen.is_new(&model.cache_key()) {
                return ready(false);
            }
            job.iter().for_each(|job| job.count_input());
            let was_done = !done.is_empty() && done.contains(&mark::<M>(&model.identity()));
            if was_done {
                counted.count(Count::AlreadyDone);
            }
            ready(!was_done)
        };
        let models = inputs.map(|input| input.map(|input| Arc::new(M::from_input(input))));
        let entrants = models.filter(admit).enumerate().boxed();
        let mut outcomes = match kind {
            Inputs::List if !call.ordered => engine::cached_first(Arc::clone(&run), entrants),
            _ => engine::as_they_come(Arc::clone(&run), entrants),
        };

        let (mut brake, mut stop) = (Brake::default(), None);
        while let Some((_, outcome)) = outcomes.next().await {
            let result = run.settle(outcome);
            stop = brake.after(&run, result.as_ref().map(Arrival::of));
            if stop.is_some() {
                outcomes = futures::stream::empty().boxed();
            }
            run.flush_events().await;
            let Some(checkpoint) = &checkpoint else {
                yield result;
                continue;
            };
            checkpoint.hand_out(&result);
            yield result;
            checkpoint.taken().await;
            if let Some(reason) = checkpoint.lost() {
                stop = Some(reason);
                break;
            }
        }
        drop(outcomes);

        let reached_end = stop.is_none();
        let stop = brake::verdict(&run, stop);
        if let Some(checkpoint) = &checkpoint {
            checkpoint.end(reached_end).await;
        }
        brake::announce_end(&run).await;
        if let Some(reason) = stop.filter(|_| !call.fail_fast || run.summary().failures() == 0) {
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

impl<M: ScrapedModel> fmt::Debug for ScrapeStream<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScrapeStream").field("model", &M::name()).finish_non_exhaustive()
    }
}
