//! The settings, stores and connections that scrapes share.

mod builder;
mod calls;
mod health;
mod jobs;
mod network;
mod stores;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use scraped_fetch::Downloader;

pub use self::builder::ClientBuilder;
use self::calls::CallOptions;
pub use self::health::StoreHealth;
pub use self::stores::StoreSource;
pub(crate) use self::stores::Stores;
use crate::changes::Feeds;
use crate::engine::batch::Batch;
use crate::engine::cache::{Cache, CacheSettings, Dictionaries, Keys};
use crate::engine::coordination::Coordinator;
use crate::engine::download::Downloads;
use crate::engine::format::PageLimits;
use crate::engine::images::Images;
use crate::engine::pipeline::Pipeline;
use crate::engine::report::{Counters, Reporter};
use crate::job::{Assignment, Attempt, Checks, Jobs, RunningJobs};
use crate::{Error, Record, Request, ScrapedModel, Summary, WebPage, defaults};

/// Every setting, store and connection of a scrape. Clones share them all.
///
/// The `with_` methods give a client for one call or a few, at the cost of a clone.
///
/// ```no_run
/// # use scraped_model::{Client, ScrapedModel, WebPage};
/// # async fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let client = Client::builder().cache("/var/cache/shop").rate(1.0).build().await?;
/// let record = WebPage::scrape(&client.with_refresh(true), "https://shop.example/".parse()?).await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Client {
    shared: Arc<Shared>,
    call: Arc<CallOptions>,
}

struct Shared {
    stores: Stores,
    cache_settings: Arc<CacheSettings>,
    keys: Arc<Keys>,
    dictionaries: Arc<Dictionaries>,
    downloader: Downloader,
    images: Images,
    coordinator: Arc<Coordinator>,
    jobs: Arc<Jobs>,
    running_jobs: Arc<RunningJobs>,
    feeds: Arc<Feeds>,
    counters: Arc<Counters>,
    /// What this client was built from, with its stores and downloader opened.
    builder: ClientBuilder,
}

impl Client {
    /// A client with the default settings, which caches under `cache/`.
    ///
    /// # Errors
    ///
    /// Fails if a proxy variable is not valid.
    pub async fn new() -> Result<Self, Error> {
        Self::builder().build().await
    }

    /// Starts from the default settings.
    pub fn builder() -> ClientBuilder {
        ClientBuilder::default()
    }

    /// Starts from this client's settings, for a model that needs other stores or lifetimes.
    ///
    /// The new client shares this one's connections, browser and rate limits, unless it is given
    /// a setting of the network. It shares the stores too, unless it is given another
    /// [`max_bytes`](ClientBuilder::max_bytes) or AWS region: they are then opened again, and a
    /// `memory:` store starts empty.
    pub fn to_builder(&self) -> ClientBuilder {
        ClientBuilder { call: CallOptions::clone(&self.call), ..self.shared.builder.clone() }
    }

    /// An alias of [`to_builder`](Self::to_builder).
    pub fn derive(&self) -> ClientBuilder {
        self.to_builder()
    }

    /// Gets any URL through the page cache. It is short for [`WebPage::scrape`](WebPage).
    ///
    /// # Errors
    ///
    /// Fails as [`ScrapedModel::scrape`](crate::ScrapedModel::scrape) does.
    pub async fn page(&self, request: impl Into<Request>) -> Result<Record<WebPage>, Error> {
        WebPage::scrape(self, request.into()).await
    }

    /// The downloader that it fetches with, for what needs no cache.
    pub fn downloader(&self) -> &Downloader {
        &self.shared.downloader
    }

    /// Where checkpoints and leases are kept. It is for `scraped-queue`, and no part of the public API.
    #[doc(hidden)]
    pub fn job_store(&self) -> &scraped_store::SharedStore {
        &self.shared.stores.jobs
    }

    /// The counts of all that this client and its clones have done.
    pub fn summary(&self) -> Summary {
        self.shared.counters.summary()
    }

    /// Waits for the refreshes that run in the background. Unlike [`close`](Self::close), it leaves
    /// the browser open for the clients that share it.
    pub async fn finish_refreshes(&self) {
        self.shared.coordinator.background.finish().await;
    }

    /// Waits for refreshes in the background, and closes the browser.
    pub async fn close(&self) {
        self.finish_refreshes().await;
        self.shared.downloader.close().await;
    }
}

/// The parts that the layers below are given.
impl Client {
    pub(crate) fn pipeline(&self) -> Pipeline {
        self.pipeline_with(self.reporter())
    }

    pub(crate) fn batch(&self) -> Batch {
        let pipeline = self.pipeline_with(self.reporter().for_batch());
        Batch::new(pipeline, self.call.batch.clone())
    }

    pub(crate) fn checks(&self) -> Checks {
        Checks { floors: self.call.floors.clone(), ..Checks::default() }
    }

    /// What this client's options ask of a stream of the model.
    pub(crate) fn assignment(&self, model: &'static str) -> Assignment {
        Assignment {
            model,
            job: self.call.job.clone(),
            run_id: None,
            checks: self.checks(),
            checks_by_model: BTreeMap::new(),
            form: String::new(),
        }
    }

    pub(crate) fn attempt(&self, assignment: Assignment, batch: &Batch) -> Arc<Attempt> {
        let jobs = Arc::clone(&self.shared.jobs);
        let running = Arc::clone(&self.shared.running_jobs);
        Attempt::new(assignment, jobs, running, Arc::clone(&batch.pipeline.reporter))
    }

    pub(crate) fn feeds(&self) -> &Arc<Feeds> {
        &self.shared.feeds
    }

    pub(crate) fn stores(&self) -> &Stores {
        &self.shared.stores
    }

    fn reporter(&self) -> Reporter {
        Reporter::new(Arc::clone(&self.shared.counters), self.call.listener.clone())
    }

    fn pipeline_with(&self, reporter: Reporter) -> Pipeline {
        let Shared { stores, downloader, builder, .. } = &*self.shared;
        let call = &*self.call;
        let reporter = Arc::new(reporter);
        let downloader = downloader.clone();
        let max_bytes = downloader.max_bytes();
        let max_depth = downloader.max_depth();
        let cache = Cache {
            records: stores.records.clone().filter(|_| call.uses_caches()),
            pages: stores.pages.clone().filter(|_| call.uses_caches()),
            settings: Arc::clone(&self.shared.cache_settings),
            keys: Arc::clone(&self.shared.keys),
            dictionaries: Arc::clone(&self.shared.dictionaries),
            model_settings: builder.models.clone(),
            limits: PageLimits { max_bytes, max_depth },
            mode: call.cache_mode(),
            lifetime: call.lifetime,
            strict: call.strict,
            reporter: Arc::clone(&reporter),
        };
        let enabled = if call.offline { Some(false) } else { call.images };
        Pipeline {
            cache,
            downloads: Downloads::new(downloader, Arc::clone(&reporter)),
            images: Images { enabled, strict: call.strict, ..self.shared.images.clone() },
            coordinator: Arc::clone(&self.shared.coordinator),
            reporter,
            source: call.source,
            insists_on_source: call.insists_on_source,
            max_attempts: call.max_scrape_attempts.unwrap_or(defaults::MAX_SCRAPE_ATTEMPTS),
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Client").field(&self.to_builder()).finish()
    }
}
