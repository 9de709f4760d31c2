//! Scraping one item or a list, and direct access to an item's cached entries.
//!
//! The futures are boxed, so that their code is compiled here and not in each caller's crate.

use std::sync::Arc;

use futures::future::BoxFuture;
use futures::{StreamExt, stream};
use scraped_util::Seen;
use tracing::Instrument;

use crate::engine::batch::Schedule;
use crate::engine::cache::Cache;
use crate::engine::format::RecordEntry;
use crate::job::Tally;
use crate::model::item::Item;
use crate::{AnyItem, AnyModel, AnyRecord, Client, Error, ErrorKind};

impl AnyItem {
    /// Scrapes the item. A page that does not exist is a record without data, not an error.
    ///
    /// # Errors
    ///
    /// Fails if the page cannot be fetched or parsed. [`Error::kind`] gives the cause.
    pub fn scrape<'a>(&'a self, client: &'a Client) -> BoxFuture<'a, Result<AnyRecord, Error>> {
        Box::pin(async move {
            let pipeline = Arc::new(client.pipeline());
            let item = match pipeline.item(self.clone()) {
                Ok(item) => item,
                Err(error) => return pipeline.count_result(self.model(), Err(error)),
            };
            let scrape = async {
                let record = pipeline.cache.read_record(&item).await;
                let resolved = pipeline.resolve(&item, record).await;
                pipeline.count_result(self.model(), resolved)
            };
            let result = scrape.instrument(item.span()).await;
            pipeline.reporter.flush_events().await;
            result
        })
    }

    /// The record that a scrape would give, if the record cache has it ready. It fetches, rebuilds
    /// and stores nothing, and only a hit is counted.
    ///
    /// # Errors
    ///
    /// Fails where a scrape would fail to read the cache.
    pub fn cached<'a>(
        &'a self,
        client: &'a Client,
    ) -> BoxFuture<'a, Result<Option<AnyRecord>, Error>> {
        Box::pin(async move {
            let pipeline = client.pipeline();
            let item = pipeline.item(self.clone())?;
            let entry = pipeline.cache.read_record(&item).await;
            let entry = entry.map_err(|error| self.blame(error))?;
            let ready = entry.filter(|entry| pipeline.is_ready(&item, entry));
            let record = ready.map(|entry| pipeline.count_result(self.model(), Ok(entry)));
            pipeline.reporter.flush_events().await;
            record.transpose()
        })
    }

    /// Reads the item's stored record. One that has expired comes with `stale` set.
    ///
    /// # Errors
    ///
    /// Fails if the store does, or the record is in a newer format.
    pub fn load_cache<'a>(
        &'a self,
        client: &'a Client,
    ) -> BoxFuture<'a, Result<Option<AnyRecord>, Error>> {
        Box::pin(async move {
            let cache = strict_cache(client);
            for (index, item) in self.in_each_source(client).iter().enumerate() {
                let Some(entry) = cache.read_record(item).await? else { continue };
                let is_fallback = index > 0;
                if is_fallback && !item.can_stand_in(entry.record.data.as_ref()) {
                    continue;
                }
                let stale = !cache.is_fresh(item, entry.age());
                let mut record = entry.record;
                record.cache_hit = true;
                record.stale = stale;
                return Ok(Some(record));
            }
            Ok(None)
        })
    }

    /// Deletes the item's record and page, so that its next scrape fetches it.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    pub fn clear_cache<'a>(&'a self, client: &'a Client) -> BoxFuture<'a, Result<(), Error>> {
        Box::pin(async move {
            let cache = strict_cache(&client.with_caches(true));
            for item in self.in_each_source(client) {
                // The pages go first: left alone, they would bring the record back.
                cache.delete_pages(&item).await?;
                cache.delete_record(&item).await?;
                client.pipeline().coordinator.failures.reset(&item.key);
            }
            Ok(())
        })
    }

    /// The item from each source that a scrape would try, in order.
    fn in_each_source(&self, client: &Client) -> Vec<Arc<Item>> {
        let first = Item::from_source(self.clone(), client.source());
        let fallback = first.fallback(client.source());
        [first].into_iter().chain(fallback).collect()
    }
}

impl AnyModel {
    /// Scrapes a list, and returns one result for each distinct item, in order. An item of another
    /// model gives an error.
    pub fn scrape_many<'a>(
        &'a self,
        client: &'a Client,
        items: Vec<AnyItem>,
    ) -> BoxFuture<'a, Vec<Result<AnyRecord, Error>>> {
        Box::pin(scrape_many(client, self, items))
    }
}

async fn scrape_many(
    client: &Client,
    model: &AnyModel,
    mut items: Vec<AnyItem>,
) -> Vec<Result<AnyRecord, Error>> {
    let mut seen = Seen::within(usize::MAX);
    items.retain(|item| seen.is_new(&item.cache_key()));

    let batch = client.batch();
    let inputs = stream::iter(items.clone()).map(Ok).boxed();
    let mut outcomes = batch.run(model, Schedule::LookUpFirst, inputs);
    let mut results = vec![None; items.len()];
    let checks = client.checks();
    let mut tally = Tally::default();
    let mut under_floor = None;
    while under_floor.is_none()
        && let Some((position, result)) = outcomes.next().await
    {
        if !checks.floors.is_empty()
            && let Ok(record) = &result
        {
            tally.add(&checks.count(record));
            under_floor = checks.under_floor_so_far(model.name(), &tally);
        }
        results[position] = Some(result);
    }
    drop(outcomes);
    if let Some(reason) = checks.under_floor(model.name(), &tally) {
        batch.stop(reason);
    }

    let reason = batch.stop_reason().unwrap_or_default();
    let skipped = |item: &AnyItem| {
        let problem = format!("not tried, as the batch had stopped: {reason}");
        let error = Error::at(ErrorKind::Skipped, &item.shown_url(), problem);
        batch.pipeline.count_result(model, Err(item.blame(error)))
    };
    let results = results.into_iter().zip(&items);
    let results = results.map(|(result, item)| result.unwrap_or_else(|| skipped(item))).collect();
    batch.announce_end().await;
    results
}

/// Whether each item has a fresh record, or a fresh page where records are not cached.
pub(super) fn are_fresh(client: &Client, inputs: Vec<AnyItem>) -> BoxFuture<'_, Vec<bool>> {
    Box::pin(async move {
        let cache = client.pipeline().cache;
        let mut items = Vec::new();
        for input in inputs {
            items.push(Item::from_source(input, client.source()));
        }
        cache.are_fresh(&items).await
    })
}

pub(super) fn save(
    client: &Client,
    input: AnyItem,
    mut record: AnyRecord,
) -> BoxFuture<'_, Result<(), Error>> {
    Box::pin(async move {
        let item = Item::from_source(input, client.source());
        record.identity = item.input.identity();
        record.url = item.url.clone();
        strict_cache(client).save_record(&item, &RecordEntry::new(record)?).await
    })
}

/// The cache for a direct load, save or delete, where a store's failure is an error.
fn strict_cache(client: &Client) -> Cache {
    client.with_strict(true).with_refresh(false).pipeline().cache
}
