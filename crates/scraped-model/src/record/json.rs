//! A record as one flat JSON object, and back.

use jiff::Timestamp;
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::{Provenance, Record};
use crate::util::identity::identity_fields;
use crate::util::json::{Fields, JsonValue, Unparsed, field_names};
use crate::{Error, ErrorKind, ScrapedModel, Url};

/// Whether a record, in output or in a store, keeps the name for itself.
pub(crate) fn is_own_field(has_images: bool, name: &str) -> bool {
    match name {
        "cache_hit" | "stale" | "not_found" | "response_code" | "cached_at" | "_scraped" => true,
        "image_s3_key" | "image_is_placeholder" => has_images,
        _ => false,
    }
}

fn is_taken(has_images: bool, identity: &Value, name: &str) -> bool {
    is_own_field(has_images, name)
        || name == "url"
        || identity_fields(identity).any(|(own, _)| own == name)
}

/// Whether the data is known to have this field, so that it can be read back from the identity's.
fn may_repeat(data_fields: Option<&[&str]>, name: &str) -> bool {
    name != "url" && data_fields.is_some_and(|names| names.contains(&name))
}

pub(super) fn unwritable(url: &Url, cause: serde_json::Error) -> Error {
    Error::at(ErrorKind::Parse, url, format!("the record cannot be written as JSON: {cause}"))
}

/// What is written of a record, with or without its type.
pub(crate) struct RecordView<'a> {
    pub(super) identity: &'a dyn JsonValue,
    pub(super) url: &'a Url,
    pub(super) data: Option<&'a dyn JsonValue>,
    pub(super) cache_hit: bool,
    pub(super) stale: bool,
    pub(super) response_code: u16,
    pub(super) cached_at: Timestamp,
    /// `None` for a model without images.
    pub(super) image: Option<ImageFields<'a>>,
}

pub(super) struct ImageFields<'a> {
    pub(super) key: Option<&'a str>,
    pub(super) is_placeholder: Option<bool>,
}

impl RecordView<'_> {
    pub(super) fn write(&self) -> serde_json::Result<String> {
        let identity = self.identity.to_json_value()?;
        let data_json = self.data.map(JsonValue::to_raw_json).transpose()?;
        let mut fields = match (self.data, &data_json) {
            (Some(data), Some(json)) => Fields::of_data(data, json)?,
            _ => Fields::empty(),
        };
        // Data often repeats the identity, which then need not be said twice.
        fields.retain(|name, value| {
            let Some((_, own)) = identity_fields(&identity).find(|(own, _)| *own == name) else {
                return true;
            };
            let is_repeat = may_repeat(self.data.and_then(JsonValue::field_names), name)
                && value.parse_json::<Value>().is_ok_and(|value| value == *own);
            !is_repeat
        });
        fields.move_aside(|name| is_taken(self.image.is_some(), &identity, name));

        let data_size = data_json.as_ref().map_or(0, |json| json.get().len());
        let mut json = Vec::with_capacity(data_size + 256);
        let mut serializer = serde_json::Serializer::new(&mut json);
        let mut map = serializer.serialize_map(None)?;
        for (name, value) in identity_fields(&identity).filter(|(name, _)| *name != "url") {
            map.serialize_entry(name, value)?;
        }
        map.serialize_entry("url", self.url)?;
        map.serialize_entry("cache_hit", &self.cache_hit)?;
        if self.stale {
            map.serialize_entry("stale", &true)?;
        }
        self.write_body(&fields, &mut map)?;
        map.end()?;
        String::from_utf8(json).map_err(serde::ser::Error::custom)
    }

    pub(super) fn to_value(&self) -> serde_json::Result<Value> {
        serde_json::from_str(&self.write()?)
    }

    /// Writes what output and stored records have in common.
    pub(crate) fn write_body<S: SerializeMap>(
        &self,
        data: &Fields<'_>,
        map: &mut S,
    ) -> Result<(), S::Error> {
        for (name, value) in data.iter() {
            map.serialize_entry(name, &value)?;
        }
        if self.data.is_none() {
            map.serialize_entry("not_found", &true)?;
        } else if let Some(image) = &self.image {
            map.serialize_entry("image_s3_key", &image.key)?;
            map.serialize_entry("image_is_placeholder", &image.is_placeholder)?;
        }
        map.serialize_entry("response_code", &self.response_code)?;
        map.serialize_entry("cached_at", &format_args!("{:.6}", self.cached_at))
    }
}

