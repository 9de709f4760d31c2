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

use super::BatchOptions;
use crate::engine::cache::{Cache, Lookup};
use crate::engine::pipeline::{Pipeline, Resolved};
use crate::freshness::{PageAge, Step};
use crate::model::item::{Item, form_groups};
use crate::{AnyItem, AnyModel, Error, ErrorKind, EventKind, Source};

/// Keys in one read of the record cache: two DynamoDB requests of 100.
pub(crate) const LOOKUP_SIZE: usize = 200;
/// Reads under way at once, so that later chunks are decoded while one is handed out.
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

/// The order in which outcomes are yielded.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Input,
    Completion,
}

type Input = (usize, Result<AnyItem, Error>);
type Outcomes = BoxStream<'static, Outcome>;

pub(super) struct Outcome {
    /// Its input's place among the inputs.
    pub(super) position: usize,
    pub(super) span: Span,
    pub(super) result: Resolved,
}

/// An input whose record has been looked up.
struct LookedUp {
    position: usize,
    work: Result<(Arc<Item>, Lookup), Error>,
}

impl LookedUp {
    /// The item, and the step that the record cache alone leads to.
    fn plan(&self, cache: &Cache) -> Option<(&Item, Step)> {
        let (item, lookup) = self.work.as_ref().ok()?;
        let record = lookup.as_ref().ok()?;
        Some((item, cache.plan(cache.mode, item, record.as_ref(), PageAge::Missing)))
    }
}

/// How the record cache answered a list.
#[derive(Clone, Copy, Default)]
struct CacheCounts {
    total: u64,
    cached: u64,
    to_scrape: u64,
}

impl CacheCounts {
    /// Counts an input, and says whether it is a miss.
    fn count(&mut self, pipeline: &Pipeline, looked_up: &LookedUp) -> bool {
        // An input whose lookup failed has no step, and is neither a hit nor a miss.
        let step = looked_up.plan(&pipeline.cache).map(|(_, step)| step);
        let is_hit = matches!(step, Some(Step::Serve { .. }));
        let is_miss = step.is_some() && !is_hit;
        self.cached += u64::from(is_hit);
        self.total += u64::from(looked_up.work.is_ok());
        self.to_scrape += u64::from(is_miss);
        pipeline.reporter.pages_wanted.store(self.to_scrape, Ordering::Relaxed);
        is_miss
    }

    fn announce(self, pipeline: &Pipeline, schedule: Schedule) {
        let Self { total, cached, to_scrape } = self;
        pipeline.reporter.emit(|| match schedule {
            Schedule::LookUpFirst => EventKind::BatchStarted { total, cached, to_scrape },
            _ => EventKind::StreamCacheLoaded { total, cached, to_scrape },
        });
    }
}

/// Resolves the items of one model.
#[derive(Clone)]
pub(super) struct Engine {
    pub(super) pipeline: Arc<Pipeline>,
    pub(super) options: BatchOptions,
    pub(super) model: AnyModel,
}

impl Engine {
    pub(super) fn resolve_all(
        &self,
        schedule: Schedule,
        inputs: BoxStream<'static, Input>,
    ) -> Outcomes {
        if schedule != Schedule::OnArrival {
            return self.clone().hits_then_misses(schedule, inputs);
        }
        let lookups = self.look_up(inputs.ready_chunks(LOOKUP_SIZE));
        let pipeline = Arc::clone(&self.pipeline);
        let mut counts = CacheCounts::default();
        let chunks = stream! {
            for await items in lookups {
                for looked_up in &items {
                    counts.count(&pipeline, looked_up);
                }
                yield items;
            }
            counts.announce(&pipeline, schedule);
        };
        let order = if self.options.ordered { Order::Input } else { Order::Completion };
        self.resolve_in_window(chunks, order)
    }

