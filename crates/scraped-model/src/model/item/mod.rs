//! One thing to scrape, from one source.

mod group;
mod source;

use std::sync::{Arc, OnceLock};

use scraped_util::redact;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tracing::Span;

pub(crate) use self::group::{Group, Membership, form_groups};
use self::source::{CatalogSource, ItemSource, PageSource};
use crate::{AnyItem, AnyModel, AnyValue, ModelSettings, Request, Source, Url};

pub(crate) struct Item {
    /// What the caller asked for.
    pub(crate) input: AnyItem,
    pub(crate) source: Box<dyn ItemSource>,
    /// The key of its record from this source.
    pub(crate) key: String,
    pub(crate) url: Url,
    /// Its place in a catalog request, once it has one.
    pub(crate) membership: OnceLock<Membership>,
    is_repeatable: OnceLock<bool>,
}

/// The item that a stored entry belongs to.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub(crate) model: String,
    pub(crate) identity: Value,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) catalog: bool,
}

impl Item {
    pub(crate) fn from_page(input: AnyItem) -> Arc<Self> {
        Self::new(input, Box::new(PageSource))
    }

    /// `None` if its model has no catalog.
    pub(crate) fn from_catalog(input: &AnyItem) -> Option<Arc<Self>> {
        let catalog = Arc::clone(input.model().catalog()?);
        Some(Self::new(input.clone(), Box::new(CatalogSource(catalog))))
    }

    /// The item that a scrape from `source` tries first. A model without a catalog has only pages.
    pub(crate) fn from_source(input: AnyItem, source: Source) -> Arc<Self> {
        if source == Source::Catalog
            && let Some(item) = Self::from_catalog(&input)
        {
            return item;
        }
        Self::from_page(input)
    }

    fn new(input: AnyItem, source: Box<dyn ItemSource>) -> Arc<Self> {
        Arc::new(Self {
            key: source.cache_key(&input),
            url: input.shown_url(),
            input,
            source,
            membership: OnceLock::new(),
            is_repeatable: OnceLock::new(),
        })
    }

    /// The item that a scrape from `source` tries when the site refuses this one.
    pub(crate) fn fallback(&self, source: Source) -> Option<Arc<Self>> {
        if source != Source::PageThenCatalog {
            return None;
        }
        Self::from_catalog(&self.input)
    }

    pub(crate) fn model(&self) -> &AnyModel {
        self.input.model()
    }

    pub(crate) fn is_from_catalog(&self) -> bool {
        self.source.catalog().is_some()
    }

    /// Whether its data may answer in place of the page's. A catalog that lacks some items cannot
    /// say that one does not exist.
    pub(crate) fn can_stand_in(&self, data: Option<&AnyValue>) -> bool {
        let is_complete = self.source.catalog().is_none_or(|catalog| catalog.is_complete());
        is_complete || data.is_some()
    }

    /// The request for this item alone.
    pub(crate) fn request(&self, settings: &ModelSettings) -> Request {
        self.source.request(&self.input, settings)
    }

    /// Whether its request may be cached, and shared between callers.
    pub(crate) fn is_repeatable(&self, settings: &ModelSettings) -> bool {
        *self.is_repeatable.get_or_init(|| self.request(settings).is_repeatable())
    }

    pub(crate) fn owner(&self) -> Owner {
        Owner {
            model: self.model().name().to_owned(),
            identity: self.input.identity().to_value().unwrap_or_default(),
            catalog: self.is_from_catalog(),
        }
    }

    pub(crate) fn span(&self) -> Span {
        tracing::info_span!("item", model = self.model().name(), key = redact::text(&self.key))
    }
}

impl Owner {
    pub(crate) fn source(&self) -> Source {
        if self.catalog { Source::Catalog } else { Source::Page }
    }
}
