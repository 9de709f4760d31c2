//! A record without its model's type, as the pipeline makes it.

use derive_where::derive_where;
use jiff::Timestamp;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::json::{ImageFields, RecordView, is_own_field, unwritable};
use super::{FieldFlags, Provenance, Record, is_found};
use crate::model::item::Item;
use crate::util::identity::identity_key;
use crate::{AnyItem, AnyModel, AnyValue, Clock, Error, Page, ScrapedModel, Url};

/// A [`Record`] without its model's type. It serialises to the same JSON.
#[derive(Clone)]
#[derive_where(Debug)]
#[non_exhaustive]
pub struct AnyRecord {
    /// What names the item.
    pub identity: AnyValue,
    /// The address of the item's page.
    pub url: Url,
    /// What was read, or `None` if the item does not exist.
    pub data: Option<AnyValue>,
    /// Whether it came from a cache, with no request.
    pub cache_hit: bool,
    /// Whether it is served although it has expired.
    pub stale: bool,
    /// The HTTP status of the page.
    pub response_code: u16,
    /// When the page was fetched.
    pub cached_at: Timestamp,
    /// The key of the item's image in the image store.
    pub image_s3_key: Option<String>,
    /// Whether the image is a placeholder, where that is known.
    pub image_is_placeholder: Option<bool>,
    pub(crate) model: AnyModel,
    #[derive_where(skip)]
    pub(crate) provenance: Provenance,
    /// Its item's key. A record that was read from JSON has none.
    #[derive_where(skip)]
    key: Option<u128>,
    /// Set when a scrape hands it out, unless its fields say nothing of the site.
    #[derive_where(skip)]
    pub(crate) field_flags: Option<FieldFlags>,
}

impl AnyRecord {
    /// Reads a page that you already have. A block or a wrong page is an error, as in a scrape.
    ///
    /// # Errors
    ///
    /// Fails if the page is a block or another page, or if the parser rejects it.
    pub fn from_page(item: &AnyItem, page: &Page) -> Result<Self, Error> {
        let read = || {
            let found = is_found(page, item.recognise(page))?;
            Self::parse(&Item::from_page(item.clone()), page, found, Clock::default().now())
        };
        read().map_err(|error| item.blame(error))
    }

    /// The model that it belongs to.
    pub fn model(&self) -> &AnyModel {
        &self.model
    }

    /// Whether the site said that the item does not exist.
    pub fn not_found(&self) -> bool {
        self.data.is_none()
    }

    /// The address of the item's image, if its model names one.
    pub fn image_url(&self) -> Option<Url> {
        self.model.image_url(self.data.as_ref()?)
    }

    /// The record as one line of JSON.
    ///
    /// # Errors
    ///
    /// Fails only if the model's identity or data cannot be written as JSON.
    pub fn to_json(&self) -> Result<String, Error> {
        self.view().write().map_err(|cause| self.unwritable(cause))
    }

    /// The record with its type again, or `None` if its identity or data are not those of `M`.
    pub fn downcast<M: ScrapedModel>(self) -> Option<Record<M>> {
        let data = match self.data {
            Some(data) => Some(data.downcast()?),
            None => None,
        };
        Some(Record {
            identity: self.identity.downcast()?,
            url: self.url,
            data,
            cache_hit: self.cache_hit,
            stale: self.stale,
            response_code: self.response_code,
            cached_at: self.cached_at,
            image_s3_key: self.image_s3_key,
            image_is_placeholder: self.image_is_placeholder,
            provenance: self.provenance,
            key: self.key,
            field_flags: self.field_flags,
        })
    }

    /// [`downcast`](Self::downcast) for a record that is known to come from an item of `M`.
    pub(crate) fn into_typed<M: ScrapedModel>(self) -> Record<M> {
        self.downcast().expect("a record of the item's own model")
    }

