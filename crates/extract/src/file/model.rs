//! A model from a file, as the pipeline uses it.

use std::fmt;
use std::sync::{Arc, OnceLock};

use schemars::Schema;
use schemars::consts::meta_schemas::DRAFT2020_12;
use scraped_model::{
    AnyItem, AnyModel, AnyValue, DynItem, DynModel, Error, Lifetime, ModelSettings, Page,
    ParseError, Request, Url, Verdict,
};
use serde_json::Value;

use super::definition::Definition;
use crate::model::ModelPlan;
use crate::plan::Shape;
use crate::reading::{read_object, read_page};

/// A model that [`ModelFiles`](super::ModelFiles) has loaded. It is cheap to clone.
#[derive(Clone)]
pub struct FileModel {
    definition: Arc<Definition>,
    model: AnyModel,
}

impl FileModel {
    pub(super) fn new(definition: Definition) -> Self {
        let definition = Arc::new(definition);
        let model = Model { definition: Arc::clone(&definition), usual_fields: OnceLock::new() };
        Self { definition, model: AnyModel::new(model) }
    }

    /// The name of its table.
    pub fn name(&self) -> &'static str {
        self.model.name()
    }

    /// The model, for lists, streams, queues, a server and the upkeep of caches.
    pub fn as_any(&self) -> &AnyModel {
        &self.model
    }

    /// The item that an input names: a URL, or the bare value if the model's `url` has one name.
    ///
    /// # Errors
    ///
    /// Fails if the input does not fit the model, and says which inputs do.
    pub fn item(&self, input: &str) -> Result<AnyItem, Error> {
        let address = &self.plan().address;
        let values = address.read(input).map_err(|problem| Error::invalid_input(input, problem))?;
        self.model.item(&address.identity(&values))
    }

    /// The JSON Schema of its records, with their properties in the order of output.
    pub fn schema(&self) -> Schema {
        let identity = self.plan().address.identity_schema();
        let data = Schema::try_from(self.definition.data_schema.clone()).unwrap_or_default();
        let mut schema = self.model.record_schema(identity, data);
        schema.insert("$schema".to_owned(), DRAFT2020_12.into());
        schema.insert("title".to_owned(), self.name().into());
        schema
    }

    #[doc(hidden)]
    pub fn plan(&self) -> &ModelPlan {
        &self.definition.plan
    }
}

impl fmt::Debug for FileModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FileModel").field(&self.name()).finish()
    }
}

struct Model {
    definition: Arc<Definition>,
    usual_fields: OnceLock<&'static [&'static str]>,
}

impl Model {
    fn item_of(&self, values: Vec<String>) -> Arc<dyn DynItem> {
        Arc::new(Item { definition: Arc::clone(&self.definition), values })
    }
}

impl DynModel for Model {
    fn name(&self) -> &str {
        &self.definition.plan.address.name
    }

    fn item(&self, identity: &Value) -> Result<Arc<dyn DynItem>, Error> {
        Ok(self.item_of(self.definition.plan.address.values_of(identity)?))
    }

    fn recover(&self, key_or_url: &str) -> Option<Arc<dyn DynItem>> {
        Some(self.item_of(self.definition.plan.address.recover(key_or_url)?))
    }

    fn parser_fingerprint(&self) -> Option<u64> {
        Some(self.definition.fingerprint)
    }

    fn lifetime(&self) -> Option<Lifetime> {
        self.definition.lifetime
    }

    /// Reports name fields by `&'static str`, so these stay in memory once a record is read.
    fn usual_fields(&self, _: &AnyValue) -> &'static [&'static str] {
        self.usual_fields.get_or_init(|| {
            let fields = self.definition.plan.fields.fields().iter();
            let usual = fields.filter(|field| matches!(field.shape, Shape::Required | Shape::List));
            usual.map(|field| &*field.key.clone().leak()).collect::<Vec<_>>().leak()
        })
    }
}

struct Item {
    definition: Arc<Definition>,
    values: Vec<String>,
}

impl DynItem for Item {
    fn identity(&self) -> AnyValue {
        AnyValue::new(self.definition.plan.address.identity(&self.values))
    }

    fn cache_key(&self) -> String {
        self.definition.plan.address.cache_key(&self.values)
    }

    fn url(&self) -> Url {
        self.definition.plan.address.url(&self.values)
    }

    fn parse_html(&self, page: &Page) -> Result<AnyValue, ParseError> {
        read_page(&self.definition.plan.fields, page, read_object).map(AnyValue::new)
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        self.definition.plan.request(&self.values, settings)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        self.definition.plan.recognise(&self.values, page, Verdict::of)
    }
}
