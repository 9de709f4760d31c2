//! One item, from lookup to saved record. [`Scrape::run`] has the steps.

mod catalog;
mod fallback;
mod parse;
mod scrape;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use self::fallback::Fallback;
use self::scrape::Scrape;
use crate::engine::cache::{Cache, Lookup};
use crate::engine::coordination::{Coordinator, RefusalStreak};
use crate::engine::download::{Budget, Downloads};
use crate::engine::format::{Hit, RecordEntry};
use crate::engine::images::Images;
use crate::engine::report::{Count, Reporter};
use crate::freshness::{CacheMode, PageAge, Parser, Step};
use crate::model::erased::ModelId;
use crate::model::item::Item;
use crate::{AnyModel, AnyRecord, Error, EventKind, Lifetime, Source};

pub(crate) type Resolved = Result<RecordEntry, Error>;

/// The parts that one call works with.
#[derive(Clone)]
pub(crate) struct Pipeline {
    pub(crate) cache: Cache,
    pub(crate) downloads: Downloads,
    pub(crate) images: Images,
    pub(crate) coordinator: Arc<Coordinator>,
    pub(crate) refusals: Arc<RefusalStreak>,
    pub(crate) reporter: Arc<Reporter>,
    pub(crate) source: Source,
    /// The failures in a row after which an item is skipped, or 0 for never.
    pub(crate) max_attempts: u32,
}

/// What two calls must agree on for one to accept the other's result.
#[derive(Hash)]
struct SharedOptions {
    model: ModelId,
    source: Source,
    mode: CacheMode,
    lifetime: Option<Lifetime>,
    strict: bool,
    caches_records: bool,
    caches_pages: bool,
    stores_images: Option<bool>,
}

impl Pipeline {
    /// Resolves one item, given the result of looking up its record.
    pub(crate) async fn resolve(self: &Arc<Self>, item: &Arc<Item>, record: Lookup) -> Resolved {
        let mut result = self.run_once(item, record).await;
        if let Err(error) = &result
            && let Some(fallback) = Fallback::after(error, self, item)
        {
            result = Box::pin(fallback.run(error.clone())).await;
        }
        result.map_err(|error| {
            let url = item.url.clone();
            self.reporter.emit(|| EventKind::Error { url, message: error.to_string() });
            item.input.blame(error)
        })
    }

    /// Whether a stored record is the result as it is, with no more work.
    pub(crate) fn is_ready(&self, item: &Item, entry: &RecordEntry) -> bool {
        let step = self.cache.plan(self.cache.mode, item, Some(entry), PageAge::Unread);
        step == Step::Serve { stale: false, refresh: false } && !self.images.is_due(entry)
    }

    /// Runs the pipeline once for all the concurrent callers that would accept the same result.
    async fn run_once(self: &Arc<Self>, item: &Arc<Item>, record: Lookup) -> Resolved {
        let mut record = record?;
        if let Some(ready) = record.take_if(|entry| self.is_ready(item, entry)) {
            return Ok(ready);
        }
        let scrape = Box::pin(Scrape::new(self, item, record).run());
        if !item.is_repeatable(&self.cache.models) {
            return scrape.await;
        }
        self.coordinator.single_flight.run(self.single_flight_key(item), scrape).await
    }

    fn single_flight_key(&self, item: &Item) -> String {
        let options = SharedOptions {
            model: item.model().id(),
            source: self.source,
            mode: self.cache.mode,
            lifetime: self.cache.lifetime,
            strict: self.cache.strict,
            caches_records: self.cache.records.is_some(),
            caches_pages: self.cache.pages.is_some(),
            stores_images: self.images.enabled,
        };
        let mut hasher = DefaultHasher::new();
        options.hash(&mut hasher);
        format!("{:016x} {}", hasher.finish(), item.key)
    }

    /// A pipeline with the same stores and settings that always asks the site.
    pub(crate) fn revalidating(
        &self,
        reporter: Reporter,
        budget: Option<Arc<Budget>>,
    ) -> Arc<Self> {
        let reporter = Arc::new(reporter);
        let cache = Cache {
            mode: CacheMode::Revalidate,
            reporter: Arc::clone(&reporter),
            ..self.cache.clone()
        };
        let downloads = Downloads {
            downloader: self.downloads.downloader.clone(),
            reporter: Arc::clone(&reporter),
            budget,
        };
        Arc::new(Self { cache, downloads, refusals: Arc::default(), reporter, ..self.clone() })
    }

    /// Counts a result as it is handed to the caller.
    pub(crate) fn deliver(&self, model: &AnyModel, result: Resolved) -> Result<AnyRecord, Error> {
        let model = model.name();
        let reporter = &self.reporter;
        let entry = result
            .inspect_err(|error| reporter.count(Count::Failed { model, kind: error.kind() }))?;
        let found = entry.record.data.is_some();
        if found && entry.age().1 == Parser::Older {
            reporter.count(Count::FromOlderParser);
        }
        let RecordEntry { mut record, filled, hit, is_fallback, .. } = entry;
        reporter.count(Count::Record {
            model,
            found,
            stale: record.stale,
            filled: filled.as_ref(),
        });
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
