//! The record cache and the page cache, as one call uses them.

pub(crate) mod compact;
pub(crate) mod dictionaries;
pub(crate) mod history;
mod keys;
mod pages;
mod records;
mod scraperator;

use std::sync::Arc;
use std::time::Duration;

use scraped_store::SharedStore;

pub(crate) use self::dictionaries::Dictionaries;
pub(crate) use self::keys::{KeySettings, Keys};
pub(crate) use self::pages::NewPage;
use crate::engine::format::{PageLimits, RecordEntry};
use crate::engine::report::Reporter;
use crate::freshness::{self, Age, CacheMode, PageAge, Policy, RecordAge, Step};
use crate::model::item::Item;
use crate::{Clock, Error, ErrorKind, Freshness, Lifetime, ModelSettings, Url};

/// What the record cache has for one item.
pub(crate) type Lookup = Result<Option<RecordEntry>, Error>;

pub(crate) const PAGE_SUFFIX: &str = ".page";
pub(crate) const UNREADABLE_PREFIX: &str = "unreadable/";

fn unreadable_key(page_key: &str) -> String {
    format!("{UNREADABLE_PREFIX}{page_key}")
}

#[derive(Debug, Clone, Default)]
pub(crate) struct CacheSettings {
    pub(crate) freshness: Freshness,
    pub(crate) clock: Clock,
    pub(crate) keys: KeySettings,
    pub(crate) keep_records: Option<Duration>,
    pub(crate) keep_pages: Option<Duration>,
    pub(crate) history: usize,
}

#[derive(Clone)]
pub(crate) struct Cache {
    pub(crate) records: Option<SharedStore>,
    pub(crate) pages: Option<SharedStore>,
    pub(crate) settings: Arc<CacheSettings>,
    pub(crate) keys: Arc<Keys>,
    pub(crate) dictionaries: Arc<Dictionaries>,
    /// They shape an item's request, and so its page's key.
    pub(crate) model_settings: ModelSettings,
    pub(crate) limits: PageLimits,
    pub(crate) mode: CacheMode,
    pub(crate) lifetime: Option<Lifetime>,
    /// Whether a store's failure is an error. Otherwise it is only reported.
    pub(crate) strict: bool,
    pub(crate) reporter: Arc<Reporter>,
}

impl Cache {
    pub(crate) fn plan(
        &self,
        mode: CacheMode,
        item: &Item,
        record: Option<&RecordEntry>,
        page: PageAge,
    ) -> Step {
        let record = record.map(|entry| RecordAge { age: entry.age(), parser: entry.parser() });
        freshness::plan(mode, &self.policy(item), self.settings.clock.now(), record, page)
    }

    pub(crate) fn is_fresh(&self, item: &Item, age: Age) -> bool {
        freshness::is_fresh(&self.policy(item), self.settings.clock.now(), age)
    }

    /// Whether each item has a fresh record, or a fresh page where records are not cached.
    pub(crate) async fn are_fresh(&self, items: &[Arc<Item>]) -> Vec<bool> {
        let mut answers = Vec::new();
        for (item, lookup) in items.iter().zip(self.read_records(items).await) {
            let age = if self.record_store(item).is_some() {
                let record = lookup.unwrap_or_default();
                record.map(|entry| entry.age())
            } else {
                let pages = self.read_pages(item).await.unwrap_or_default();
                pages.first().map(|page| page.age())
            };
            answers.push(age.is_some_and(|age| self.is_fresh(item, age)));
        }
        answers
    }

    fn policy<'a>(&'a self, item: &'a Item) -> Policy<'a> {
        Policy {
            freshness: &self.settings.freshness,
            model: item.model().name(),
            model_lifetime: item.model().lifetime(),
            call_lifetime: self.lifetime,
            url: Some(&item.url),
        }
    }

    pub(crate) fn record_store(&self, item: &Item) -> Option<&SharedStore> {
        let is_cached =
            item.model().caches_records() && self.settings.freshness.is_cached(&item.url);
        self.records.as_ref().filter(|_| is_cached)
    }

    pub(crate) fn page_store(&self, item: &Item) -> Option<&SharedStore> {
        let is_cached = self.settings.freshness.is_cached(&item.url);
        self.pages.as_ref().filter(|_| is_cached && item.is_repeatable(&self.model_settings))
    }

    /// Reports a store's failure, which is an error only in strict mode.
    pub(crate) fn store_failed(
        &self,
        url: Option<&Url>,
        consequence: &str,
        cause: scraped_store::Error,
    ) -> Result<(), Error> {
        let message = format!("{consequence}: {cause}");
        self.reporter.store_failed(url, &message);
        if !self.strict {
            return Ok(());
        }
        match url {
            Some(url) => Err(Error::at(ErrorKind::Store, url, message).with_source(cause)),
            None => Err(Error::new(ErrorKind::Store, message).with_source(cause)),
        }
    }

    fn read_failed(&self, url: Option<&Url>, cause: scraped_store::Error) -> Result<(), Error> {
        // Offline there is no fetch to fall back on, and an outage must not look like a miss.
        if self.mode.is_offline() || cause.kind() == scraped_store::ErrorKind::NewerFormat {
            return Err(Error::new(ErrorKind::Store, &cause).with_source(cause));
        }
        self.store_failed(url, "the cache could not be read", cause)
    }
}
