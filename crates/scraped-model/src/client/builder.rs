//! How a client is set up.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use scraped_fetch::{Downloader, DownloaderBuilder};
use scraped_store::Location;

use super::calls::CallOptions;
use super::stores::{StoreSlot, StoreSlots};
use super::{Client, Shared, StoreSource};
use crate::changes::Feeds;
use crate::engine::cache::{CacheSettings, Keys};
use crate::engine::coordination::{Coordinator, SharedRate};
use crate::engine::images::{ImageSettings, Images};
use crate::engine::report::{Counters, Listener};
use crate::job::Jobs;
use crate::util::setters::setters;
use crate::{Clock, Error, ErrorKind, Event, Freshness, ModelSettings, Source, Url, defaults};

/// Sets up a [`Client`]. A setting that cannot be used is reported by [`build`](Self::build).
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ClientBuilder {
    pub(super) cache: CacheSettings,
    pub(super) images: ImageSettings,
    pub(super) models: ModelSettings,
    pub(super) share_work: bool,
    pub(super) lease: Option<Duration>,
    pub(super) stores: StoreSlots,
    pub(super) call: CallOptions,
    pub(super) network: DownloaderBuilder,
    pub(super) host_concurrency: Option<usize>,
    pub(super) share_rate: bool,
    /// The parent's, until a setting of the network changes.
    pub(super) downloader: Option<Downloader>,
    pub(super) shared_counters: Option<Arc<Counters>>,
}

/// Caches.
impl ClientBuilder {
    /// Sets where records are cached: `cache/` by default.
    pub fn cache(mut self, store: impl Into<StoreSource>) -> Self {
        self.stores.records = StoreSlot::new(store.into());
        self.stores.pages.reset_if_default();
        self
    }

    setters! { self:
        /// Sets where raw pages are cached. By default that is `pages/` under the records' directory,
        /// in memory, with the same limit, if the records are, and otherwise `cache/pages/`.
        fn page_cache(store: impl Into<StoreSource>) {
            self.stores.pages = StoreSlot::new(store.into())
        }
        /// Makes a request header part of the keys of records and pages, so that each of its values
        /// has entries of its own. A request that lacks the header keeps its usual key.
        fn key_header(name: impl Into<String>) { self.cache.keys.headers.push(name.into()) }
        /// Leaves a query parameter out of the keys of pages. It is still sent.
        fn ignore_param(name: impl Into<String>) {
            self.cache.keys.ignored_parameters.push(name.into())
        }
        /// Sets how long entries are fresh.
        fn freshness(freshness: Freshness) { self.cache.freshness = freshness }
        /// Sets how long the store keeps a record, fresh or not. By default a directory keeps it until
        /// it is cleared, and any other store for its lifetime or 30 days, whichever is longer.
        fn keep_records(time: Duration) { self.cache.keep_records = Some(time) }
        /// Sets how long the store keeps a page, fresh or not: 999 days by default.
        fn keep_pages(time: Duration) { self.cache.keep_pages = Some(time) }
        /// Keeps up to this many earlier versions of each page. None are kept by default.
        fn history(versions: usize) { self.cache.history = versions }
    }

    /// Sets which URLs share a cached page: those for which `fingerprint` gives the same text.
    /// The default is [`normalise_url`](crate::normalise_url).
    pub fn fingerprint(
        mut self,
        fingerprint: impl Fn(&Url) -> String + Send + Sync + 'static,
    ) -> Self {
        self.cache.keys.fingerprint = Some(Arc::new(fingerprint));
        self
    }

    setters! { self:
        /// Sets the clock by which entries age, for a test that moves it.
        fn clock(clock: Clock) { self.cache.clock = clock }
        /// Sets the region of every AWS location that names none, in place of the default chain's.
        fn aws_region(region: impl Into<String>) {
            self.stores.change_options(|options| options.aws_region(region))
        }
    }
}

/// Images.
impl ClientBuilder {
    /// Sets where images are kept. A prefix in the location replaces the model's own.
    pub fn images(mut self, store: impl Into<StoreSource>) -> Self {
        let store = store.into();
        self.images.location = store.location().map(ToString::to_string).unwrap_or_default();
        // The prefix is taken out of the location, so that records show whole keys.
        let (location, prefix) = store.location().cloned().map(Location::split_prefix).unzip();
        self.images.location_prefix = prefix.flatten();
        self.stores.images = StoreSlot::new(location.map_or(store, Into::into));
        self
    }

