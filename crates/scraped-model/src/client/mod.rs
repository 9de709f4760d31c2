//! The settings, stores and connections that scrapes share.

mod builder;
mod calls;
mod network;
mod stores;

use std::fmt;
use std::sync::Arc;

use scraped_fetch::Downloader;

pub use self::builder::ClientBuilder;
pub(crate) use self::builder::Settings;
pub(crate) use self::calls::Call;
pub use self::stores::StoreSource;
pub(crate) use self::stores::Stores;
use crate::images::Placeholders;
use crate::job::RunningJobs;
use crate::pipeline::{Background, Failures, Flights};
use crate::report::Tally;
use crate::upkeep::Upkeep;
use crate::{Error, ModelSettings, Record, Request, ScrapedModel, Summary, WebPage};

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
    pub(crate) shared: Arc<Shared>,
    pub(crate) call: Arc<Call>,
}

pub(crate) struct Shared {
    pub(crate) settings: Settings,
    pub(crate) stores: Stores,
    pub(crate) downloader: Downloader,
    pub(crate) flights: Flights,
    pub(crate) failures: Failures,
    pub(crate) background: Background,
    pub(crate) placeholders: Placeholders,
    pub(crate) running_jobs: RunningJobs,
    pub(crate) tally: Tally,
    origin: ClientBuilder,
}

impl Client {
    /// A client with the default settings, which caches under `cache/`.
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
    /// a setting of the network.
    pub fn derive(&self) -> ClientBuilder {
        ClientBuilder { call: Call::clone(&self.call), ..self.shared.origin.clone() }
    }

    /// Gets any URL through the page cache. It is short for [`WebPage::scrape`](WebPage).
    pub async fn page(&self, request: impl Into<Request>) -> Result<Record<WebPage>, Error> {
        WebPage::scrape(self, request.into()).await
    }

    /// Lists, clears, rebuilds and warms the caches.
    pub fn upkeep(&self) -> Upkeep {
        Upkeep::new(self.clone())
    }

    /// The counts of all that this client and its clones have done.
    pub fn summary(&self) -> Summary {
        self.shared.tally.summary()
    }

    pub(crate) fn model_settings(&self) -> &ModelSettings {
        &self.shared.settings.models
    }

    /// For scraped-queue, whose clients share a browser that is not theirs to close.
    #[doc(hidden)]
    pub async fn finish_refreshes(&self) {
        self.shared.background.finish().await;
    }

    /// Waits for refreshes in the background, and closes the browser.
    pub async fn close(&self) {
        self.finish_refreshes().await;
        self.shared.downloader.close().await;
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("records", &self.shared.stores.records)
            .field("pages", &self.shared.stores.pages)
            .field("call", &self.call)
            .finish_non_exhaustive()
    }
}