impl<M: ScrapedModel> Record<M> {
    /// The record as one line of JSON.
    ///
    /// # Errors
    ///
    /// Fails only if the model's identity or data cannot be written as JSON.
    pub fn to_json(&self) -> Result<String, Error> {
        self.view().write().map_err(|cause| self.unwritable(cause))
    }

    /// The record as indented JSON.
    ///
    /// # Errors
    ///
    /// Fails as [`to_json`](Self::to_json) does.
    pub fn to_json_pretty(&self) -> Result<String, Error> {
        serde_json::to_string_pretty(self).map_err(|cause| self.unwritable(cause))
    }

    /// Reads a record that [`to_json`](Self::to_json) wrote.
    ///
    /// # Errors
    ///
    /// Fails if the text is not a record of this model.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        Self::read(json).map_err(|cause| {
            let problem = format!("the JSON is not a record of {}: {cause}", M::name());
            Error::new(ErrorKind::InvalidInput, problem).with_source(cause)
        })
    }

    pub(crate) fn unwritable(&self, cause: serde_json::Error) -> Error {
        unwritable(&self.url, cause)
    }

    fn view(&self) -> RecordView<'_> {
        RecordView {
            identity: &self.identity,
            url: &self.url,
            data: self.data.as_ref().map(|data| data as &dyn JsonValue),
            cache_hit: self.cache_hit,
            stale: self.stale,
            response_code: self.response_code,
            cached_at: self.cached_at,
            image: M::IMAGES.map(|_| ImageFields {
                key: self.image_s3_key.as_deref(),
                is_placeholder: self.image_is_placeholder,
            }),
        }
    }

    fn read(json: &str) -> serde_json::Result<Self> {
        let fields: Fields<'_> = serde_json::from_str(json)?;
        let identity: M::Identity = fields.read_identity()?;
        let identity_json = serde_json::to_value(&identity)?;
        let mut data = fields.clone();
        data.retain(|name, _| {
            let is_identity = identity_fields(&identity_json).any(|(own, _)| own == name);
            !is_taken(M::IMAGES.is_some(), &identity_json, name)
                || (is_identity && may_repeat(field_names::<M::Data>(), name))
        });
        data.move_back(|name| is_taken(M::IMAGES.is_some(), &identity_json, name));
        let found = fields.get("not_found")? != Some(true);
        Ok(Self {
            identity,
            url: fields.require("url")?,
            data: found.then(|| data.read_data()).transpose()?,
            cache_hit: fields.get("cache_hit")?.unwrap_or(false),
            stale: fields.get("stale")?.unwrap_or(false),
            response_code: fields.require("response_code")?,
            cached_at: fields.require("cached_at")?,
            image_s3_key: M::IMAGES.map_or(Ok(None), |_| fields.get("image_s3_key"))?,
            image_is_placeholder: M::IMAGES
                .map_or(Ok(None), |_| fields.get("image_is_placeholder"))?,
            provenance: Provenance::of_page::<M>(),
            key: None,
            field_flags: None,
        })
    }
}

impl<M: ScrapedModel> Serialize for Record<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.view().to_value().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de, M: ScrapedModel> Deserialize<'de> for Record<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::read(&Value::deserialize(deserializer)?.to_string()).map_err(serde::de::Error::custom)
    }
}
