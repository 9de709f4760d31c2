//! Looks records up in chunks, and resolves the items in a bounded window.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use async_stream::stream;
use futures::future::{Either, ready};
use futures::stream::{self, BoxStream};
use futures::{Stream, StreamExt};
use scraped_util::spawn_scoped;
use tokio::sync::Semaphore;
use tracing::{Instrument, Span};

use super::Batch;
use crate::cache::Lookup;
use crate::freshness::{PageAge, Step};
use crate::item::Item;
use crate::pipeline::{Pipeline, Resolved, form_groups};
use crate::{Error, EventKind, ScrapedModel, Source};

/// Keys in one read of the record cache. DynamoDB takes 100 a request.
pub(crate) const LOOKUP_SIZE: usize = 200;
/// Reads under way at once, so that one is decoded while the other's records are handed out.
const LOOKUPS_AHEAD: usize = 3;
/// In input order, the work may run this many times its concurrency ahead of a slow item.
const ORDERED_LEAD: usize = 16;

/// The order in which a batch works.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Schedule {
    /// Look every input up, then yield the cached items, then fetch the rest.
    LookUpFirst,
    /// Yield the cached items as they are looked up, then fetch the rest.
    CachedFirst,
    /// Work on each input as it arrives.
    OnArrival,
}

type Input<M> = (usize, Result<Arc<M>, Error>);
type Outcomes<M> = BoxStream<'static, (usize, Span, Resolved<M>)>;

/// An input whose record has been looked up.
struct Task<M: ScrapedModel> {
    position: usize,
    work: Result<(Arc<Item<M>>, Lookup<M>), Error>,
}

impl<M: ScrapedModel> Task<M> {
    /// The item, and the step that the record cache alone leads to.
    fn plan(&self, Pipeline { cache, .. }: &Pipeline) -> Option<(&Item<M>, Step)> {
        let (item, Ok(record)) = self.work.as_ref().ok()? else { return None };
        Some((item, cache.plan(cache.mode, item, record.as_ref(), PageAge::Missing)))
    }
}

/// How the record cache answered a list.
#[derive(Clone, Copy, Default)]
struct CacheCounts {
    total: u64,
    to_scrape: u64,
}

impl CacheCounts {
    /// Counts a task, and says whether it is a miss.
    fn count<M: ScrapedModel>(&mut self, pipeline: &Pipeline, task: &Task<M>) -> bool {
        let is_miss = task.plan(pipeline).is_some_and(|(_, it)| !matches!(it, Step::Serve { .. }));
        self.total += u64::from(task.work.is_ok());
        self.to_scrape += u64::from(is_miss);
        pipeline.reporter.pages_wanted.store(self.to_scrape, Ordering::Relaxed);
        is_miss
    }

    fn announce(self, pipeline: &Pipeline, schedule: Schedule) {
        let (Self { total, to_scrape }, cached) = (self, self.total - self.to_scrape);
        pipeline.reporter.emit(|| match schedule {
            Schedule::LookUpFirst => EventKind::BatchStarted { total, cached, to_scrape },
            _ => EventKind::StreamCacheLoaded { total, cached, to_scrape },
        });
    }
}

impl Batch {
    pub(super) fn resolve_all<M: ScrapedModel>(
        &self,
        schedule: Schedule,
        inputs: BoxStream<'static, Input<M>>,
    ) -> Outcomes<M> {
        if schedule != Schedule::OnArrival {
            return self.clone().hits_then_misses(schedule, inputs);
        }
        let lookups = self.look_up(inputs.ready_chunks(LOOKUP_SIZE));
        let (pipeline, mut counts) = (Arc::clone(&self.pipeline), CacheCounts::default());
        let chunks = stream! {
            for await tasks in lookups {
                tasks.iter().for_each(|task| _ = counts.count(&pipeline, task));
                yield tasks;
            }
            counts.announce(&pipeline, schedule);
        };
        self.work(chunks, self.options.ordered)
    }

