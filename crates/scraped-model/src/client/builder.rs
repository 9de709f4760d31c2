//! How a client is set up.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use scraped_fetch::{Downloader, DownloaderBuilder};

use super::stores::StoreSources;
use super::{Call, Client, Shared, StoreSource};
use crate::images::ImageSettings;
use crate::report::{Listener, Tally};
use crate::shared_rate::SharedRate;
use crate::{Clock, Error, ErrorKind, Event, Freshness, ModelSettings, Url, normalise_url};

/// The least cap on a host's open requests, so that a call can raise its concurrency.
const HOST_CONCURRENCY: usize = 16;

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) freshness: Freshness,
    pub(crate) clock: Clock,
    pub(crate) fingerprint: Arc<dyn Fn(&Url) -> String + Send + Sync>,
    pub(crate) keep_records: Option<Duration>,
    pub(crate) keep_pages: Duration,
    pub(crate) history: usize,
    pub(crate) max_scrape_attempts: u32,
    pub(crate) share_work: bool,
    pub(crate) lease: Duration,
    pub(crate) images: ImageSettings,
    pub(crate) models: ModelSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            freshness: Freshness::default(),
            clock: Clock::default(),
            fingerprint: Arc::new(normalise_url),
            keep_records: None,
            keep_pages: Duration::from_hours(999 * 24),
            history: 0,
            max_scrape_attempts: 3,
            share_work: false,
            lease: Duration::from_secs(60),
            images: ImageSettings::default(),
            models: ModelSettings::default(),
        }
    }
}

/// Sets up a [`Client`]. A setting that cannot be used is reported by [`build`](Self::build).
#[derive(Clone, Default)]
#[must_use]
pub struct ClientBuilder {
    pub(super) settings: Settings,
    pub(super) stores: StoreSources,
    pub(super) call: Call,
    pub(super) network: DownloaderBuilder,
    pub(super) host_concurrency: Option<usize>,
    pub(super) share_rate: bool,
    /// The parent's, until a setting of the network changes.
    pub(super) downloader: Option<Downloader>,
}

/// Caches.
impl ClientBuilder {
    /// Sets where records are cached: `cache/` by default.
    pub fn cache(mut self, store: impl Into<StoreSource>) -> Self {
        self.stores.records = Some(store.into());
        self.stores.pages.take_if(|_| !self.stores.pages_were_named);
        self
    }

    /// Sets where raw pages are cached. By default that is `pages/` under the records' directory,
    /// in memory beside records at `memory:`, and otherwise `cache/pages/`.
    pub fn page_cache(mut self, store: impl Into<StoreSource>) -> Self {
        (self.stores.pages, self.stores.pages_were_named) = (Some(store.into()), true);
        self
    }

    /// Sets how long entries are fresh.
    pub fn freshness(mut self, freshness: Freshness) -> Self {
        self.settings.freshness = freshness;
        self
    }

    /// Sets how long the store keeps a record, fresh or not. By default a directory keeps it until
    /// it is cleared, and any other store for its lifetime or 30 days, whichever is longer.
    pub fn keep_records(mut self, time: Duration) -> Self {
        self.settings.keep_records = Some(time);
        self
    }

    /// Sets how long the store keeps a page, fresh or not: 999 days by default.
    pub fn keep_pages(mut self, time: Duration) -> Self {
        self.settings.keep_pages = time;
        self
    }

    /// Keeps up to this many earlier versions of each page. None are kept by default.
    pub fn history(mut self, versions: usize) -> Self {
        self.settings.history = versions;
        self
    }

    /// Sets which URLs share a cached page: those for which `fingerprint` gives the same text.
    /// The default is [`normalise_url`].
    pub fn fingerprint(
        mut self,
        fingerprint: impl Fn(&Url) -> String + Send + Sync + 'static,
    ) -> Self {
        self.settings.fingerprint = Arc::new(fingerprint);
        self
    }

    /// Sets the clock by which entries age, for a test that moves it.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.settings.clock = clock;
        self
    }

    /// Sets the region of every AWS location that names none, in place of the default chain's.
    pub fn aws_region(mut self, region: impl Into<String>) -> Self {
        self.stores.options = self.stores.options.aws_region(region);
        self
    }
}

/// Images.
impl ClientBuilder {
    /// Sets where images are kept. A prefix in the location replaces the model's own.
    pub fn images(mut self, store: impl Into<StoreSource>) -> Self {
        let store = store.into();
        self.stores.images = Some(self.settings.images.take_location(store));
        self
    }

