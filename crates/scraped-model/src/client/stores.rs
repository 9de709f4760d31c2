//! Which stores a client uses.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use scraped_store::{Breaker, LocalStore, Location, OpenOptions, Persistence, SharedStore, Store};
use tokio::sync::OnceCell;

use crate::Error;

const DEFAULT_DIRECTORY: &str = "cache";
const PAGES_DIRECTORY: &str = "pages";

/// A store, or where to find one.
///
/// It converts from a location as text (a path, `memory:`, `none`, `dynamodb://table`,
/// `s3://bucket/prefix`, `redis://…`, `sqlite://…`, `postgres://…`), from a path, and from any
/// [`Store`] in an `Arc`.
#[derive(Debug, Clone)]
pub struct StoreSource(Kind);

#[derive(Debug, Clone)]
enum Kind {
    Location(Result<Location, scraped_store::Error>),
    Store(SharedStore),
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

impl StoreSource {
    pub(crate) fn location(&self) -> Option<&Location> {
        if let Kind::Location(Ok(location)) = &self.0 { Some(location) } else { None }
    }

    /// The store, or `None` if it keeps nothing.
    pub(crate) async fn open(&self, options: &OpenOptions) -> Result<Option<SharedStore>, Error> {
        let store = match &self.0 {
            Kind::Location(location) => location.clone()?.open(options).await?,
            Kind::Store(store) => Arc::clone(store),
        };
        Ok((store.persistence() != Persistence::Nothing)
            .then(|| Arc::new(Breaker::new(store)) as SharedStore))
    }
}

/// Where one store is, and the store once it is open, which derived clients share.
#[derive(Debug, Clone, Default)]
pub(super) struct StoreSlot {
    source: Option<StoreSource>,
    opened: OnceCell<Option<SharedStore>>,
}

impl StoreSlot {
    pub(super) fn new(source: StoreSource) -> Self {
        Self { source: Some(source), opened: OnceCell::new() }
    }

    /// Makes a store that was not named follow its default again.
    pub(super) fn reset_if_default(&mut self) {
        if self.source.is_none() {
            self.opened.take();
        }
    }

    async fn open(
        &self,
        default: StoreSource,
        options: &OpenOptions,
    ) -> Result<Option<SharedStore>, Error> {
        let source = self.source.as_ref().unwrap_or(&default);
        self.opened.get_or_try_init(|| source.open(options)).await.cloned()
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct StoreSlots {
    pub(super) records: StoreSlot,
    pub(super) pages: StoreSlot,
    pub(super) images: StoreSlot,
    pub(super) jobs: StoreSlot,
    options: OpenOptions,
}

pub(crate) struct Stores {
    pub(crate) records: Option<SharedStore>,
    pub(crate) pages: Option<SharedStore>,
    pub(crate) images: Option<SharedStore>,
    /// Checkpoints, leases and shared rates.
    pub(crate) jobs: SharedStore,
    pub(crate) options: OpenOptions,
}

impl StoreSlots {
    /// Stores take their options when they are opened, so they will be opened again.
    pub(super) fn change_options(&mut self, change: impl FnOnce(OpenOptions) -> OpenOptions) {
        self.options = change(self.options.clone());
        for slot in [&mut self.records, &mut self.pages, &mut self.images, &mut self.jobs] {
            slot.opened.take();
        }
    }

    pub(super) async fn open(&self) -> Result<Stores, Error> {
        let location = self.records.source.as_ref().and_then(StoreSource::location);
        let directory =
            location.and_then(Location::local_dir).unwrap_or(DEFAULT_DIRECTORY.as_ref());
        let in_memory = location.filter(|location| location.is_in_memory()).cloned();
        let default_pages = in_memory.unwrap_or_else(|| directory.join(PAGES_DIRECTORY).into());

        let options = &self.options;
        let records = self.records.open(DEFAULT_DIRECTORY.into(), options).await?;
        let pages = self.pages.open(default_pages.into(), options).await?;
        let images = self.images.open("none".into(), options).await?;
        let jobs = self.jobs.open("none".into(), options).await?.or_else(|| records.clone());
        let jobs = jobs.unwrap_or_else(|| Arc::new(LocalStore::new(DEFAULT_DIRECTORY)));
        // A copy in an upper tier may be older than what another machine has written since.
        let jobs = jobs.bottom_tier().unwrap_or(jobs);
        Ok(Stores { records, pages, images, jobs, options: options.clone() })
    }
}