    /// While the hits are handed out, only the model of each miss is held.
    fn hits_then_misses<M: ScrapedModel>(
        self,
        schedule: Schedule,
        inputs: BoxStream<'static, Input<M>>,
    ) -> Outcomes<M> {
        Box::pin(stream! {
            let (mut counts, mut held_hits) = (CacheCounts::default(), Vec::new());
            let (mut absent, mut expired) = (Vec::new(), Vec::new());
            for await mut tasks in self.look_up(inputs.chunks(LOOKUP_SIZE)) {
                // The hits stay in their chunk, since records are costly to move.
                let misses = tasks.extract_if(.., |task| counts.count(&self.pipeline, task));
                for Task { position, work } in misses {
                    let Ok((item, record)) = work else { continue };
                    let list = if matches!(record, Ok(None)) { &mut absent } else { &mut expired };
                    list.push((position, Arc::clone(&item.model)));
                }
                if schedule == Schedule::LookUpFirst {
                    tasks.shrink_to_fit();
                    held_hits.push(tasks);
                    continue;
                }
                for await outcome in self.work(stream::iter([tasks]), true) {
                    yield outcome;
                }
            }
            counts.announce(&self.pipeline, schedule);

            let source = self.pipeline.source;
            let absent = stream::iter(absent).map(move |(position, model)| {
                let item = Item::from_source(model, source);
                Task { position, work: item.map(|item| (item, Ok(None))) }
            });
            // An expired record is read again, for its image and in case the site fails.
            let expired = stream::iter(expired).map(|(position, model)| (position, Ok(model)));
            let expired = self.look_up(expired.chunks(LOOKUP_SIZE));
            let misses = absent.chunks(LOOKUP_SIZE).chain(expired);
            for await outcome in self.work(stream::iter(held_hits).chain(misses), false) {
                yield outcome;
            }
        })
    }

    fn look_up<M: ScrapedModel>(
        &self,
        chunks: impl Stream<Item = Vec<Input<M>>> + Send + 'static,
    ) -> BoxStream<'static, Vec<Task<M>>> {
        let pipeline = Arc::clone(&self.pipeline);
        let look_up = move |chunk: Vec<Input<M>>| {
            let pipeline = Arc::clone(&pipeline);
            spawn_scoped(async move {
                let item = |model| Item::from_source(model, pipeline.source);
                let inputs: Vec<_> =
                    chunk.into_iter().map(|(at, it)| (at, it.and_then(item))).collect();
                let items: Vec<_> = inputs.iter().filter_map(|(_, it)| it.clone().ok()).collect();
                let mut records = pipeline.cache.read_records(&items).await.into_iter();
                let task = |(position, item): (_, Result<_, _>)| {
                    let work = item.map(|item| (item, records.next().unwrap_or(Ok(None))));
                    Task { position, work }
                };
                inputs.into_iter().map(task).collect()
            })
        };
        chunks.map(look_up).buffered(LOOKUPS_AHEAD).boxed()
    }

    /// Each item runs as a task, so that it goes on while the consumer is busy. It holds its place
    /// in the window until the consumer has taken its outcome.
    fn work<M: ScrapedModel>(
        &self,
        chunks: impl Stream<Item = Vec<Task<M>>> + Send + 'static,
        ordered: bool,
    ) -> Outcomes<M> {
        let (pipeline, grouping) = (Arc::clone(&self.pipeline), Arc::clone(&self.pipeline));
        let catalog = M::catalog().filter(|_| pipeline.source == Source::Catalog);
        let per_request = catalog.map_or(1, |catalog| catalog.batch_size().clamp(1, LOOKUP_SIZE));
        let window = self.options.concurrency * per_request;
        let slots = Arc::new(Semaphore::new(window));
        let tasks = chunks.flat_map(move |tasks| {
            if grouping.source != Source::Page && M::catalog().is_some() {
                // The items that will be fetched, now or in the background.
                let plans = tasks.iter().filter_map(|task| task.plan(&grouping));
                let due =
                    plans.filter(|(_, step)| !matches!(step, Step::Serve { refresh: false, .. }));
                form_groups(due.map(|(item, _)| item));
            }
            stream::iter(tasks)
        });
        let started = tasks.map(move |Task { position, work }| match work {
            Err(error) => Either::Left(ready((position, Span::none(), Err(error)))),
            Ok((item, Ok(Some(entry)))) if pipeline.is_ready(&item, &entry) => {
                Either::Left(ready((position, item.span(), Ok(entry))))
            }
            Ok((item, record)) => {
                let (pipeline, slots) = (Arc::clone(&pipeline), Arc::clone(&slots));
                Either::Right(spawn_scoped(async move {
                    let (_slot, span) = (slots.acquire().await, item.span());
                    let result = pipeline.resolve(&item, record).instrument(span.clone()).await;
                    (position, span, result)
                }))
            }
        });
        match ordered {
            true => started.buffered(window * ORDERED_LEAD).boxed(),
            false => started.buffer_unordered(window).boxed(),
        }
    }
}