    /// The item's record by the current parser, with status 200.
    pub(crate) fn new(item: &Item, data: Option<AnyValue>, cached_at: Timestamp) -> Self {
        let model = item.model();
        let image = data.as_ref().and_then(|data| model.image_url(data));
        let is_stock_image = image.is_some_and(|url| model.is_stock_image(&url));
        Self {
            identity: item.input.identity(),
            url: item.url.clone(),
            data,
            cache_hit: false,
            stale: false,
            response_code: 200,
            cached_at,
            image_s3_key: None,
            image_is_placeholder: is_stock_image.then_some(true),
            model: model.clone(),
            provenance: Provenance {
                from_catalog: item.is_from_catalog(),
                parser: model.parser_version(),
            },
            key: Some(item.input.key()),
            field_flags: None,
        }
    }

    pub(crate) fn parse(
        item: &Item,
        page: &Page,
        found: bool,
        fetched_at: Timestamp,
    ) -> Result<Self, Error> {
        let data = if found { item.source.parse(&item.input, page) } else { Ok(None) };
        let data = data.map_err(|error| error.at(&item.url, page.status()))?;
        Ok(Self { response_code: page.status(), ..Self::new(item, data, fetched_at) })
    }

    pub(crate) fn view(&self) -> RecordView<'_> {
        RecordView {
            identity: self.identity.json(),
            url: &self.url,
            data: self.data.as_ref().map(AnyValue::json),
            cache_hit: self.cache_hit,
            stale: self.stale,
            response_code: self.response_code,
            cached_at: self.cached_at,
            image: self.model.images().map(|_| ImageFields {
                key: self.image_s3_key.as_deref(),
                is_placeholder: self.image_is_placeholder,
            }),
        }
    }

    pub(crate) fn unwritable(&self, cause: serde_json::Error) -> Error {
        unwritable(&self.url, cause)
    }
}

/// What jobs, change feeds and runs ask of a record.
impl AnyRecord {
    /// What stands for the item in a job or a feed.
    pub(crate) fn key(&self) -> u128 {
        self.key.unwrap_or_else(|| identity_key(self.model.name(), &self.identity_json()))
    }

    pub(crate) fn identity_json(&self) -> String {
        json_text(&self.identity)
    }

    pub(crate) fn identity_value(&self) -> Value {
        self.identity.to_value().unwrap_or_default()
    }

    /// The fields that a page and the catalog give alike.
    pub(crate) fn shared_fields(&self) -> &'static [&'static str] {
        self.model.catalog().map_or(&[], |catalog| catalog.shared_fields())
    }

    /// Whether the name is one that the record adds to its data, such as `cached_at`.
    pub(crate) fn is_own_field(&self, name: &str) -> bool {
        is_own_field(self.model.images().is_some(), name)
    }

    pub(crate) fn to_value(&self) -> Result<Value, Error> {
        self.view().to_value().map_err(|cause| self.unwritable(cause))
    }

    /// The identity and the data as one JSON array.
    pub(crate) fn content_json(&self) -> String {
        let data = self.data.as_ref().map_or_else(|| "null".to_owned(), json_text);
        format!("[{},{data}]", self.identity_json())
    }
}

fn json_text(value: &AnyValue) -> String {
    let json = value.json().to_raw_json();
    json.map(|json| Box::<str>::from(json).into_string()).unwrap_or_default()
}

impl<M: ScrapedModel> From<Record<M>> for AnyRecord {
    fn from(record: Record<M>) -> Self {
        Self {
            identity: AnyValue::new(record.identity),
            url: record.url,
            data: record.data.map(AnyValue::new),
            cache_hit: record.cache_hit,
            stale: record.stale,
            response_code: record.response_code,
            cached_at: record.cached_at,
            image_s3_key: record.image_s3_key,
            image_is_placeholder: record.image_is_placeholder,
            model: AnyModel::typed::<M>(),
            provenance: record.provenance,
            key: record.key,
            field_flags: record.field_flags,
        }
    }
}

impl Serialize for AnyRecord {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.view().to_value().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}
