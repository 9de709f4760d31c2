//! One item, from lookup to saved record. [`Scrape::run`] has the steps.

mod catalog;
mod fallback;
mod fetch;
mod parse;
mod scrape;

use std::sync::Arc;

pub(crate) use self::catalog::form_groups;
use self::scrape::Scrape;
use crate::cache::{Cache, Lookup};
use crate::coordination::Coordinator;
use crate::download::{Budget, Downloads};
use crate::format::{Hit, RecordEntry};
use crate::freshness::{CacheMode, PageAge, Parser, Step};
use crate::images::Images;
use crate::item::{Item, error_for};
use crate::report::{Count, Reporter};
use crate::{Error, EventKind, Record, ScrapedModel, Source};

pub(crate) type Resolved<M> = Result<RecordEntry<M>, Error>;

/// The parts that one call works with.
#[derive(Clone)]
pub(crate) struct Pipeline {
    pub(crate) cache: Cache,
    pub(crate) downloads: Downloads,
    pub(crate) images: Images,
    pub(crate) coordinator: Arc<Coordinator>,
    pub(crate) reporter: Arc<Reporter>,
    pub(crate) source: Source,
    /// The failures in a row after which an item is skipped, or 0 for never.
    pub(crate) max_attempts: u32,
}

impl Pipeline {
    /// Resolves one item, given the result of looking up its record.
    pub(crate) async fn resolve<M: ScrapedModel>(
        self: &Arc<Self>,
        item: &Arc<Item<M>>,
        record: Lookup<M>,
    ) -> Resolved<M> {
        let fallback = M::catalog().filter(|_| self.source == Source::PageThenCatalog);
        let result = match (self.run_once(item, record).await, fallback) {
            (Err(error), Some(catalog)) => Box::pin(self.fall_back(item, catalog, error)).await,
            (result, _) => result,
        };
        result.map_err(|error| {
            let url = item.url.clone();
            self.reporter.emit(|| EventKind::Error { url, message: error.to_string() });
            error_for(&*item.model, error)
        })
    }

    /// Whether a stored record is the result as it is, with no more work.
    pub(crate) fn is_ready<M: ScrapedModel>(&self, item: &Item<M>, entry: &RecordEntry<M>) -> bool {
        let step = self.cache.plan(self.cache.mode, item, Some(entry), PageAge::Unread);
        step == Step::Serve { stale: false, refresh: false } && !self.images.is_due(entry)
    }

    /// Runs the pipeline once for all the concurrent callers that would accept the same result.
    async fn run_once<M: ScrapedModel>(
        self: &Arc<Self>,
        item: &Arc<Item<M>>,
        record: Lookup<M>,
    ) -> Resolved<M> {
        let mut record = record?;
        if let Some(ready) = record.take_if(|entry| self.is_ready(item, entry)) {
            return Ok(ready);
        }
        let Cache { mode, lifetime, strict, records, pages, .. } = &self.cache;
        let options =
            (mode, lifetime, strict, records.is_some(), pages.is_some(), self.images.enabled);
        let key = format!("{} {options:?} {}", item.key, self.source);
        let scrape = Box::pin(Scrape::new(self, item, record).run());
        if !item.is_repeatable(&self.cache.models) {
            return scrape.await;
        }
        self.coordinator.single_flight.run(key, scrape).await
    }

    /// A pipeline with the same stores and settings that always asks the site.
    pub(crate) fn revalidating(
        &self,
        reporter: Reporter,
        budget: Option<Arc<Budget>>,
    ) -> Arc<Self> {
        let (reporter, downloader) = (Arc::new(reporter), self.downloads.downloader.clone());
        let mode = CacheMode::Revalidate;
        Arc::new(Self {
            cache: Cache { mode, reporter: Arc::clone(&reporter), ..self.cache.clone() },
            downloads: Downloads { downloader, reporter: Arc::clone(&reporter), budget },
            reporter,
            ..self.clone()
        })
    }

    /// Counts a result as it is handed to the caller.
    pub(crate) fn deliver<M: ScrapedModel>(&self, result: Resolved<M>) -> Result<Record<M>, Error> {
        let (model, reporter) = (M::name(), &self.reporter);
        let entry = result
            .inspect_err(|error| reporter.count(Count::Failed { model, kind: error.kind() }))?;
        if entry.record.data.is_some() && entry.age().1 == Parser::Older {
            reporter.count(Count::FromOlderParser);
        }
        let RecordEntry { mut record, filled, hit, is_fallback, .. } = entry;
        let (found, stale) = (record.data.is_some(), record.stale);
        reporter.count(Count::Record { model, found, stale, filled: filled.as_ref() });
        record.field_flags = filled.map(|filled| filled.flags);
        if is_fallback {
            reporter.count(Count::FromCatalog);
        }
        let (cache, tier) = match hit {
            Some(Hit::Record(tier)) => ("records", tier),
            Some(Hit::Page(tier)) => ("pages", tier),
            None => return Ok(record),
        };
        record.cache_hit = true;
        reporter.count(Count::CacheHit { cache, tier: tier.unwrap_or("store") });
        reporter.emit(|| EventKind::CacheHit { url: record.url.clone() });
        Ok(record)
    }
}
