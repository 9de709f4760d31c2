//! The one place where a [`ScrapedModel`] loses its type.

use std::any::{Any, TypeId};
use std::sync::Arc;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::Value;

use super::handles::{AnyItem, AnyModel};
use super::traits::{DynCatalog, DynItem, DynModel};
use crate::{
    AnyValue, Catalog, Error, ErrorKind, ImageRule, Lifetime, ModelSettings, Page, ParseError,
    Request, ScrapedModel, StoredData, Url, Verdict,
};

impl AnyModel {
    /// The model `M`, without its type.
    pub fn of<M: ScrapedModel<Input: From<M::Identity>>>() -> Self {
        Self::named(M::name(), Box::new(TypedModel::<M> { input_of: Some(M::Input::from) }))
    }

    /// The same for any model, but [`item`](Self::item) always fails.
    pub(crate) fn typed<M: ScrapedModel>() -> Self {
        Self::named(M::name(), Box::new(TypedModel::<M> { input_of: None }))
    }

    /// Does as [`AnyItem::of`]. If this model is `M`, the items share it, which saves memory in a
    /// long list.
    pub fn typed_item<M: ScrapedModel>(&self, input: M::Input) -> AnyItem {
        if self.id().type_id != TypeId::of::<TypedModel<M>>() {
            return AnyItem::of::<M>(input);
        }
        self.adopt(Arc::new(TypedItem(M::from_input(input))))
    }
}

impl AnyItem {
    /// The item of `M` that this input names, without its type.
    pub fn of<M: ScrapedModel>(input: M::Input) -> Self {
        AnyModel::typed::<M>().adopt(Arc::new(TypedItem(M::from_input(input))))
    }
}

struct TypedModel<M: ScrapedModel> {
    input_of: Option<fn(M::Identity) -> M::Input>,
}

impl<M: ScrapedModel> DynModel for TypedModel<M> {
    fn name(&self) -> &str {
        M::name()
    }

    fn item(&self, identity: &Value) -> Result<Arc<dyn DynItem>, Error> {
        let invalid = |problem: String| Error::new(ErrorKind::InvalidInput, problem);
        let name = M::name();
        let Some(input_of) = self.input_of else {
            return Err(invalid(format!("{name} has no input for an identity; use AnyModel::of")));
        };
        let identity = M::Identity::deserialize(identity).map_err(|cause| {
            invalid(format!("its identity is not one of {name}: {cause}")).with_source(cause)
        })?;
        Ok(Arc::new(TypedItem(M::from_input(input_of(identity)))))
    }

    fn recover(&self, key_or_url: &str) -> Option<Arc<dyn DynItem>> {
        let input = M::recover_input(key_or_url)?;
        Some(Arc::new(TypedItem(M::from_input(input))))
    }

    fn item_from_request(&self, request: Request) -> Option<Arc<dyn DynItem>> {
        let input = M::input_from_request(request)?;
        Some(Arc::new(TypedItem(M::from_input(input))))
    }

    fn parser_version(&self) -> u32 {
        M::PARSER_VERSION
    }

    fn parser_fingerprint(&self) -> Option<u64> {
        M::PARSER_FINGERPRINT
    }

    fn lifetime(&self) -> Option<Lifetime> {
        M::LIFETIME
    }

    fn images(&self) -> Option<ImageRule> {
        M::IMAGES
    }

    fn caches_records(&self) -> bool {
        M::CACHE_RECORDS
    }

    fn read_data(&self, stored: StoredData<'_>) -> serde_json::Result<AnyValue> {
        stored.read::<M::Data>().map(AnyValue::new)
    }

    fn is_usable(&self, data: &AnyValue) -> bool {
        data.downcast_ref().is_some_and(M::is_usable)
    }

    fn image_url(&self, data: &AnyValue) -> Option<Url> {
        data.downcast_ref().and_then(M::image_url)
    }

    fn is_stock_image(&self, url: &Url) -> bool {
        M::is_stock_image(url)
    }

    fn layout(&self, data: &AnyValue) -> Option<&'static str> {
        data.downcast_ref().and_then(M::layout)
    }

    fn usual_fields(&self, data: &AnyValue) -> &'static [&'static str] {
        data.downcast_ref().map_or(&[], M::usual_fields)
    }

    fn catalog(&self) -> Option<Arc<dyn DynCatalog>> {
        Some(Arc::new(TypedCatalog(M::catalog()?)))
    }
}

struct TypedItem<M>(M);

impl<M: ScrapedModel> DynItem for TypedItem<M> {
    fn identity(&self) -> AnyValue {
        AnyValue::new(self.0.identity())
    }

    fn cache_key(&self) -> String {
        self.0.cache_key()
    }

    fn url(&self) -> Url {
        self.0.url()
    }

    fn parse_html(&self, page: &Page) -> Result<AnyValue, ParseError> {
        self.0.parse_html(page).map(AnyValue::new)
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        self.0.request(settings)
    }

    fn former_url(&self) -> Option<Url> {
        self.0.former_url()
    }

    fn recognise(&self, page: &Page) -> Verdict {
        self.0.recognise(page)
    }
}

struct TypedCatalog<M: ScrapedModel>(&'static dyn Catalog<M>);

impl<M: ScrapedModel> DynCatalog for TypedCatalog<M> {
    fn batch_size(&self) -> usize {
        self.0.batch_size()
    }

    fn cache_key(&self, item: &dyn DynItem) -> String {
        self.0.cache_key(downcast(item))
    }

    fn group(&self, item: &dyn DynItem) -> String {
        self.0.group(downcast(item))
    }

    fn request(&self, items: &[&dyn DynItem], settings: &ModelSettings) -> Request {
        self.0.request(&downcast_all(items), settings)
    }

    fn split(
        &self,
        items: &[&dyn DynItem],
        reply: &Page,
    ) -> Result<Vec<Option<Bytes>>, ParseError> {
        self.0.split(&downcast_all(items), reply)
    }

    fn parse(&self, item: &dyn DynItem, part: &Page) -> Result<Option<AnyValue>, ParseError> {
        Ok(self.0.parse(downcast(item), part)?.map(AnyValue::new))
    }

    fn part_key_url(&self, item: &dyn DynItem, settings: &ModelSettings) -> Url {
        self.0.part_key_url(downcast(item), settings)
    }

    fn recognise(&self, reply: &Page) -> Verdict {
        self.0.recognise(reply)
    }

    fn is_complete(&self) -> bool {
        self.0.is_complete()
    }

    fn shared_fields(&self) -> &'static [&'static str] {
        self.0.shared_fields()
    }

    fn read_scraperator(
        &self,
        item: &dyn DynItem,
        record: &Value,
    ) -> Option<Result<AnyValue, ParseError>> {
        let data = self.0.read_scraperator(downcast(item), record)?;
        Some(data.map(AnyValue::new))
    }
}

fn downcast<M: ScrapedModel>(item: &dyn DynItem) -> &M {
    let item: &dyn Any = item;
    &item.downcast_ref::<TypedItem<M>>().expect("an item of the catalog's own model").0
}

fn downcast_all<'a, M: ScrapedModel>(items: &[&'a dyn DynItem]) -> Vec<&'a M> {
    items.iter().map(|item| downcast(*item)).collect()
}
