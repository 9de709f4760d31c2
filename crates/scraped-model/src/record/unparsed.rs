//! JSON that is parsed only when its value is asked for.

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, MapAccess};
use serde::{Serialize, Serializer, ser};
use serde_json::value::RawValue;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Unparsed<'a> {
    Checked(&'a RawValue),
    /// Text that should be one value. Checking it would cost as much as parsing it.
    Unchecked(&'a str),
}

impl<'a> Unparsed<'a> {
    pub(crate) fn text(self) -> &'a str {
        match self {
            Self::Checked(json) => json.get(),
            Self::Unchecked(text) => text,
        }
    }

    pub(crate) fn parse<T: DeserializeOwned>(self) -> serde_json::Result<T> {
        serde_json::from_str(self.text())
    }
}

impl Serialize for Unparsed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = match *self {
            Self::Checked(json) => json,
            Self::Unchecked(text) => serde_json::from_str(text).map_err(ser::Error::custom)?,
        };
        json.serialize(serializer)
    }
}

/// Parses these fields as if they were one object.
pub(super) fn parse_object<'a, T: DeserializeOwned>(
    fields: impl Iterator<Item = (&'a str, Unparsed<'a>)>,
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

impl<'a, I: Iterator<Item = (&'a str, Unparsed<'a>)>> MapAccess<'a> for Object<'a, I> {
    type Error = serde_json::Error;

    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> serde_json::Result<Option<K::Value>> {
        let Some((name, value)) = self.fields.next() else { return Ok(None) };
        self.value = value.text();
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'a>>(&mut self, seed: V) -> serde_json::Result<V::Value> {
        let mut json = serde_json::Deserializer::from_str(self.value);
        let value = seed.deserialize(&mut json)?;
        json.end().map(|()| value)
    }
}
