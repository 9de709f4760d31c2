//! One item, from lookup to saved record. [`Scrape::run`] has the steps.

mod catalog;
mod fallback;
mod parse;
mod scrape;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use self::fallback::Fallback;
use self::parse::{ItemPage, parse, run_parser};
use self::scrape::Scrape;
use crate::engine::cache::{Cache, Lookup};
use crate::engine::coordination::Coordinator;
use crate::engine::download::{Budget, Downloads};
use crate::engine::format::{Hit, Origin, PageHeader, RecordEntry, StoredPage};
use crate::engine::images::Images;
use crate::engine::report::{Count, Reporter};
use crate::freshness::{CacheMode, PageAge, Parser, Step};
use crate::model::erased::ModelId;
use crate::model::item::Item;
use crate::record::is_found;
use crate::{AnyItem, AnyModel, AnyRecord, Error, ErrorKind, EventKind, Lifetime, Source};

pub(crate) type Resolved = Result<RecordEntry, Error>;

/// The parts that one call works with.
#[derive(Clone)]
pub(crate) struct Pipeline {
    pub(crate) cache: Cache,
    pub(crate) downloads: Downloads,
    pub(crate) images: Images,
    pub(crate) coordinator: Arc<Coordinator>,
    pub(crate) reporter: Arc<Reporter>,
    pub(crate) source: Source,
    /// Whether a model that lacks the source is an error. Otherwise its pages are used.
    pub(crate) insists_on_source: bool,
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
    /// The item that a scrape of this input tries first.
    pub(crate) fn item(&self, input: AnyItem) -> Result<Arc<Item>, Error> {
        let model = input.model();
        if self.insists_on_source && self.source == Source::Catalog && model.catalog().is_none() {
            let problem = format!("{} has no catalog; use the source \"page\"", model.name());
            return Err(input.blame(Error::new(ErrorKind::InvalidInput, problem)));
        }
        Ok(Item::from_source(input, self.source))
    }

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
        if !item.is_repeatable(&self.cache.model_settings) {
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
    pub(crate) fn revalidating(&self, reporter: Reporter, budget: Option<Arc<Budget>>) -> Self {
        let reporter = Arc::new(reporter);
        let cache = Cache {
            mode: CacheMode::Revalidate,
            reporter: Arc::clone(&reporter),
            ..self.cache.clone()
        };
        let mut downloads =
            Downloads::new(self.downloads.downloader.clone(), Arc::clone(&reporter));
        downloads.budget = budget;
        Self { cache, downloads, reporter, ..self.clone() }
    }

    /// Counts a result as it is handed to the caller.
    pub(crate) fn count_result(
        &self,
        model: &AnyModel,
        result: Resolved,
    ) -> Result<AnyRecord, Error> {
        let model = model.name();
        let reporter = &self.reporter;
        let entry = result
            .inspect_err(|error| reporter.count(Count::Failed { model, kind: error.kind() }))?;
        let found = entry.record.data.is_some();
        if found && entry.parser() == Parser::Older {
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

/// Stored pages.
impl Pipeline {
    /// The record that a stored page gives, with the image of the `earlier` one.
    pub(crate) async fn rebuild(
        self: &Arc<Self>,
        item: &Arc<Item>,
        stored: &StoredPage,
        earlier: Option<&RecordEntry>,
    ) -> Resolved {
        let this = Arc::clone(self);
        let stored = stored.clone();
        let rebuild = move |item: &Item| {
            let page = this.open(item, &stored)?;
            let entry = parse(item, &page, stored.header.fetched_at)?;
            Ok::<_, Error>(RecordEntry { hit: Some(Hit::Page(stored.entry.tier)), ..entry })
        };
        let parsed = run_parser(item, rebuild).await?;
        let mut entry = parsed?;
        entry.inherit_image(earlier);
        Ok(entry)
    }

    /// Decompresses a stored page and recognises it again, since another model may have stored it.
    fn open(&self, item: &Item, stored: &StoredPage) -> Result<ItemPage, Error> {
        let page = stored.page(self.cache.limits)?;
        let Some(verdict) = item.source.recognise(&item.input, &page) else {
            return Ok(ItemPage { page, found: true });
        };
        // A parser rejects a page that was fetched the wrong way. A model that caches no records
        // hands out the page itself, so its origin must match. So must that of a model that asks
        // for the browser, whose optional fields would otherwise be missing in silence.
        let is_particular = !item.model().caches_records()
            || item.request(&self.cache.model_settings).awaited().is_some();
        let must_match = is_particular && !self.cache.mode.is_offline();
        if (must_match && !stored.header.origin.serves(&self.origin(item), &verdict))
            || self.is_other_rendering(item, &stored.header)
        {
            return Err(Error::at(
                ErrorKind::NotCached,
                &item.url,
                "the cached page was fetched with other browser options",
            ));
        }
        let found = is_found(&page, verdict)?;
        Ok(ItemPage { page, found })
    }

    /// Whether a browser made the page, and the item wants the server's bytes or another fragment.
    fn is_other_rendering(&self, item: &Item, stored: &PageHeader) -> bool {
        let request = item.request(&self.cache.model_settings);
        match stored.is_rendered() {
            Some(false) => false,
            _ if stored.url.fragment() != request.url().fragment() => true,
            Some(true) => request.is_bytes(),
            None => request.is_bytes() && !self.cache.mode.is_offline(),
        }
    }

    fn origin(&self, item: &Item) -> Origin {
        Origin::of(&self.downloads.downloader, &item.request(&self.cache.model_settings))
    }
}