    /// While the hits are handed out, only the input of each miss is held.
    fn hits_then_misses(self, schedule: Schedule, inputs: BoxStream<'static, Input>) -> Outcomes {
        Box::pin(stream! {
            let mut counts = CacheCounts::default();
            let mut held_hits = Vec::new();
            let mut absent = Vec::new();
            let mut expired = Vec::new();
            for await mut items in self.look_up(inputs.chunks(LOOKUP_SIZE)) {
                // The hits stay in their chunk, since records are costly to move.
                let misses = items.extract_if(.., |looked_up| counts.count(&self.pipeline, looked_up));
                for LookedUp { position, work } in misses {
                    let Ok((item, record)) = work else { continue };
                    let list = if matches!(record, Ok(None)) { &mut absent } else { &mut expired };
                    list.push((position, item.input.clone()));
                }
                if schedule == Schedule::LookUpFirst {
                    items.shrink_to_fit();
                    held_hits.push(items);
                    continue;
                }
                for await outcome in self.resolve_in_window(stream::iter([items]), Order::Input) {
                    yield outcome;
                }
            }
            counts.announce(&self.pipeline, schedule);

            let source = self.pipeline.source;
            let absent = stream::iter(absent).map(move |(position, input)| {
                let item = Item::from_source(input, source);
                LookedUp { position, work: Ok((item, Ok(None))) }
            });
            // An expired record is read again, for its image and in case the site fails.
            let expired = stream::iter(expired).map(|(position, input)| (position, Ok(input)));
            let expired = self.look_up(expired.chunks(LOOKUP_SIZE));
            let misses = absent.chunks(LOOKUP_SIZE).chain(expired);
            let rest = stream::iter(held_hits).chain(misses);
            for await outcome in self.resolve_in_window(rest, Order::Completion) {
                yield outcome;
            }
        })
    }

    fn look_up(
        &self,
        chunks: impl Stream<Item = Vec<Input>> + Send + 'static,
    ) -> BoxStream<'static, Vec<LookedUp>> {
        let engine = self.clone();
        let look_up = move |chunk| spawn_scoped(engine.clone().look_up_chunk(chunk));
        chunks.map(look_up).buffered(LOOKUPS_AHEAD).boxed()
    }

    async fn look_up_chunk(self, chunk: Vec<Input>) -> Vec<LookedUp> {
        let mut inputs = Vec::with_capacity(chunk.len());
        for (position, input) in chunk {
            inputs.push((position, input.and_then(|input| self.item_of(input))));
        }
        let valid: Vec<_> = inputs.iter().filter_map(|(_, item)| item.clone().ok()).collect();
        let mut records = self.pipeline.cache.read_records(&valid).await.into_iter();
        let mut items = Vec::with_capacity(inputs.len());
        for (position, item) in inputs {
            let work = item.map(|item| (item, records.next().unwrap_or(Ok(None))));
            items.push(LookedUp { position, work });
        }
        items
    }

    fn item_of(&self, input: AnyItem) -> Result<Arc<Item>, Error> {
        if input.model().id() != self.model.id() {
            let problem = format!("it is an item of another model than {}", self.model.name());
            let error = Error::at(ErrorKind::InvalidInput, &input.shown_url(), problem);
            return Err(input.blame(error));
        }
        self.pipeline.item(input)
    }

    /// Groups the items that will be fetched, now or in the background, for the catalog.
    fn group_for_catalog(&self, items: &[LookedUp]) {
        let catalog = self.model.catalog().filter(|_| self.pipeline.source != Source::Page);
        let Some(catalog) = catalog else { return };
        let plans = items.iter().filter_map(|looked_up| looked_up.plan(&self.pipeline.cache));
        let due = plans.filter(|(_, step)| !matches!(step, Step::Serve { refresh: false, .. }));
        form_groups(&**catalog, due.map(|(item, _)| item));
    }

    /// Each item runs as a task, so that it goes on while the consumer is busy. It holds its place
    /// in the window until the consumer has taken its outcome.
    fn resolve_in_window(
        &self,
        chunks: impl Stream<Item = Vec<LookedUp>> + Send + 'static,
        order: Order,
    ) -> Outcomes {
        let pipeline = Arc::clone(&self.pipeline);
        let per_request = self.model.items_per_request(pipeline.source).min(LOOKUP_SIZE);
        let window = self.options.concurrency * per_request;
        let slots = Arc::new(Semaphore::new(window));
        let engine = self.clone();
        let items = chunks.flat_map(move |items| {
            engine.group_for_catalog(&items);
            stream::iter(items)
        });
        let started = items.map(move |LookedUp { position, work }| match work {
            Err(error) => {
                Either::Left(ready(Outcome { position, span: Span::none(), result: Err(error) }))
            }
            Ok((item, Ok(Some(entry)))) if pipeline.is_ready(&item, &entry) => {
                Either::Left(ready(Outcome { position, span: item.span(), result: Ok(entry) }))
            }
            Ok((item, record)) => {
                let pipeline = Arc::clone(&pipeline);
                let slots = Arc::clone(&slots);
                Either::Right(spawn_scoped(async move {
                    let _slot = slots.acquire().await;
                    let span = item.span();
                    let result = pipeline.resolve(&item, record).instrument(span.clone()).await;
                    Outcome { position, span, result }
                }))
            }
        });
        if order == Order::Input {
            started.buffered(window * ORDERED_LEAD).boxed()
        } else {
            started.buffer_unordered(window).boxed()
        }
    }
}
