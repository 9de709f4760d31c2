//! What the caches hold, entry by entry.

use std::time::Duration;

use async_stream::try_stream;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use jiff::Timestamp;
use scraped_store::{Entry, SharedStore};
use serde::Serialize;

use super::Upkeep;
use crate::compat::scraperator;
use crate::engine::cache::{PAGE_SUFFIX, UNREADABLE_PREFIX, dictionaries, history};
use crate::engine::coordination::pauses;
use crate::engine::format::record::{self, Envelope};
use crate::engine::format::{DecodeError, StoredPage};
use crate::freshness::{Age, Policy, elapsed, is_fresh};
use crate::model::item::Owner;
use crate::util::setters::setters;
use crate::{Error, Page, Url, UrlPattern};

const RECORDS_PER_READ: usize = 200;
pub(super) const PAGES_PER_READ: usize = 16;

/// The parts of the caches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CacheKind {
    /// Parsed records.
    Records,
    /// Raw pages.
    Pages,
    /// Earlier versions of pages.
    History,
    /// Pages that could not be parsed, each kept beside its item's earlier page.
    Unreadable,
    /// What [compacted](Upkeep::compact) pages share. Only [`stats`](Upkeep::stats) shows them.
    Dictionaries,
}

impl CacheKind {
    const ALL: [Self; 4] = [Self::Records, Self::Pages, Self::History, Self::Unreadable];
    /// A page moves to its history, never back, so a scan in this order misses none.
    pub(super) const OF_PAGES: [Self; 3] = [Self::Pages, Self::History, Self::Unreadable];

    /// The keys of this kind in `store`.
    pub(super) fn keys(
        self,
        store: &SharedStore,
    ) -> BoxStream<'static, Result<String, scraped_store::Error>> {
        let prefix = match self {
            Self::History => history::PREFIX,
            Self::Unreadable => UNREADABLE_PREFIX,
            Self::Dictionaries => dictionaries::PREFIX,
            Self::Records | Self::Pages => "",
        };
        let keys = scraped_store::keys(store.clone(), prefix);
        keys.try_filter(move |key| std::future::ready(Self::of(key) == Some(self))).boxed()
    }

    /// What a key would be in a store that everything shares.
    fn of(key: &str) -> Option<Self> {
        let is_digest =
            |name: &str| name.len() == 32 && name.bytes().all(|b| b.is_ascii_hexdigit());
        let others = [
            "jobs/",
            "leases/",
            "links/",
            "rates/",
            pauses::PREFIX,
            crate::changes::PREFIX,
            history::PREFIX,
        ];
        let is_other = others.iter().any(|prefix| key.starts_with(prefix));
        match key.strip_suffix(PAGE_SUFFIX) {
            Some(name) if is_digest(name) => Some(Self::Pages),
            Some(name) if name.starts_with(history::PREFIX) => Some(Self::History),
            Some(name) if name.starts_with(UNREADABLE_PREFIX) => Some(Self::Unreadable),
            None if dictionaries::digest_of(key).is_some() || dictionaries::is_index_key(key) => {
                Some(Self::Dictionaries)
            }
            None if !is_other && !key.ends_with(history::INDEX_SUFFIX) => Some(Self::Records),
            _ => None,
        }
    }
}

/// Which entries are meant. Each condition narrows it.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Selection {
    pub(super) kind: Option<CacheKind>,
    model: Option<String>,
    pattern: Option<UrlPattern>,
    older_than: Option<Duration>,
}

impl Selection {
    /// Every record and page.
    pub fn all() -> Self {
        Self::default()
    }

    setters! { self:
        /// Only those in one part of the caches.
        fn kind(kind: CacheKind) { self.kind = Some(kind) }
        /// Only those of the model with this [`name`](crate::ScrapedModel::name).
        fn model(name: impl Into<String>) { self.model = Some(name.into()) }
        /// Only those whose URL or key matches.
        fn pattern(pattern: UrlPattern) { self.pattern = Some(pattern) }
        /// Only those fetched at least this long ago.
        fn older_than(age: Duration) { self.older_than = Some(age) }
    }

    /// Whether it takes in the dictionaries, which belong to no one page.
    pub(super) fn includes_dictionaries(&self) -> bool {
        let is_narrowed =
            self.model.is_some() || self.pattern.is_some() || self.older_than.is_some();
        !is_narrowed && self.kind.is_none_or(|kind| kind == CacheKind::Dictionaries)
    }

    fn includes(&self, entry: &CacheEntry, now: Timestamp) -> bool {
        let matches = |pattern: &UrlPattern| {
            pattern.matches_text(&entry.key)
                || entry.url.as_ref().is_some_and(|url| pattern.matches(url))
        };
        let is_older = |age| entry.fetched_at.is_some_and(|at| elapsed(at, now) >= age);
        (self.model.is_none() || self.model == entry.model)
            && self.pattern.as_ref().is_none_or(matches)
            && self.older_than.is_none_or(is_older)
    }
}

