//! The options that can differ from call to call.

use std::sync::Arc;

use crate::report::{Floor, Listener};
use crate::{Client, Event, Job, Lifetime, Source};

#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) refresh: bool,
    /// Fetch whatever the caches say, but ask the site whether the stored page still holds.
    pub(crate) renew: bool,
    pub(crate) offline: bool,
    pub(crate) caches: bool,
    pub(crate) strict: bool,
    pub(crate) lifetime: Option<Lifetime>,
    pub(crate) images: Option<bool>,
    pub(crate) source: Source,
    pub(crate) listener: Option<Listener>,
    pub(crate) concurrency: usize,
    pub(crate) ordered: bool,
    pub(crate) fail_fast: bool,
    pub(crate) max_blocks: u32,
    pub(crate) duplicate_window: usize,
    pub(crate) floors: Vec<Floor>,
    pub(crate) job: Option<Job>,
}

impl Default for Call {
    fn default() -> Self {
        Self {
            refresh: false,
            renew: false,
            offline: false,
            caches: true,
            strict: false,
            lifetime: None,
            images: None,
            source: Source::Page,
            listener: None,
            concurrency: 5,
            ordered: false,
            fail_fast: false,
            max_blocks: 25,
            duplicate_window: 10_000,
            floors: Vec::new(),
            job: None,
        }
    }
}

impl Call {
    pub(super) fn set_concurrency(&mut self, items: usize) {
        self.concurrency = items.clamp(1, 65_536);
    }
}

impl Client {
    pub(crate) fn with(&self, change: impl FnOnce(&mut Call)) -> Self {
        let mut client = self.clone();
        change(Arc::make_mut(&mut client.call));
        client
    }

    /// Bypasses both caches, and replaces their entries once the scrape has succeeded.
    #[must_use]
    pub fn with_refresh(&self, refresh: bool) -> Self {
        self.with(|call| call.refresh = refresh)
    }

    /// Answers from the caches alone, expired entries included.
    #[must_use]
    pub fn with_offline(&self, offline: bool) -> Self {
        self.with(|call| call.offline = offline)
    }

    /// With `false`, neither reads nor writes the caches.
    #[must_use]
    pub fn with_caches(&self, caches: bool) -> Self {
        self.with(|call| call.caches = caches)
    }

    /// Makes a store's failure an error. Otherwise the scrape goes on, and reports it.
    #[must_use]
    pub fn with_strict(&self, strict: bool) -> Self {
        self.with(|call| call.strict = strict)
    }

    /// Sets how long entries are fresh, in place of every lifetime of the client's
    /// [`Freshness`](crate::Freshness).
    #[must_use]
    pub fn with_lifetime(&self, lifetime: impl Into<Lifetime>) -> Self {
        self.with(|call| call.lifetime = Some(lifetime.into()))
    }

    /// Keeps the images of every model that has some, or of none. Unset, each model's
    /// [`ImageRule`](crate::ImageRule) decides. Images need an image store.
    #[must_use]
    pub fn with_images(&self, upload: bool) -> Self {
        self.with(|call| call.images = Some(upload))
    }

    /// Sets where records come from.
    #[must_use]
    pub fn with_source(&self, source: Source) -> Self {
        self.with(|call| call.source = source)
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

    /// Sets how many items a batch or stream fetches at once: 5 by default, and at least 1.
    #[must_use]
    pub fn with_concurrency(&self, items: usize) -> Self {
        self.with(|call| call.set_concurrency(items))
    }

    /// Makes a stream yield its results in input order.
    #[must_use]
    pub fn with_ordered(&self, ordered: bool) -> Self {
        self.with(|call| call.ordered = ordered)
    }

    /// Stops a batch or stream at its first error.
    #[must_use]
    pub fn with_fail_fast(&self, fail_fast: bool) -> Self {
        self.with(|call| call.fail_fast = fail_fast)
    }

    /// Stops a batch or stream once the site has refused this many requests in a row: 25 by default,
    /// and 0 for never.
    #[must_use]
    pub fn with_max_blocks(&self, items: u32) -> Self {
        self.with(|call| call.max_blocks = items)
    }

    /// Sets how many distinct inputs a feed remembers, at least, to drop their duplicates: 10,000
    /// by default. A list remembers all.
    #[must_use]
    pub fn with_duplicate_window(&self, inputs: usize) -> Self {
        self.with(|call| call.duplicate_window = inputs)
    }

    /// Stops a batch or stream in which less than this share of the records, from 0 to 1, has the
    /// field. It is judged from the 200th record on, and at the end.
    #[must_use]
    pub fn with_floor(&self, field: &str, share: f64) -> Self {
        self.with(|call| call.floors.push(Floor { field: field.to_owned(), share }))
    }

    /// Makes a stream a named [`Job`], which continues where its last run stopped.
    #[must_use]
    pub fn with_job(&self, job: impl Into<Job>) -> Self {
        self.with(|call| call.job = Some(job.into()))
    }

    /// How many items a batch or stream fetches at once.
    pub fn concurrency(&self) -> usize {
        self.call.concurrency
    }

    /// Where records come from.
    pub fn source(&self) -> Source {
        self.call.source
    }
}