    /// Sets the prefix of image keys, in place of the model's own.
    pub fn image_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.images.prefix = Some(prefix.into());
        self.images.location_prefix = None;
        self
    }

    setters! { self:
        /// Adds a placeholder to compare images with, by its whole key in the image store.
        fn placeholder(key: impl Into<String>) { self.images.placeholders.push(key.into()) }
        /// Sets the [difference](crate::image_difference) under which an image is the placeholder:
        /// 10 by default.
        fn placeholder_threshold(threshold: f64) { self.images.threshold = Some(threshold) }
        /// Sets the size of the largest image: 20 MiB by default.
        fn max_image_bytes(bytes: usize) { self.images.limits.bytes = bytes }
        /// Sets the greatest width and height of an image: 8192 pixels by default.
        fn max_image_side(pixels: u32) { self.images.limits.side = pixels }
    }
}

/// Several processes.
impl ClientBuilder {
    setters! { self:
        /// Sets where checkpoints, leases and shared rates are kept. By default that is with the
        /// records, or in `cache/` if those are not cached.
        fn job_store(store: impl Into<StoreSource>) {
            self.stores.jobs = StoreSlot::new(store.into())
        }
        /// Takes a lease on an item before fetching it, so that processes which share their stores
        /// fetch it once between them.
        fn share_work(share: bool) { self.share_work = share }
    }

    /// Makes [`rate`](Self::rate) the limit of all processes that share the job store, together.
    pub fn share_rate(mut self, share: bool) -> Self {
        self.share_rate = share;
        self.network(|network| network)
    }

    setters! { self:
        /// Sets how long a dead process holds an item or a job: 60 s by default.
        fn lease(term: Duration) { self.lease = Some(term) }
    }
}

/// Scraping.
impl ClientBuilder {
    setters! { self:
        /// Sets how many items a batch or stream fetches at once: 5 by default, and at least 1.
        fn concurrency(items: usize) { self.call.set_concurrency(items) }
        /// Sets where records come from, for the models that have a catalog.
        fn source(source: Source) {
            self.call.source = source;
            self.call.insists_on_source = false;
        }
        /// Sets after how many failed scrapes in a row an item is skipped until a refresh: 3 by
        /// default, and 0 for never.
        fn max_scrape_attempts(attempts: u32) { self.call.max_scrape_attempts = Some(attempts) }
        /// Calls `callback` with every event, as [`Client::with_progress`] does for one call.
        fn on_progress(callback: impl Fn(&Event) + Send + Sync + 'static) {
            self.call.listener = Some(Listener::Plain(Arc::new(callback)))
        }
        /// Gives the client, and all that are [built from it](Client::to_builder), one
        /// [summary](Client::summary). By default each has its own.
        fn share_summary(share: bool) { self.shared_counters = share.then(Arc::default) }
        /// Adds a setting that a model looks up by its type.
        fn model_setting(setting: impl Any + Send + Sync) { self.models.insert(setting) }
    }

    /// Builds the client. Nothing is connected to or created until it is needed.
    ///
    /// # Errors
    ///
    /// Fails if a location or another setting is not valid.
    pub async fn build(mut self) -> Result<Client, Error> {
        self.cache.freshness.check()?;
        let stores = self.stores.open().await?;
        if stores.images.is_none() && !self.images.placeholders.is_empty() {
            let problem = "a placeholder is a key in the image store, but no image store is set";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        }
        let downloader = match self.downloader.take() {
            Some(downloader) => downloader,
            None => {
                // Never under the default, so that a call can raise its concurrency.
                let cap = self.call.batch.concurrency.max(defaults::HOST_CONCURRENCY);
                let mut network =
                    self.network.clone().host_concurrency(self.host_concurrency.unwrap_or(cap));
                if self.share_rate {
                    network = network.pacer(SharedRate::new(Arc::clone(&stores.jobs)));
                }
                network.build()?
            }
        };
        self.downloader = Some(downloader.clone());
        let lease = self.lease.unwrap_or(defaults::LEASE);
        let clock = self.cache.clock.clone();
        let store = Arc::clone(&stores.jobs);
        let coordinator = Coordinator::new(&store, self.share_work.then_some(lease), clock.clone());
        let jobs = Arc::new(Jobs::new(store, lease, clock));
        let shared = Shared {
            cache_settings: Arc::new(self.cache.clone()),
            keys: Arc::new(Keys::new(self.cache.keys.clone(), downloader.clone())?),
            dictionaries: Arc::default(),
            downloader,
            images: Images::new(stores.images.clone(), self.images.clone()),
            coordinator: Arc::new(coordinator),
            feeds: Arc::new(Feeds::new(Arc::clone(&jobs))),
            jobs,
            running_jobs: Arc::default(),
            counters: self.shared_counters.clone().unwrap_or_default(),
            stores,
            builder: self,
        };
        Ok(Client { call: Arc::new(shared.builder.call.clone()), shared: Arc::new(shared) })
    }
}
