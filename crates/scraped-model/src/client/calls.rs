//! The options that can differ from call to call.

use std::sync::Arc;

use derive_where::derive_where;

use crate::engine::batch::BatchOptions;
use crate::engine::report::Listener;
use crate::freshness::CacheMode;
use crate::job::Floor;
use crate::{Client, Event, Job, Lifetime, Source};

#[derive(Clone, Default)]
#[derive_where(Debug)]
pub(super) struct CallOptions {
    refresh: bool,
    pub(super) offline: bool,
    bypass_caches: bool,
    pub(super) strict: bool,
    pub(super) lifetime: Option<Lifetime>,
    pub(super) images: Option<bool>,
    pub(super) source: Source,
    /// Whether the source was named for the call. As a setting, it is only for models that have it.
    pub(super) insists_on_source: bool,
    pub(super) max_scrape_attempts: Option<u32>,
    #[derive_where(skip)]
    pub(super) listener: Option<Listener>,
    pub(super) batch: BatchOptions,
    pub(super) job: Option<Job>,
    pub(super) floors: Vec<Floor>,
}

impl CallOptions {
    pub(super) fn set_concurrency(&mut self, items: usize) {
        self.batch.concurrency = items.clamp(1, 65_536);
    }

    pub(super) fn cache_mode(&self) -> CacheMode {
        match self {
            Self { offline: true, .. } => CacheMode::Offline,
            Self { refresh: true, .. } => CacheMode::Refresh,
            _ => CacheMode::Use,
        }
    }

    /// An offline refresh may neither read the caches nor fetch anything to write to them.
    pub(super) fn uses_caches(&self) -> bool {
        !(self.bypass_caches || (self.offline && self.refresh))
    }
}

/// Defines methods that each give a client with one option changed.
macro_rules! options {
    ($call:ident: $($(#[$doc:meta])* fn $name:ident($value:ident: $type:ty) $body:block)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(&self, $value: $type) -> Self {
            self.with(|$call| $body)
        }
    )*};
}

impl Client {
    fn with(&self, change: impl FnOnce(&mut CallOptions)) -> Self {
        let mut client = self.clone();
        change(Arc::make_mut(&mut client.call));
        client
    }

    options! { call:
        /// Ignores cached entries and fetches again. They are replaced once that has succeeded.
        fn with_refresh(refresh: bool) { call.refresh = refresh }
        /// Answers from the caches alone, expired entries included.
        fn with_offline(offline: bool) { call.offline = offline }
        /// With `false`, neither reads nor writes the caches.
        fn with_caches(caches: bool) { call.bypass_caches = !caches }
        /// Makes a store's failure an error. Otherwise the scrape goes on, and reports it.
        fn with_strict(strict: bool) { call.strict = strict }
        /// Sets how long entries are fresh, in place of every lifetime of the client's
        /// [`Freshness`](crate::Freshness).
        fn with_lifetime(lifetime: impl Into<Lifetime>) { call.lifetime = Some(lifetime.into()) }
        /// Keeps the images of every model that has some, or of none. Unset, each model's
        /// [`ImageRule`](crate::ImageRule) decides. Images need an image store.
        fn with_images(upload: bool) { call.images = Some(upload) }
        /// Sets where records come from: by default the page, and the catalog if that is refused.
        /// Asking a model without a catalog for one is an error.
        fn with_source(source: Source) {
            call.source = source;
            call.insists_on_source = true;
        }
        /// Sets after how many failed scrapes in a row an item is skipped, or 0 for never.
        fn with_max_scrape_attempts(attempts: u32) { call.max_scrape_attempts = Some(attempts) }
        /// Makes a stream a named [`Job`], which continues where its last run stopped.
        fn with_job(job: impl Into<Job>) { call.job = Some(job.into()) }
        /// Sets how many items a batch or stream fetches at once: 5 by default, and at least 1.
        fn with_concurrency(items: usize) { call.set_concurrency(items) }
        /// Makes a stream yield its results in input order.
        fn with_ordered(ordered: bool) { call.batch.ordered = ordered }
        /// Stops a batch or stream at its first error.
        fn with_fail_fast(fail_fast: bool) { call.batch.fail_fast = fail_fast }
        /// Stops a batch or stream once this many requests in a row were refused or unanswered: 25 by
        /// default, and 0 for never. One that has had no answer yet stops within a minute, and one that
        /// has been working rides out two minutes of transient errors.
        fn with_max_blocks(items: u32) { call.batch.max_blocks = items }
        /// Sets how many distinct inputs a feed remembers, at least, to drop their duplicates: 10,000
        /// by default. A list remembers all.
        fn with_duplicate_window(inputs: usize) { call.batch.duplicate_window = inputs }
    }

    /// Calls `callback` with every event. A panic in it does not stop the scrape.
    #[must_use]
    pub fn with_progress(&self, callback: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        self.with(|call| call.listener = Some(Listener::Plain(Arc::new(callback))))
    }

    /// Awaits `callback` for every event, one at a time and in order. An item's result comes after
    /// its events.
    #[must_use]
    pub fn with_async_progress<F: Future<Output = ()> + Send + 'static>(
        &self,
        callback: impl Fn(Event) -> F + Send + Sync + 'static,
    ) -> Self {
        self.with(|call| call.listener = Some(Listener::from_async(callback)))
    }

    /// Stops a batch or stream in which less than this share of the records, from 0 to 1, has the
    /// field, or a path such as `price.amount`. It is judged from the 200th record on, and at the
    /// end. In a job, the records of earlier attempts count too.
    #[must_use]
    pub fn with_min_fill_rate(&self, field: &str, share: f64) -> Self {
        self.with(|call| call.floors.push(Floor { field: field.into(), share }))
    }

    /// An alias of [`with_min_fill_rate`](Self::with_min_fill_rate).
    #[must_use]
    pub fn with_floor(&self, field: &str, share: f64) -> Self {
        self.with_min_fill_rate(field, share)
    }

    /// How many items a batch or stream fetches at once.
    pub fn concurrency(&self) -> usize {
        self.call.batch.concurrency
    }

    /// Where records come from.
    pub fn source(&self) -> Source {
        self.call.source
    }
}
