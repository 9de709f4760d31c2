//! A model's identity or data, without its type.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;

use super::shape::field_names;

/// A model's identity or data, without its type. Clones share the value.
///
/// It holds the value itself, not its JSON. A model made at run time usually puts a
/// [`serde_json::Value`] in it.
#[derive(Debug, Clone)]
pub struct AnyValue(Arc<dyn JsonValue>);

impl AnyValue {
    /// Hides the value's type.
    pub fn new(value: impl Serialize + DeserializeOwned + Debug + Send + Sync + 'static) -> Self {
        Self(Arc::new(value))
    }

    /// The value, if it is a `T`.
    pub fn downcast_ref<T: Any>(&self) -> Option<&T> {
        let value: &dyn Any = self.json();
        value.downcast_ref()
    }

    /// The value as JSON.
    ///
    /// # Errors
    ///
    /// Fails if its type cannot be written as JSON.
    pub fn to_value(&self) -> serde_json::Result<Value> {
        self.json().to_json_value()
    }

    /// The value, if it is a `T`. It is cloned only if it is shared.
    pub(crate) fn downcast<T: Clone + Send + Sync + 'static>(self) -> Option<T> {
        let value: Arc<dyn Any + Send + Sync> = self.0;
        value.downcast().ok().map(Arc::unwrap_or_clone)
    }

    pub(crate) fn json(&self) -> &dyn JsonValue {
        &*self.0
    }
}

/// The object-safe part of `Serialize`.
pub(crate) trait JsonValue: Any + Debug + Send + Sync {
    fn to_raw_json(&self) -> serde_json::Result<Box<RawValue>>;

    fn to_json_value(&self) -> serde_json::Result<Value>;

    /// The names of the fields, if its type is a struct that lists them all.
    fn field_names(&self) -> Option<&'static [&'static str]>;
}

impl<T: Serialize + DeserializeOwned + Debug + Send + Sync + 'static> JsonValue for T {
    fn to_raw_json(&self) -> serde_json::Result<Box<RawValue>> {
        serde_json::value::to_raw_value(self)
    }

    fn to_json_value(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }

    fn field_names(&self) -> Option<&'static [&'static str]> {
        field_names::<T>()
    }
}