    /// Sets the prefix of image keys, in place of the model's own.
    pub fn image_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.settings.images.prefix = Some(prefix.into());
        self
    }

    /// Adds a placeholder to compare images with, by its whole key in the image store.
    pub fn placeholder(mut self, key: impl Into<String>) -> Self {
        self.settings.images.placeholders.push(key.into());
        self
    }

    /// Sets the [difference](crate::image_difference) under which an image is the placeholder:
    /// 10 by default.
    pub fn placeholder_threshold(mut self, threshold: f64) -> Self {
        self.settings.images.threshold = threshold;
        self
    }

    /// Sets the size of the largest image: 20 MiB by default.
    pub fn max_image_bytes(mut self, bytes: usize) -> Self {
        self.settings.images.limits.bytes = bytes;
        self
    }

    /// Sets the greatest width and height of an image: 8192 pixels by default.
    pub fn max_image_side(mut self, pixels: u32) -> Self {
        self.settings.images.limits.side = pixels;
        self
    }
}

/// Several processes.
impl ClientBuilder {
    /// Sets where checkpoints, leases and shared rates are kept. By default that is with the
    /// records, or in `cache/` if those are not cached.
    pub fn job_store(mut self, store: impl Into<StoreSource>) -> Self {
        self.stores.jobs = Some(store.into());
        self
    }

    /// Takes a lease on an item before fetching it, so that processes which share their stores
    /// fetch it once between them.
    pub fn share_work(mut self, share: bool) -> Self {
        self.settings.share_work = share;
        self
    }

    /// Makes [`rate`](Self::rate) the limit of all processes that share the job store, together.
    pub fn share_rate(mut self, share: bool) -> Self {
        self.share_rate = share;
        self.network(|network| network)
    }

    /// Sets how long a dead process holds an item or a job: 60 s by default.
    pub fn lease(mut self, term: Duration) -> Self {
        self.settings.lease = term;
        self
    }
}

/// Scraping.
impl ClientBuilder {
    /// Sets how many items a batch or stream fetches at once: 5 by default, and at least 1.
    pub fn concurrency(mut self, items: usize) -> Self {
        self.call.set_concurrency(items);
        self
    }

    /// Sets after how many failed scrapes in a row an item is skipped until a refresh: 3 by
    /// default, and 0 for never.
    pub fn max_scrape_attempts(mut self, attempts: u32) -> Self {
        self.settings.max_scrape_attempts = attempts;
        self
    }

    /// Calls `callback` with every event, as [`Client::with_progress`] does for one call.
    pub fn on_progress(mut self, callback: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        self.call.listener = Some(Listener::Plain(Arc::new(callback)));
        self
    }

    /// Adds a setting that a model looks up by its type.
    pub fn model_setting(mut self, setting: impl Any + Send + Sync) -> Self {
        self.settings.models.insert(setting);
        self
    }

    /// Builds the client. Nothing is connected to or created until it is needed.
    pub async fn build(mut self) -> Result<Client, Error> {
        self.settings.freshness.check()?;
        let stores = self.stores.open().await?;
        if stores.images.is_none() && !self.settings.images.placeholders.is_empty() {
            let problem = "a placeholder is a key in the image store, but no image store is set";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        }
        let downloader = match self.downloader.take() {
            Some(downloader) => downloader,
            None => {
                let cap = self.call.concurrency.max(HOST_CONCURRENCY);
                let mut network =
                    self.network.clone().host_concurrency(self.host_concurrency.unwrap_or(cap));
                if self.share_rate {
                    network = network.pacer(SharedRate::new(Arc::clone(&stores.jobs)));
                }
                network.build()?
            }
        };
        self.downloader = Some(downloader.clone());
        Ok(Client {
            call: Arc::new(self.call.clone()),
            shared: Arc::new(Shared {
                settings: self.settings.clone(),
                stores,
                downloader,
                flights: Default::default(),
                failures: Default::default(),
                background: Default::default(),
                placeholders: Default::default(),
                running_jobs: Default::default(),
                tally: Tally::new(),
                origin: self,
            }),
        })
    }
}

impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientBuilder")
            .field("stores", &self.stores)
            .field("network", &self.network)
            .field("freshness", &self.settings.freshness)
            .finish_non_exhaustive()
    }
}
