//! The identity of a model that has no id type of its own: its values under their names.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use scraped_model::ParseError;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::{Address, ModelPlan};

/// A derived model.
pub trait Planned: 'static {
    /// What its attributes say.
    fn model_plan() -> &'static ModelPlan;
}

/// The input and identity of a derived model `M` that has no `id`: a text for each name in its
/// `url`, or the whole URL if it has none.
///
/// It parses from a URL, or from the bare value if there is one name, and displays as the URL.
pub struct PageId<M> {
    values: Vec<String>,
    model: PhantomData<fn() -> M>,
}

impl<M: Planned> PageId<M> {
    fn new(values: Vec<String>) -> Self {
        Self { values, model: PhantomData }
    }

    fn address() -> &'static Address {
        &M::model_plan().address
    }

    /// The value of a name in the model's `url`.
    pub fn get(&self, name: &str) -> Option<&str> {
        let index = Self::address().names().iter().position(|own| *own == name)?;
        self.values.get(index).map(String::as_str)
    }

    #[doc(hidden)]
    pub fn values(&self) -> &[String] {
        &self.values
    }

    #[doc(hidden)]
    pub fn recover(key_or_url: &str) -> Option<Self> {
        Self::address().recover(key_or_url).map(Self::new)
    }
}

impl<M: Planned> FromStr for PageId<M> {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::address().read(text).map(Self::new).map_err(ParseError::new)
    }
}

impl<M: Planned> fmt::Display for PageId<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Self::address().url(&self.values).fmt(f)
    }
}

impl<M> fmt::Debug for PageId<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PageId").field(&self.values).finish()
    }
}

impl<M> Clone for PageId<M> {
    fn clone(&self) -> Self {
        Self { values: self.values.clone(), model: PhantomData }
    }
}

impl<M> PartialEq for PageId<M> {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

impl<M> Eq for PageId<M> {}

impl<M: Planned> Serialize for PageId<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::address().identity(&self.values).serialize(serializer)
    }
}

impl<'de, M: Planned> Deserialize<'de> for PageId<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = Self::address().values_of(&Value::deserialize(deserializer)?);
        values.map(Self::new).map_err(serde::de::Error::custom)
    }
}

impl<M: Planned> JsonSchema for PageId<M> {
    fn schema_name() -> Cow<'static, str> {
        format!("{}_id", Self::address().name).into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        Self::address().identity_schema()
    }
}
