//! A record without its model's type, for jobs, change feeds and runs.

use std::any::Any;

use jiff::Timestamp;
use serde_json::Value;

use super::{FieldFlags, Provenance, Record, is_own_field};
use crate::identity::identity_key;
use crate::{Error, ScrapedModel, Url};

pub(crate) trait AnyRecord: Any + Send + Sync {
    fn model(&self) -> &'static str;

    /// What stands for the item in a job or a feed.
    fn key(&self) -> u128;

    fn identity_json(&self) -> String;

    fn url(&self) -> &Url;

    fn is_found(&self) -> bool;

    fn cached_at(&self) -> Timestamp;

    /// Whether a cache answered, and the entry has not expired.
    fn is_fresh_hit(&self) -> bool;

    fn provenance(&self) -> Provenance;

    fn parser_fingerprint(&self) -> Option<u64>;

    /// The fields that a page and the catalog give alike.
    fn shared_fields(&self) -> &'static [&'static str];

    /// Whether the name is one that the record adds to its data, such as `cached_at`.
    fn is_own_field(&self, name: &str) -> bool;

    /// `None` if its fields say nothing of the site, or it has none.
    fn field_flags(&self) -> Option<&FieldFlags>;

    fn to_json(&self) -> Result<String, Error>;

    fn to_value(&self) -> Result<Value, Error>;

    /// The identity and the data as one JSON array.
    fn content_json(&self) -> String;
}

impl<M: ScrapedModel> AnyRecord for Record<M> {
    fn model(&self) -> &'static str {
        M::name()
    }

    fn key(&self) -> u128 {
        self.key.unwrap_or_else(|| identity_key(M::name(), &self.identity_json()))
    }

    fn identity_json(&self) -> String {
        serde_json::to_string(&self.identity).unwrap_or_default()
    }

    fn url(&self) -> &Url {
        &self.url
    }

    fn is_found(&self) -> bool {
        self.data.is_some()
    }

    fn cached_at(&self) -> Timestamp {
        self.cached_at
    }

    fn is_fresh_hit(&self) -> bool {
        self.cache_hit && !self.stale
    }

    fn provenance(&self) -> Provenance {
        self.provenance
    }

    fn parser_fingerprint(&self) -> Option<u64> {
        M::PARSER_FINGERPRINT
    }

    fn shared_fields(&self) -> &'static [&'static str] {
        M::catalog().map_or(&[], |catalog| catalog.shared_fields())
    }

    fn is_own_field(&self, name: &str) -> bool {
        is_own_field::<M>(name)
    }

    fn field_flags(&self) -> Option<&FieldFlags> {
        self.field_flags.as_ref()
    }

    fn to_json(&self) -> Result<String, Error> {
        Record::to_json(self)
    }

    fn to_value(&self) -> Result<Value, Error> {
        serde_json::from_str(&Record::to_json(self)?).map_err(|cause| self.unwritable(cause))
    }

    fn content_json(&self) -> String {
        serde_json::to_string(&(&self.identity, &self.data)).unwrap_or_default()
    }
}
