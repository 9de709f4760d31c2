//! Models whose types are forgotten, so that one pass over a cache can serve them all.

use std::marker::PhantomData;
use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use scraped_store::Entry;

use super::Upkeep;
use super::reparse::{self, Rebuilt};
use crate::batch::engine;
use crate::cache::{Owner, StoredPage, record_format};
use crate::pipeline::{Item, Run, read};
use crate::{Client, Error, Lifetime, Page, ScrapedModel, Url};

pub(super) trait AnyModel: Send + Sync {
    fn name(&self) -> &'static str;
    fn lifetime(&self) -> Option<Lifetime>;
    fn caches_records(&self) -> bool;
    /// How many items one request to the catalog renews.
    fn batch_size(&self) -> usize;
    fn item(&self, owner: &Owner) -> Option<Box<dyn AnyItem>>;
    fn recover(&self, key_or_url: &str) -> Option<Box<dyn AnyItem>>;
    /// Scrapes those of the owners that are this model's.
    fn scrape(&self, run: Arc<Run>, owners: &[Owner]) -> BoxStream<'static, Result<(), Error>>;
}

pub(super) trait AnyItem: Send + Sync {
    fn owner(&self) -> Owner;
    fn url(&self) -> &Url;
    fn fetched_url(&self, client: &Client) -> Url;
    fn is_found(&self, page: &Page) -> Result<bool, Error>;
    /// Whether a scrape would take this stored record for the item's.
    fn accepts(&self, record: &Entry) -> bool;
    fn reparse(
        self: Box<Self>,
        run: Arc<Run>,
        page: StoredPage,
    ) -> BoxFuture<'static, Result<Rebuilt, Error>>;
}

pub(super) struct Erased<M>(PhantomData<fn(M)>);

impl<M> Default for Erased<M> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<M: ScrapedModel<Input: From<M::Identity>>> Erased<M> {
    fn model(owner: &Owner) -> Option<Arc<M>> {
        let identity = (owner.model == M::name()).then(|| owner.identity.clone())?;
        let identity: M::Identity = serde_json::from_value(identity).ok()?;
        Some(Arc::new(M::from_input(identity.into())))
    }
}

impl<M: ScrapedModel<Input: From<M::Identity>>> AnyModel for Erased<M> {
    fn name(&self) -> &'static str {
        M::name()
    }

    fn lifetime(&self) -> Option<Lifetime> {
        M::LIFETIME
    }

    fn caches_records(&self) -> bool {
        M::CACHE_RECORDS
    }

    fn batch_size(&self) -> usize {
        M::catalog().map_or(1, |catalog| catalog.batch_size().max(1))
    }

    fn item(&self, owner: &Owner) -> Option<Box<dyn AnyItem>> {
        let catalog = if owner.catalog { Some(M::catalog()?) } else { None };
        Some(Box::new(Item::new(Self::model(owner)?, catalog)))
    }

    fn recover(&self, key_or_url: &str) -> Option<Box<dyn AnyItem>> {
        Some(Box::new(Item::new(Arc::new(M::from_input(M::recover_input(key_or_url)?)), None)))
    }

    fn scrape(&self, run: Arc<Run>, owners: &[Owner]) -> BoxStream<'static, Result<(), Error>> {
        let entrants: Vec<_> = owners.iter().filter_map(Self::model).map(Ok).enumerate().collect();
        let outcomes =
            engine::as_they_come(Arc::clone(&run), futures::stream::iter(entrants).boxed());
        outcomes.map(move |(_, outcome)| run.settle(outcome).map(drop)).boxed()
    }
}

impl<M: ScrapedModel> AnyItem for Item<M> {
    fn owner(&self) -> Owner {
        Item::owner(self)
    }

    fn url(&self) -> &Url {
        &self.url
    }

    fn fetched_url(&self, client: &Client) -> Url {
        self.request(client).url().clone()
    }

    fn is_found(&self, page: &Page) -> Result<bool, Error> {
        read::is_found(&*self.model, page)
    }

    fn accepts(&self, record: &Entry) -> bool {
        matches!(record_format::decode(self, record), Ok(Some(_)))
    }

    fn reparse(
        self: Box<Self>,
        run: Arc<Run>,
        page: StoredPage,
    ) -> BoxFuture<'static, Result<Rebuilt, Error>> {
        reparse::one(run, Arc::from(self), page).boxed()
    }
}

impl Upkeep {
    pub(super) fn model_named(&self, name: &str) -> Option<&dyn AnyModel> {
        self.models.iter().map(Arc::as_ref).find(|model| model.name() == name)
    }

    /// The item behind a cache key or URL, if one of the models knows it.
    pub(super) fn recover(&self, key_or_url: &str) -> Option<Box<dyn AnyItem>> {
        self.models.iter().find_map(|model| model.recover(key_or_url))
    }
}