/// A stored record or page.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct CacheEntry {
    /// The part of the caches that it is in.
    pub cache: CacheKind,
    /// Its key in the store.
    pub key: String,
    /// The name of its model, if that is known.
    pub model: Option<String>,
    /// The URL of its item or page, if that is known.
    pub url: Option<Url>,
    /// When its page was fetched.
    pub fetched_at: Option<Timestamp>,
    /// Whether it is fresh by this client's settings.
    pub fresh: bool,
    /// Its size in the store.
    pub bytes: u64,
    /// Its size, decompressed.
    pub plain_bytes: u64,
    /// Why it cannot be served, if so.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    #[serde(skip)]
    pub(super) owner: Option<Owner>,
    #[serde(skip)]
    pub(super) used_share: f64,
    #[serde(skip)]
    pub(super) is_found: bool,
    #[serde(skip)]
    pub(super) page: Option<StoredPage>,
}

impl Upkeep {
    /// The selected entries: records, pages, their history, then unreadable pages.
    pub fn list(&self, selection: &Selection) -> BoxStream<'static, Result<CacheEntry, Error>> {
        let parts = CacheKind::ALL.map(|kind| self.entries(kind, selection));
        futures::stream::iter(parts)
            .flatten()
            .map_ok(|entry| CacheEntry { page: None, ..entry })
            .boxed()
    }

    /// Deletes the selected entries, and returns how many they were. To see first what would go,
    /// [`list`](Self::list) them.
    ///
    /// What is neither a record nor a page is left alone, whatever folder or table it is in.
    ///
    /// # Errors
    ///
    /// Fails if a store does. Some entries may have been deleted by then.
    pub async fn clear(&self, selection: &Selection) -> Result<u64, Error> {
        let mut cleared = 0;
        for kind in CacheKind::ALL.into_iter().rev() {
            let Some(store) = self.store(kind) else { continue };
            let mut chunks =
                self.entries(kind, selection).map_ok(|e| e.key).try_chunks(RECORDS_PER_READ);
            while let Some(mut keys) = chunks.try_next().await.map_err(|failed| failed.1)? {
                cleared += keys.len() as u64;
                if kind == CacheKind::Pages && selection.kind.is_none() {
                    keys.extend(keys.iter().map(|key| history::index_key(key)).collect::<Vec<_>>());
                }
                store.delete_many(&keys).await?;
            }
        }
        if cleared > 0 && selection.kind != Some(CacheKind::Records) {
            self.reclaim_dictionaries().await?;
        }
        Ok(cleared)
    }

    /// The record stored under this key, as it is stored.
    ///
    /// # Errors
    ///
    /// Fails if the store does, or the entry is not JSON.
    pub async fn stored_record(&self, key: &str) -> Result<Option<serde_json::Value>, Error> {
        let Some(entry) = self.get(key, CacheKind::Records).await? else { return Ok(None) };
        let json = serde_json::from_slice(
            entry.value.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&entry.value),
        );
        json.map(Some).map_err(|cause| DecodeError::from(cause).for_key(key))
    }

    /// The page stored under this key.
    ///
    /// # Errors
    ///
    /// Fails if the store does, or the entry is damaged or in a newer format.
    pub async fn stored_page(&self, key: &str) -> Result<Option<Page>, Error> {
        let kind = CacheKind::of(key).filter(|kind| *kind != CacheKind::Records);
        let kind = kind.unwrap_or(CacheKind::Pages);
        let Some(store) = self.store(kind) else { return Ok(None) };
        let Some(entry) = self.get(key, kind).await? else { return Ok(None) };
        let stored = self.pipeline.cache.dictionaries.decode(store, entry).await?;
        let stored = stored.map_err(|why| why.for_key(key))?;
        let limits = self.pipeline.cache.limits;
        scraped_fetch::run_blocking(move || stored.page(limits).map(Some)).await?
    }

    async fn get(&self, key: &str, kind: CacheKind) -> Result<Option<Entry>, Error> {
        match self.store(kind).filter(|_| CacheKind::of(key) == Some(kind)) {
            Some(store) => Ok(store.get(key).await?),
            None => Ok(None),
        }
    }

    pub(super) fn store(&self, kind: CacheKind) -> Option<&SharedStore> {
        let stores = self.client.stores();
        if kind == CacheKind::Records { stores.records.as_ref() } else { stores.pages.as_ref() }
    }

    pub(super) fn entries(
        &self,
        kind: CacheKind,
        selection: &Selection,
    ) -> BoxStream<'static, Result<CacheEntry, Error>> {
        self.entries_in(self.store(kind).cloned(), kind, selection)
    }

    pub(super) fn entries_in(
        &self,
        store: Option<SharedStore>,
        kind: CacheKind,
        selection: &Selection,
    ) -> BoxStream<'static, Result<CacheEntry, Error>> {
        let store = store.filter(|_| selection.kind.is_none_or(|only| only == kind));
        let Some(store) = store else { return futures::stream::empty().boxed() };
        let upkeep = self.clone();
        let selection = selection.clone();
        let per_read = if kind == CacheKind::Records { RECORDS_PER_READ } else { PAGES_PER_READ };
        Box::pin(try_stream! {
            let now = upkeep.pipeline.cache.settings.clock.now();
            for await keys in kind.keys(&store).try_chunks(per_read) {
                let keys = keys.map_err(|failed| failed.1)?;
                for (stored, key) in store.get_many(&keys).await?.into_iter().zip(keys) {
                    let Some(stored) = stored else { continue };
                    let page = match kind {
                        CacheKind::Records => None,
                        _ => Some(upkeep.pipeline.cache.dictionaries.decode(&store, stored.clone()).await?),
                    };
                    let entry = upkeep.describe(kind, key, &stored, page, now);
                    if let Some(entry) = entry.filter(|entry| selection.includes(entry, now)) {
                        yield entry;
                    }
                }
            }
        })
    }

    fn describe(
        &self,
        cache: CacheKind,
        key: String,
        stored: &Entry,
        page: Option<Result<StoredPage, DecodeError>>,
        now: Timestamp,
    ) -> Option<CacheEntry> {
        let bytes = stored.value.len() as u64;
        let mut entry = CacheEntry {
            cache,
            key,
            model: None,
            url: None,
            fetched_at: None,
            fresh: false,
            bytes,
            plain_bytes: bytes,
            problem: None,
            owner: None,
            used_share: 0.0,
            is_found: false,
            page: None,
        };
        let age = match page {
            None => self.describe_record(&mut entry, stored),
            Some(page) => page.map(|page| self.describe_page(&mut entry, page)),
        };
        entry.model = entry.owner.as_ref().map(|owner| owner.model.clone());
        match age {
            Ok(age) => self.add_freshness(&mut entry, age, now),
            // With nothing to show that it is ours, it is somebody else's file.
            Err(DecodeError::Damaged(_))
                if cache == CacheKind::Records && entry.owner.is_none() =>
            {
                return None;
            }
            Err(why) => entry.problem = Some(why.for_key(&entry.key).to_string()),
        }
        Some(entry)
    }

    fn describe_record(&self, entry: &mut CacheEntry, stored: &Entry) -> Result<Age, DecodeError> {
        let mut envelope = Envelope::of(&stored.value);
        let mut is_refused = false;
        if let Some(meta) = envelope.as_mut().ok().and_then(|envelope| envelope.meta.take()) {
            entry.url = Some(meta.url);
            entry.owner =
                Some(Owner { model: meta.model, identity: meta.identity, catalog: meta.catalog });
        } else if let Some(item) = self.recover(&entry.key) {
            entry.url = Some(item.url.clone());
            entry.owner = Some(item.owner());
            is_refused = !matches!(record::decode(&item, stored), Ok(Some(_)));
        }
        let envelope = envelope?;
        if envelope.is_failure && entry.owner.is_none() {
            return Err(DecodeError::Damaged("it is not a record".to_owned()));
        }
        entry.problem =
            (envelope.is_failure || is_refused).then(|| scraperator::STORED_FAILURE.to_owned());
        Ok(envelope.age)
    }

    fn describe_page(&self, entry: &mut CacheEntry, page: StoredPage) -> Age {
        let header = &page.header;
        entry.owner =
            header.owner.clone().or_else(|| Some(self.recover(header.url.as_str())?.owner()));
        entry.url = Some(header.url.clone());
        entry.plain_bytes = header.size as u64;
        entry.page.insert(page).age()
    }

    fn add_freshness(&self, entry: &mut CacheEntry, age: Age, now: Timestamp) {
        entry.fetched_at = Some(age.fetched_at);
        entry.is_found = age.found;
        let model = entry.model.as_deref().unwrap_or_default();
        let policy = Policy {
            freshness: &self.pipeline.cache.settings.freshness,
            model,
            model_lifetime: self.model_named(model).and_then(|model| model.lifetime()),
            call_lifetime: self.pipeline.cache.lifetime,
            url: entry.url.as_ref(),
        };
        entry.used_share = policy.used_share(age, now);
        entry.fresh = entry.problem.is_none() && is_fresh(&policy, now, age);
    }
}
