//! Many items through the pipeline at once, in a bounded window.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use async_stream::stream;
use futures::future::{Either, ready};
use futures::stream::{self, BoxStream};
use futures::{Stream, StreamExt};
use tokio::sync::Semaphore;
use tokio_util::task::AbortOnDropHandle;

use crate::cache::Lookup;
use crate::freshness::State;
use crate::pipeline::{self, Answer, Item, Run, form_groups};
use crate::{Error, EventKind, ScrapedModel, Source};

/// Keys in one read of the record cache. DynamoDB takes 100 a request.
pub(super) const LOOKUP_SIZE: usize = 200;
/// Reads under way at once, so that one is decoded while the other's records are handed out.
const LOOKUPS_AHEAD: usize = 3;
/// In input order, the work may run this many times its concurrency ahead of a slow item.
const ORDERED_LEAD: usize = 16;

/// An item, or why an input is none, with its position in the batch.
pub(crate) type Entrant<M> = (usize, Result<Arc<M>, Error>);
pub(crate) type Outcome<M> = (usize, Result<Answer<M>, Error>);

/// An item whose record has been looked up.
struct Step<M: ScrapedModel> {
    position: usize,
    work: Result<(Arc<Item<M>>, Lookup<M>), Error>,
}

impl<M: ScrapedModel> Step<M> {
    /// The item and the state of its record, if it has one.
    fn state(&self, run: &Run) -> Option<(&Item<M>, Option<State>)> {
        let (item, Ok(stored)) = self.work.as_ref().ok()? else { return None };
        Some((item, stored.as_ref().map(|stored| run.state(item, stored.age()))))
    }

    /// Whether it cannot be answered from the record cache.
    fn is_miss(&self, run: &Run) -> bool {
        self.state(run).is_some_and(|(_, state)| !state.is_some_and(|state| run.may_serve(state)))
    }
}

/// Lets the items that will be fetched, now or in the background, share catalog requests.
fn group<M: ScrapedModel>(run: &Run, steps: &[Step<M>]) {
    if run.client.call.source == Source::Catalog {
        let states = steps.iter().filter_map(|step| step.state(run));
        let due = states.filter(|(_, state)| run.client.call.renew || *state != Some(State::Fresh));
        form_groups(due.map(|(item, _)| item));
    }
}

/// Runs work as a task that ends when the future is dropped.
pub(crate) fn spawn<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> impl Future<Output = T> {
    let task = AbortOnDropHandle::new(tokio::spawn(work));
    async {
        match task.await.map_err(tokio::task::JoinError::try_into_panic) {
            Ok(output) => output,
            Err(Ok(panic)) => std::panic::resume_unwind(panic),
            // The runtime is shutting down, and is about to drop this future too.
            Err(Err(_)) => std::future::pending().await,
        }
    }
}

fn look_up<M: ScrapedModel>(
    run: &Arc<Run>,
    chunks: impl Stream<Item = Vec<Entrant<M>>> + Send + 'static,
) -> BoxStream<'static, Vec<Step<M>>> {
    let run = Arc::clone(run);
    let look_up = move |chunk: Vec<Entrant<M>>| {
        let run = Arc::clone(&run);
        spawn(async move {
            let item = |model| Item::for_call(&run.client, model).map(Arc::new);
            let entrants: Vec<_> =
                chunk.into_iter().map(|(at, model)| (at, model.and_then(item))).collect();
            let items: Vec<_> = entrants.iter().filter_map(|(_, item)| item.clone().ok()).collect();
            let mut lookups = run.read_records(&items).await.into_iter();
            let mut with_lookup = |item| (item, lookups.next().unwrap_or(Ok(None)));
            let step = |(position, item): (usize, Result<_, _>)| Step {
                position,
                work: item.map(&mut with_lookup),
            };
            entrants.into_iter().map(step).collect()
        })
    };
    chunks.map(look_up).buffered(LOOKUPS_AHEAD).boxed()
}

/// Resolves the steps. Each runs as a task, so that it goes on while the consumer is busy, and
/// holds its place in the window until the consumer has taken its outcome.
fn work<M: ScrapedModel>(
    run: &Arc<Run>,
    chunks: impl Stream<Item = Vec<Step<M>>> + Send + 'static,
    ordered: bool,
) -> BoxStream<'static, Outcome<M>> {
    let catalog = M::catalog().filter(|_| run.client.call.source == Source::Catalog);
    let per_request = catalog.map_or(1, |catalog| catalog.batch_size().clamp(1, LOOKUP_SIZE));
    let at_once = run.client.call.concurrency * per_request;
    let (slots, run) = (Arc::new(Semaphore::new(at_once)), Arc::clone(run));
    let grouped = chunks.flat_map({
        let run = Arc::clone(&run);
        move |steps| {
            group(&run, &steps);
            stream::iter(steps)
        }
    });
    let started = grouped.map(move |Step { position, work }| match work {
        Err(error) => Either::Left(ready((position, Err(error)))),
        Ok((item, Ok(Some(stored)))) if pipeline::is_ready(&run, &item, &stored) => {
            Either::Left(ready((position, Ok(stored))))
        }
        Ok((item, lookup)) => {
            let (run, slots) = (Arc::clone(&run), Arc::clone(&slots));
            Either::Right(spawn(async move {
                let _slot = slots.acquire().await;
                (position, pipeline::resolve(&run, &item, lookup).await)
            }))
        }
    });
    match ordered {
        true => started.buffered(at_once * ORDERED_LEAD).boxed(),
        false => started.buffer_unordered(at_once).boxed(),
    }
}

