//! Type-erased models, so that one pass over a cache can serve them all.

use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use scraped_store::Entry;

use super::Upkeep;
use super::reparse::{self, Rebuilt};
use crate::batch::{Batch, Schedule};
use crate::format::{StoredPage, record};
use crate::item::{Item, Owner};
use crate::pipeline::Pipeline;
use crate::{Error, Lifetime, ModelSettings, Page, ScrapedModel, Url, Verdict};

type Results = BoxStream<'static, Result<(), Error>>;

#[derive(Debug, Clone, Copy)]
pub(super) struct AnyModel {
    pub(super) name: &'static str,
    pub(super) lifetime: Option<Lifetime>,
    pub(super) caches_records: bool,
    /// How many items one request to the catalog renews.
    pub(super) batch_size: usize,
    pub(super) item: fn(&Owner) -> Option<Arc<dyn AnyItem>>,
    recover: fn(&str) -> Option<Arc<dyn AnyItem>>,
    /// Scrapes those of the owners that belong to this model.
    pub(super) scrape: fn(&Batch, &[Owner]) -> Results,
}

pub(super) trait AnyItem: Send + Sync {
    fn owner(&self) -> Owner;
    fn url(&self) -> Url;
    fn fetched_url(&self, settings: &ModelSettings) -> Url;
    fn recognise(&self, page: &Page) -> Verdict;
    /// Whether a scrape would take this stored record for the item's.
    fn accepts(&self, entry: &Entry) -> bool;
    fn reparse(
        self: Arc<Self>,
        pipeline: Arc<Pipeline>,
        page: StoredPage,
    ) -> BoxFuture<'static, Result<Rebuilt, Error>>;
}

impl AnyModel {
    pub(super) fn of<M: ScrapedModel<Input: From<M::Identity>>>() -> Self {
        Self {
            name: M::name(),
            lifetime: M::LIFETIME,
            caches_records: M::CACHE_RECORDS,
            batch_size: M::catalog().map_or(1, |catalog| catalog.batch_size().max(1)),
            item: |owner| {
                let catalog = if owner.catalog { Some(M::catalog()?) } else { None };
                Some(Item::new(model_of::<M>(owner)?, catalog))
            },
            recover: |text| Some(Item::new(Arc::new(M::from_input(M::recover_input(text)?)), None)),
            scrape: |batch, owners| {
                let models: Vec<_> = owners.iter().filter_map(model_of::<M>).map(Ok).collect();
                let results = batch.run(Schedule::OnArrival, futures::stream::iter(models).boxed());
                results.map(|(_, result)| result.map(drop)).boxed()
            },
        }
    }
}

fn model_of<M: ScrapedModel<Input: From<M::Identity>>>(owner: &Owner) -> Option<Arc<M>> {
    let identity = (owner.model == M::name()).then(|| owner.identity.clone())?;
    let identity: M::Identity = serde_json::from_value(identity).ok()?;
    Some(Arc::new(M::from_input(identity.into())))
}

impl<M: ScrapedModel> AnyItem for Item<M> {
    fn owner(&self) -> Owner {
        Item::owner(self)
    }

    fn url(&self) -> Url {
        self.url.clone()
    }

    fn fetched_url(&self, settings: &ModelSettings) -> Url {
        self.request(settings).url().clone()
    }

    fn recognise(&self, page: &Page) -> Verdict {
        self.model.recognise(page)
    }

    fn accepts(&self, entry: &Entry) -> bool {
        matches!(record::decode(self, entry), Ok(Some(_)))
    }

    fn reparse(
        self: Arc<Self>,
        pipeline: Arc<Pipeline>,
        page: StoredPage,
    ) -> BoxFuture<'static, Result<Rebuilt, Error>> {
        reparse::reparse_item(pipeline, self, page).boxed()
    }
}

impl Upkeep {
    pub(super) fn model_named(&self, name: &str) -> Option<&AnyModel> {
        self.models.iter().find(|model| model.name == name)
    }

    /// The item behind a cache key or URL, if one of the models knows it.
    pub(super) fn recover(&self, key_or_url: &str) -> Option<Arc<dyn AnyItem>> {
        self.models.iter().find_map(|model| (model.recover)(key_or_url))
    }
}
