//! Which stores a client uses.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scraped_store::{Breaker, LocalStore, Location, OpenOptions, SharedStore, Store};

use crate::Error;

const DEFAULT_DIRECTORY: &str = "cache";
const PAGES_DIRECTORY: &str = "pages";

/// A store, or where to find one.
///
/// It converts from a location as text (a path, `memory:`, `none`, `dynamodb://table`,
/// `s3://bucket/prefix`, `redis://…`, `sqlite://…`, `postgres://…`), from a path, and from any
/// [`Store`] in an `Arc`.
#[derive(Clone)]
pub struct StoreSource(Kind);

#[derive(Clone)]
enum Kind {
    Location(Result<Location, scraped_store::Error>),
    Store(SharedStore),
    /// Already behind its breaker, as a derived client inherits it.
    Opened(Option<SharedStore>),
}

impl From<&str> for StoreSource {
    fn from(location: &str) -> Self {
        Self(Kind::Location(location.parse()))
    }
}

impl From<String> for StoreSource {
    fn from(location: String) -> Self {
        location.as_str().into()
    }
}

impl From<&String> for StoreSource {
    fn from(location: &String) -> Self {
        location.as_str().into()
    }
}

impl From<Location> for StoreSource {
    fn from(location: Location) -> Self {
        Self(Kind::Location(Ok(location)))
    }
}

impl From<&Path> for StoreSource {
    fn from(directory: &Path) -> Self {
        Location::from(directory).into()
    }
}

impl From<PathBuf> for StoreSource {
    fn from(directory: PathBuf) -> Self {
        Location::from(directory).into()
    }
}

impl From<SharedStore> for StoreSource {
    fn from(store: SharedStore) -> Self {
        Self(Kind::Store(store))
    }
}

impl<S: Store> From<Arc<S>> for StoreSource {
    fn from(store: Arc<S>) -> Self {
        Self(Kind::Store(store))
    }
}

impl fmt::Debug for StoreSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Location(location) => location.fmt(f),
            Kind::Store(store) => store.fmt(f),
            Kind::Opened(store) => store.fmt(f),
        }
    }
}

impl StoreSource {
    pub(crate) fn location(&self) -> Option<&Location> {
        if let Kind::Location(Ok(location)) = &self.0 { Some(location) } else { None }
    }

    /// The store, or `None` if it keeps nothing.
    pub(crate) async fn open(&self, options: &OpenOptions) -> Result<Option<SharedStore>, Error> {
        let store = match &self.0 {
            Kind::Opened(store) => return Ok(store.clone()),
            Kind::Location(location) => location.clone()?.open(options).await?,
            Kind::Store(store) => Arc::clone(store),
        };
        Ok((store.name() != "none").then(|| Arc::new(Breaker::new(store)) as SharedStore))
    }
}

/// The stores as they were asked for.
#[derive(Debug, Clone, Default)]
pub(super) struct StoreSources {
    pub(super) records: Option<StoreSource>,
    pub(super) pages: Option<StoreSource>,
    /// Otherwise the pages follow the records, in a derived client too.
    pub(super) pages_were_named: bool,
    pub(super) images: Option<StoreSource>,
    pub(super) jobs: Option<StoreSource>,
    pub(super) options: OpenOptions,
}

pub(crate) struct Stores {
    pub(crate) records: Option<SharedStore>,
    pub(crate) pages: Option<SharedStore>,
    pub(crate) images: Option<SharedStore>,
    /// Checkpoints, leases and shared rates.
    pub(crate) jobs: SharedStore,
    pub(crate) options: OpenOptions,
}

impl StoreSources {
    /// Opens the stores, and keeps them in place of their sources for derived clients to share.
    pub(super) async fn open(&mut self) -> Result<Stores, Error> {
        let directory = self.records.as_ref().and_then(|records| records.location()?.local_dir());
        let pages_directory = directory.unwrap_or(DEFAULT_DIRECTORY.as_ref()).join(PAGES_DIRECTORY);
        let records_in_memory = self.records.as_ref().and_then(StoreSource::location)
            == "memory:".parse().ok().as_ref();
        let default_pages =
            if records_in_memory { "memory:".into() } else { pages_directory.into() };

        let options = &self.options;
        let open = async |source: &mut Option<StoreSource>, default: StoreSource| {
            let store = source.as_ref().unwrap_or(&default).open(options).await?;
            *source = Some(StoreSource(Kind::Opened(store.clone())));
            Ok::<_, Error>(store)
        };
        let records = open(&mut self.records, DEFAULT_DIRECTORY.into()).await?;
        let pages = open(&mut self.pages, default_pages).await?;
        let images = open(&mut self.images, "none".into()).await?;
        let jobs = (open(&mut self.jobs, "none".into()).await?.or_else(|| records.clone()))
            .unwrap_or_else(|| Arc::new(LocalStore::new(DEFAULT_DIRECTORY)));
        Ok(Stores { records, pages, images, jobs, options: options.clone() })
    }
}