/// How the record cache answered a list.
#[derive(Default)]
struct Census {
    total: u64,
    to_scrape: u64,
}

impl Census {
    fn count<M: ScrapedModel>(&mut self, run: &Run, steps: &[Step<M>]) {
        let misses = steps.iter().filter(|step| step.is_miss(run)).count() as u64;
        self.total += steps.iter().filter(|step| step.work.is_ok()).count() as u64;
        self.to_scrape += misses;
        run.pages_wanted.fetch_add(misses, Ordering::Relaxed);
    }

    fn announce_stream(&self, run: &Run) {
        let Self { total, to_scrape } = *self;
        run.emit(|| EventKind::StreamCacheLoaded { total, cached: total - to_scrape, to_scrape });
    }
}

/// A list that is held in memory anyway: all of it is looked up before any is fetched.
pub(crate) async fn whole<M: ScrapedModel>(
    run: &Arc<Run>,
    entrants: Vec<Entrant<M>>,
) -> BoxStream<'static, Outcome<M>> {
    let mut chunks = look_up(run, stream::iter(entrants).chunks(LOOKUP_SIZE));
    let (mut census, mut hits, mut misses) = (Census::default(), Vec::new(), Vec::new());
    // Hits stay in their chunks: records are large, and costly to move.
    while let Some(mut steps) = chunks.next().await {
        census.count(run, &steps);
        misses.extend(steps.extract_if(.., |step| step.is_miss(run)));
        steps.shrink_to_fit();
        hits.push(steps);
    }
    let Census { total, to_scrape } = census;
    run.emit(|| EventKind::BatchStarted { total, cached: total - to_scrape, to_scrape });
    work(run, stream::iter(hits.into_iter().chain([misses])), false)
}

/// The cached items in input order, then the others. Of those, only the model is held meanwhile.
pub(super) fn cached_first<M: ScrapedModel>(
    run: Arc<Run>,
    entrants: BoxStream<'static, Entrant<M>>,
) -> BoxStream<'static, Outcome<M>> {
    Box::pin(stream! {
        let (mut census, mut absent, mut expired) = (Census::default(), Vec::new(), Vec::new());
        let mut chunks = look_up(&run, entrants.chunks(LOOKUP_SIZE));
        while let Some(steps) = chunks.next().await {
            census.count(&run, &steps);
            let (misses, hits): (Vec<_>, _) = steps.into_iter().partition(|step| step.is_miss(&run));
            for Step { position, work } in misses {
                match work {
                    Ok((item, Ok(None))) => absent.push((position, Arc::clone(&item.model))),
                    Ok((item, _)) => expired.push((position, Arc::clone(&item.model))),
                    Err(_) => {}
                }
            }
            for await outcome in work(&run, stream::iter([hits]), true) {
                yield outcome;
            }
        }
        drop(chunks);
        census.announce_stream(&run);

        let client = run.client.clone();
        let known_absent = move |(position, model)| {
            Step { position, work: Item::for_call(&client, model).map(|item| (Arc::new(item), Ok(None))) }
        };
        let absent = stream::iter(absent).map(known_absent).chunks(LOOKUP_SIZE);
        // An expired record is read again, for its image and in case the site fails.
        let expired = stream::iter(expired).map(|(position, model)| (position, Ok(model)));
        for await outcome in work(&run, absent.chain(look_up(&run, expired.chunks(LOOKUP_SIZE))), false) {
            yield outcome;
        }
    })
}

/// Items as they come, in one pass.
pub(crate) fn as_they_come<M: ScrapedModel>(
    run: Arc<Run>,
    entrants: BoxStream<'static, Entrant<M>>,
) -> BoxStream<'static, Outcome<M>> {
    let (lookups, counted) = (look_up(&run, entrants.ready_chunks(LOOKUP_SIZE)), Arc::clone(&run));
    let chunks = stream! {
        let mut census = Census::default();
        for await steps in lookups {
            census.count(&counted, &steps);
            yield steps;
        }
        census.announce_stream(&counted);
    };
    work(&run, chunks, run.client.call.ordered)
}
