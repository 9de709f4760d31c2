//! JSON that is parsed only when its value is asked for.

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, MapAccess};
use serde_json::value::RawValue;

/// The text of one JSON value. A `&RawValue` is known to be valid, and a `&str` is not.
pub(crate) trait Unparsed<'a>: Copy {
    fn text(self) -> &'a str;

    fn parse_json<T: DeserializeOwned>(self) -> serde_json::Result<T> {
        serde_json::from_str(self.text())
    }
}

impl<'a> Unparsed<'a> for &'a RawValue {
    fn text(self) -> &'a str {
        self.get()
    }
}

impl<'a> Unparsed<'a> for &'a str {
    fn text(self) -> &'a str {
        self
    }
}

/// Parses these fields as if they were one object.
pub(super) fn parse_object<'a, T: DeserializeOwned>(
    fields: impl Iterator<Item = (&'a str, &'a str)>,
) -> serde_json::Result<T> {
    let mut object = Object { fields, value: "" };
    let parsed = T::deserialize(MapAccessDeserializer::new(&mut object))?;
    match object.fields.next() {
        Some((name, _)) => Err(de::Error::unknown_field(name, &[])),
        None => Ok(parsed),
    }
}

struct Object<'a, I> {
    fields: I,
    /// That of the field whose name was read last.
    value: &'a str,
}

impl<'a, I: Iterator<Item = (&'a str, &'a str)>> MapAccess<'a> for Object<'a, I> {
    type Error = serde_json::Error;

    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> serde_json::Result<Option<K::Value>> {
        let Some((name, value)) = self.fields.next() else { return Ok(None) };
        self.value = value;
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'a>>(&mut self, seed: V) -> serde_json::Result<V::Value> {
        let mut json = serde_json::Deserializer::from_str(self.value);
        let value = seed.deserialize(&mut json)?;
        json.end().map(|()| value)
    }
}
