//! A record as one flat JSON object, and back.

use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::shape::field_names;
use super::{Fields, Provenance, Record, Unparsed};
use crate::identity::identity_fields;
use crate::{Error, ErrorKind, ScrapedModel};

/// Whether a record of this model, in output or in a store, keeps the name for itself.
pub(crate) fn is_own_field<M: ScrapedModel>(name: &str) -> bool {
    match name {
        "cache_hit" | "stale" | "not_found" | "response_code" | "cached_at" | "_scraped" => true,
        "image_s3_key" | "image_is_placeholder" => M::IMAGES.is_some(),
        _ => false,
    }
}

fn is_taken<M: ScrapedModel>(identity: &Value, name: &str) -> bool {
    is_own_field::<M>(name) || name == "url" || identity_fields(identity).any(|(n, _)| n == name)
}

/// Whether the data is known to have this field, so that it can be read back from the identity's.
fn may_repeat<M: ScrapedModel>(name: &str) -> bool {
    name != "url" && field_names::<M::Data>().is_some_and(|names| names.contains(&name))
}

impl<M: ScrapedModel> Record<M> {
    /// The record as one line of JSON.
    ///
    /// # Errors
    ///
    /// Fails only if the model's identity or data cannot be written as JSON.
    pub fn to_json(&self) -> Result<String, Error> {
        self.write().map_err(|cause| self.unwritable(cause))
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
        Error::at(
            ErrorKind::Parse,
            &self.url,
            format!("the record cannot be written as JSON: {cause}"),
        )
    }

    fn write(&self) -> serde_json::Result<String> {
        let identity = serde_json::to_value(&self.identity)?;
        let data = self.data.as_ref().map(serde_json::value::to_raw_value).transpose()?;
        let mut fields = Fields::of_data::<M::Data>(data.as_deref())?;
        // Data often repeats the identity, which then need not be said twice.
        fields.retain(|name, value| {
            let own = identity_fields(&identity).find(|(own, _)| *own == name);
            own.filter(|_| may_repeat::<M>(name))
                .is_none_or(|(_, own)| value.parse_json::<Value>().ok().as_ref() != Some(own))
        });
        fields.move_aside(|name| is_taken::<M>(&identity, name));

        let mut json = Vec::with_capacity(data.as_ref().map_or(0, |data| data.get().len()) + 256);
        let mut serializer = serde_json::Serializer::new(&mut json);
        let mut map = serializer.serialize_map(None)?;
        for (name, value) in identity_fields(&identity).filter(|(name, _)| *name != "url") {
            map.serialize_entry(name, value)?;
        }
        map.serialize_entry("url", &self.url)?;
        map.serialize_entry("cache_hit", &self.cache_hit)?;
        if self.stale {
            map.serialize_entry("stale", &true)?;
        }
        self.write_body(&fields, &mut map)?;
        map.end()?;
        String::from_utf8(json).map_err(serde::ser::Error::custom)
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
        if self.not_found() {
            map.serialize_entry("not_found", &true)?;
        } else if M::IMAGES.is_some() {
            map.serialize_entry("image_s3_key", &self.image_s3_key)?;
            map.serialize_entry("image_is_placeholder", &self.image_is_placeholder)?;
        }
        map.serialize_entry("response_code", &self.response_code)?;
        map.serialize_entry("cached_at", &format_args!("{:.6}", self.cached_at))
    }

    fn read(json: &str) -> serde_json::Result<Self> {
        let fields: Fields<'_> = serde_json::from_str(json)?;
        let identity: M::Identity = fields.read_identity()?;
        let identity_json = serde_json::to_value(&identity)?;
        let mut data = fields.clone();
        data.retain(|name, _| {
            let is_identity = identity_fields(&identity_json).any(|(own, _)| own == name);
            !is_taken::<M>(&identity_json, name) || (is_identity && may_repeat::<M>(name))
        });
        data.move_back(|name| is_taken::<M>(&identity_json, name));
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
        let value = self.write().and_then(|json| serde_json::from_str::<Value>(&json));
        value.map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de, M: ScrapedModel> Deserialize<'de> for Record<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::read(&Value::deserialize(deserializer)?.to_string()).map_err(serde::de::Error::custom)
    }
}
