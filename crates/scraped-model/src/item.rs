//! One thing to scrape, from one source.

use std::sync::{Arc, OnceLock};

use scraped_util::redact;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::OnceCell;
use tracing::Span;

use crate::identity::item_key;
use crate::{Catalog, Error, ErrorKind, ModelSettings, Page, Request, ScrapedModel, Source, Url};

pub(crate) struct Item<M: ScrapedModel> {
    pub(crate) model: Arc<M>,
    /// Set if the record comes from the catalog instead of the item's page.
    pub(crate) catalog: Option<&'static dyn Catalog<M>>,
    pub(crate) key: String,
    pub(crate) url: Url,
    /// The items that share its catalog request, and its index among them.
    pub(crate) group: OnceLock<(Arc<Group<M>>, usize)>,
    is_repeatable: OnceLock<bool>,
}

/// Items that share one catalog request.
pub(crate) struct Group<M> {
    pub(crate) members: Vec<Arc<M>>,
    /// Each member's part of the reply, fetched by the first member that needs it.
    pub(crate) parts: OnceCell<Vec<Result<Page, Error>>>,
}

/// The item that a stored entry belongs to, in a form that does not depend on its type.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub(crate) model: String,
    pub(crate) identity: Value,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) catalog: bool,
}

impl<M: ScrapedModel> Item<M> {
    pub(crate) fn new(model: Arc<M>, catalog: Option<&'static dyn Catalog<M>>) -> Arc<Self> {
        let key = catalog.map_or_else(|| model.cache_key(), |catalog| catalog.cache_key(&model));
        let url = redact::url(&model.url());
        Arc::new(Self {
            model,
            catalog,
            key,
            url,
            group: OnceLock::new(),
            is_repeatable: OnceLock::new(),
        })
    }

    pub(crate) fn from_source(model: Arc<M>, source: Source) -> Result<Arc<Self>, Error> {
        if source == Source::Catalog && M::catalog().is_none() {
            let problem = format!("{} has no catalog; use the source \"page\"", M::name());
            return Err(error_for(&*model, Error::new(ErrorKind::InvalidInput, problem)));
        }
        Ok(Self::new(model, M::catalog().filter(|_| source == Source::Catalog)))
    }

    /// The request for this item alone.
    pub(crate) fn request(&self, settings: &ModelSettings) -> Request {
        match self.catalog {
            Some(catalog) => catalog.request(&[&self.model], settings),
            None => self.model.request(settings),
        }
    }

    /// Whether its request may be cached, and shared between callers.
    pub(crate) fn is_repeatable(&self, settings: &ModelSettings) -> bool {
        *self.is_repeatable.get_or_init(|| self.request(settings).is_repeatable())
    }

    pub(crate) fn owner(&self) -> Owner {
        let identity = serde_json::to_value(self.model.identity()).unwrap_or_default();
        Owner { model: M::name().to_owned(), identity, catalog: self.catalog.is_some() }
    }

    pub(crate) fn span(&self) -> Span {
        tracing::info_span!("item", model = M::name(), key = redact::text(&self.key))
    }
}

/// Attaches the item's identity and URL to an error.
pub(crate) fn error_for<M: ScrapedModel>(model: &M, error: Error) -> Error {
    let identity = serde_json::to_value(model.identity()).unwrap_or_default();
    let key = item_key(M::name(), &model.cache_key());
    error.with_item(identity, redact::url(&model.url())).with_item_key(key)
}
