//! The handles to a model and to one of its items.

use std::any::TypeId;
use std::collections::BTreeSet;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use parking_lot::Mutex;
use scraped_util::redact;
use serde_json::Value;

use super::traits::{DynCatalog, DynItem, DynModel};
use crate::util::identity::item_key;
use crate::{Error, Request, Source, Url};

/// A model without its type. It is cheap to clone, and dereferences to its [`DynModel`].
///
/// Make one from a type with [`of`](Self::of), or at run time with [`new`](Self::new).
#[derive(Clone)]
pub struct AnyModel(Arc<Parts>);

struct Parts {
    id: ModelId,
    model: Box<dyn DynModel>,
    catalog: Option<Arc<dyn DynCatalog>>,
}

/// Models with the same id make the same records, so they can share work.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ModelId {
    pub(super) type_id: TypeId,
    name: &'static str,
    parser_version: u32,
    parser_fingerprint: Option<u64>,
}

impl AnyModel {
    /// A model that is made at run time. Each distinct name stays in memory until the process ends.
    pub fn new(model: impl DynModel) -> Self {
        Self::named(intern(model.name()), Box::new(model))
    }

    pub(super) fn named(name: &'static str, model: Box<dyn DynModel>) -> Self {
        let id = ModelId {
            type_id: std::any::Any::type_id(&*model),
            name,
            parser_version: model.parser_version(),
            parser_fingerprint: model.parser_fingerprint(),
        };
        let catalog = model.catalog();
        Self(Arc::new(Parts { id, model, catalog }))
    }

    /// The model's name in stored entries, settings and reports.
    pub fn name(&self) -> &'static str {
        self.0.id.name
    }

    /// The item that has this identity.
    ///
    /// # Errors
    ///
    /// Fails if no item of this model can have it.
    pub fn item(&self, identity: &Value) -> Result<AnyItem, Error> {
        Ok(self.adopt(self.0.model.item(identity)?))
    }

    /// The item behind a cache key or a page's URL, if the model can tell.
    pub fn recover(&self, key_or_url: &str) -> Option<AnyItem> {
        Some(self.adopt(self.0.model.recover(key_or_url)?))
    }

    /// The item whose request this is, if the model's items carry request options.
    pub fn item_from_request(&self, request: Request) -> Option<AnyItem> {
        Some(self.adopt(self.0.model.item_from_request(request)?))
    }

    /// The source that answers many items with one request, if the model has one.
    pub fn catalog(&self) -> Option<&Arc<dyn DynCatalog>> {
        self.0.catalog.as_ref()
    }

    /// How many of its items one request to this source answers, at most.
    pub fn items_per_request(&self, source: Source) -> usize {
        match self.catalog() {
            Some(catalog) if source == Source::Catalog => catalog.batch_size().max(1),
            _ => 1,
        }
    }

    pub(crate) fn id(&self) -> ModelId {
        self.0.id
    }

    pub(super) fn adopt(&self, item: Arc<dyn DynItem>) -> AnyItem {
        AnyItem { model: self.clone(), item, is_untrusted: false }
    }
}

/// Reports name a model by a `&'static str`.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock();
    if let Some(known) = names.get(name) {
        return known;
    }
    let leaked: &'static str = name.to_owned().leak();
    names.insert(leaked);
    leaked
}

impl Deref for AnyModel {
    type Target = dyn DynModel;

    fn deref(&self) -> &Self::Target {
        &*self.0.model
    }
}

impl fmt::Debug for AnyModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AnyModel").field(&self.name()).finish()
    }
}

/// One item of an [`AnyModel`]. It is cheap to clone, and dereferences to its [`DynItem`].
#[derive(Clone)]
pub struct AnyItem {
    model: AnyModel,
    item: Arc<dyn DynItem>,
    pub(crate) is_untrusted: bool,
}

impl AnyItem {
    /// The model that it belongs to.
    pub fn model(&self) -> &AnyModel {
        &self.model
    }

    /// Makes its request [untrusted](Request::untrusted), for an item whose host a page has chosen.
    #[must_use]
    pub fn untrusted(self) -> Self {
        Self { is_untrusted: true, ..self }
    }

    /// What stands for it in a job or a change feed.
    pub(crate) fn key(&self) -> u128 {
        item_key(self.model.name(), &self.cache_key())
    }

    /// Its URL without credentials, as records, events and errors show it.
    pub(crate) fn shown_url(&self) -> Url {
        redact::url(&self.url())
    }

    /// Attaches its identity and URL to an error.
    pub(crate) fn blame(&self, error: Error) -> Error {
        let identity = self.identity().to_value().unwrap_or_default();
        error
            .with_item(identity, self.shown_url())
            .with_item_key(self.key())
            .with_model(self.model.name())
    }
}

impl Deref for AnyItem {
    type Target = dyn DynItem;

    fn deref(&self) -> &Self::Target {
        &*self.item
    }
}

impl fmt::Debug for AnyItem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyItem")
            .field("model", &self.model.name())
            .field("url", &self.shown_url().as_str())
            .finish()
    }
}
