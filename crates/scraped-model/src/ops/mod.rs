//! The entry points behind the provided methods of [`ScrapedModel`].

mod images;
mod stream;

use std::sync::Arc;

use futures::stream::iter;
use futures::{Stream, StreamExt};
use scraped_util::{Seen, redact};
use tracing::Instrument;

pub use self::stream::ScrapeStream;
use crate::batch::{LOOKUP_SIZE, Schedule};
use crate::cache::Cache;
use crate::format::RecordEntry;
use crate::item::{Item, error_for};
use crate::job::Tally;
use crate::{Client, Error, ErrorKind, Record, ScrapedModel, Source};

pub(crate) async fn scrape<M: ScrapedModel>(client: &Client, model: M) -> Result<Record<M>, Error> {
    let pipeline = Arc::new(client.pipeline());
    let result = match Item::from_source(Arc::new(model), pipeline.source) {
        Ok(item) => {
            let record = pipeline.cache.read_record(&item);
            let scrape = async { pipeline.deliver(pipeline.resolve(&item, record.await).await) };
            scrape.instrument(item.span()).await
        }
        Err(error) => pipeline.deliver(Err(error)),
    };
    pipeline.reporter.flush_events().await;
    result
}

impl Client {
    /// The record that a [scrape](ScrapedModel::scrape) would give, if the record cache has it
    /// ready. It fetches, rebuilds and stores nothing, and only a hit is counted.
    ///
    /// # Errors
    ///
    /// Fails where a scrape would fail to read the cache.
    pub async fn cached<M: ScrapedModel>(
        &self,
        input: M::Input,
    ) -> Result<Option<Record<M>>, Error> {
        let pipeline = self.pipeline();
        let item = Item::from_source(Arc::new(M::from_input(input)), pipeline.source)?;
        let entry =
            pipeline.cache.read_record(&item).await.map_err(|it| error_for(&*item.model, it))?;
        let ready = entry.filter(|entry| pipeline.is_ready(&item, entry));
        let record = ready.map(|entry| pipeline.deliver(Ok(entry))).transpose();
        pipeline.reporter.flush_events().await;
        record
    }
}

pub(crate) async fn scrape_many<M: ScrapedModel>(
    client: &Client,
    models: Vec<M>,
) -> Vec<Result<Record<M>, Error>> {
    let (batch, mut seen) = (client.batch(), Seen::within(usize::MAX));
    let models: Vec<Arc<M>> =
        models.into_iter().filter(|model| seen.is_new(&model.cache_key())).map(Arc::new).collect();
    let mut results: Vec<_> = models.iter().map(|_| None).collect();
    let mut outcomes = batch.run(Schedule::LookUpFirst, iter(models.clone()).map(Ok).boxed());
    let checks = client.checks();
    let mut tally = Tally::default();
    let mut under_floor = None;
    while under_floor.is_none()
        && let Some((position, result)) = outcomes.next().await
    {
        if let (Ok(record), [_, ..]) = (&result, &checks.floors[..]) {
            tally.add(&checks.count(record));
            under_floor = checks.under_floor_so_far(M::name(), &tally);
        }
        results[position] = Some(result);
    }
    drop(outcomes);
    if let Some(reason) = checks.under_floor(M::name(), &tally) {
        batch.pipeline.reporter.counters().stop(reason);
    }

    let reason = batch.stopped().unwrap_or_default();
    let skipped = |model: &M| {
        let problem = format!("not tried, as the batch had stopped: {reason}");
        let error = Error::at(ErrorKind::Skipped, &redact::url(&model.url()), problem);
        batch.pipeline.deliver(Err(error_for(model, error)))
    };
    let results = results.into_iter().zip(&models);
    let results = results.map(|(result, model)| result.unwrap_or_else(|| skipped(model))).collect();
    batch.announce_end().await;
    results
}

pub(crate) fn uncached<M: ScrapedModel<Input: Clone>>(
    client: Client,
    inputs: impl Stream<Item = M::Input> + Send + 'static,
) -> impl Stream<Item = M::Input> + Send + 'static {
    let cache = client.pipeline().cache;
    let catalog = M::catalog().filter(|_| client.source() == Source::Catalog);
    Box::pin(async_stream::stream! {
        for await inputs in inputs.ready_chunks(LOOKUP_SIZE) {
            let item = |input: &M::Input| Item::new(Arc::new(M::from_input(input.clone())), catalog);
            let items: Vec<_> = inputs.iter().map(item).collect();
            let records = cache.read_records(&items).await;
            for ((input, item), record) in inputs.into_iter().zip(items).zip(records) {
                let age = match cache.record_store(&item) {
                    Some(_) => record.ok().flatten().map(|entry| entry.age().0),
                    None => cache.read_pages(&item).await.ok().and_then(|it| Some(it.first()?.age())),
                };
                if !age.is_some_and(|age| cache.is_fresh(&item, age)) {
                    yield input;
                }
            }
        }
    })
}

/// The cache and the item for a direct load, save or delete, where a store's failure is an error.
fn direct<M: ScrapedModel>(client: &Client, model: M) -> Result<(Cache, Arc<Item<M>>), Error> {
    let item = Item::from_source(Arc::new(model), client.source())?;
    Ok((client.with_strict(true).with_refresh(false).pipeline().cache, item))
}

/// The item, then the same from the catalog if a scrape might fall back on that.
fn with_fallback<M: ScrapedModel>(client: &Client, item: Arc<Item<M>>) -> Vec<Arc<Item<M>>> {
    let catalog = M::catalog().filter(|_| client.source() == Source::PageThenCatalog);
    let fallback = catalog.map(|catalog| Item::new(Arc::clone(&item.model), Some(catalog)));
    [item].into_iter().chain(fallback).collect()
}

pub(crate) async fn load<M: ScrapedModel>(
    client: &Client,
    model: M,
) -> Result<Option<Record<M>>, Error> {
    let (cache, item) = direct(client, model)?;
    for item in with_fallback(client, item) {
        if let Some(entry) = cache.read_record(&item).await? {
            let stale = !cache.is_fresh(&item, entry.age().0);
            return Ok(Some(Record { cache_hit: true, stale, ..entry.record }));
        }
    }
    Ok(None)
}

pub(crate) async fn save<M: ScrapedModel>(
    client: &Client,
    model: M,
    record: &Record<M>,
) -> Result<(), Error> {
    let (cache, item) = direct(client, model)?;
    let (identity, url) = (item.model.identity(), item.url.clone());
    cache.save_record(&item, &RecordEntry::new(Record { identity, url, ..record.clone() })?).await
}

pub(crate) async fn clear<M: ScrapedModel>(client: &Client, model: M) -> Result<(), Error> {
    let (cache, item) = direct(&client.with_caches(true), model)?;
    for item in with_fallback(client, item) {
        // The pages go first: left alone, they would bring the record back.
        cache.delete_unreadable_page(&item).await?;
        if let Some(pages) = &cache.pages {
            pages.delete_many(&cache.page_keys(&item)).await?;
        }
        if let Some(records) = cache.records.as_ref().filter(|_| M::CACHE_RECORDS) {
            records.delete(&cache.keys.of_record(&item)).await?;
        }
        client.pipeline().coordinator.failures.reset(&item.key);
    }
    Ok(())
}
