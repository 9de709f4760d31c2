//! A JSON object as a list of fields whose values stay unparsed.

use std::borrow::Cow;
use std::fmt;

use memchr::memchr_iter;
use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::shape::field_names;
use super::unparsed::{Unparsed, parse_object};
use super::value::JsonValue;
use crate::util::identity::BARE_IDENTITY;

/// The field that holds data that is not an object.
pub(crate) const BARE_DATA: &str = "data";
/// Goes before the name of a data field that the record needs for itself.
pub(crate) const MOVED: &str = "data_";
/// Room for the fields of most records.
const USUAL_COUNT: usize = 40;

#[derive(Debug, Clone)]
pub(crate) struct Fields<'a, V = &'a RawValue>(Vec<(Cow<'a, str>, V)>);

/// The data of a stored record, which has not been parsed yet.
#[derive(Debug, Clone, Copy)]
pub struct StoredData<'a>(pub(crate) &'a Fields<'a, &'a str>);

impl StoredData<'_> {
    /// Parses it, in one pass.
    ///
    /// # Errors
    ///
    /// Fails if it is not a `T`.
    pub fn read<T: DeserializeOwned>(self) -> serde_json::Result<T> {
        self.0.read_data()
    }
}

impl<'a> Fields<'a> {
    /// The fields of a record without data.
    pub(crate) fn empty() -> Self {
        Self(Vec::new())
    }

    /// The fields of `data`, which was serialised as `json`.
    pub(crate) fn of_data(data: &dyn JsonValue, json: &'a RawValue) -> serde_json::Result<Self> {
        if json.get().starts_with('{') {
            let fields: Self = serde_json::from_str(json.get())?;
            // An object that would pass for bare data is wrapped like it.
            if fields.bare_data(|| data.field_names().is_some()).is_none() {
                return Ok(fields);
            }
        }
        Ok(Self(vec![(BARE_DATA.into(), json)]))
    }

    pub(crate) fn into_text(self) -> Fields<'a, &'a str> {
        Fields(self.0.into_iter().map(|(name, value)| (name, value.get())).collect())
    }
}

impl<'a> Fields<'a, &'a str> {
    /// The fields of an object with one on each line, found without reading their values. Text
    /// that only looks like that gives values which do not parse.
    pub(crate) fn of_lines(text: &'a str) -> Option<Self> {
        let lines = text.strip_prefix("{\n")?.strip_suffix("}\n")?;
        let mut start = 0;
        let mut fields = Vec::with_capacity(USUAL_COUNT);
        for end in memchr_iter(b'\n', lines.as_bytes()) {
            let line = &lines[start..end];
            start = end + 1;
            let line = if start < lines.len() { line.strip_suffix(',')? } else { line };
            let line = line.strip_prefix("  \"")?;
            let (name, rest) = line.split_at(line.find(['"', '\\'])?);
            fields.push((name.into(), rest.strip_prefix("\": ")?));
        }
        lines.ends_with('\n').then_some(Self(fields))
    }
}

impl<'a, V: Unparsed<'a>> Fields<'a, V> {
    fn bare_data(&self, is_struct: impl Fn() -> bool) -> Option<V> {
        match &self.0[..] {
            [(name, value)] if name == BARE_DATA && !is_struct() => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, V)> {
        self.0.iter().map(|(name, value)| (name.as_ref(), *value))
    }

    pub(crate) fn raw(&self, name: &str) -> Option<V> {
        self.iter().find(|(field, _)| *field == name).map(|(_, value)| value)
    }

    /// The value of a field, or `None` if it is absent or null.
    pub(crate) fn get<T: DeserializeOwned>(&self, name: &str) -> serde_json::Result<Option<T>> {
        self.raw(name).map_or(Ok(None), V::parse_json)
    }

    pub(crate) fn require<T: DeserializeOwned>(&self, name: &'static str) -> serde_json::Result<T> {
        self.get(name)?.ok_or_else(|| serde::de::Error::missing_field(name))
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&str, V) -> bool) {
        self.0.retain(|(name, value)| keep(name, *value));
    }

    /// Renames the fields whose names are taken.
    pub(crate) fn move_aside(&mut self, is_taken: impl Fn(&str) -> bool) {
        for (name, _) in self.0.iter_mut().filter(|(name, _)| is_taken(name)) {
            *name = format!("{MOVED}{name}").into();
        }
    }

    /// Undoes [`move_aside`](Self::move_aside), dropping the fields that had taken the names.
    pub(crate) fn move_back(&mut self, is_taken: impl Fn(&str) -> bool) {
        let moved = |name: &str| Some(name.strip_prefix(MOVED).filter(|n| is_taken(n))?.to_owned());
        let names: Vec<String> = self.iter().filter_map(|(name, _)| moved(name)).collect();
        self.retain(|name, _| !names.iter().any(|moved| moved == name));
        for (name, _) in &mut self.0 {
            if let Some(original) = moved(name) {
                *name = original.into();
            }
        }
    }

    fn read_object<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        // The first way copies nothing, but fits no option or newtype.
        let fields = || self.iter().map(|(name, value)| (name, value.text()));
        parse_object(fields()).or_else(|_| serde_json::from_value(parse_object(fields())?))
    }

    /// Undoes [`of_data`](Self::of_data).
    pub(crate) fn read_data<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        match self.bare_data(|| field_names::<T>().is_some()) {
            Some(data) => data.parse_json(),
            None => self.read_object(),
        }
    }

    /// Reads the identity from among all the fields of a record.
    pub(crate) fn read_identity<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        let bare = || self.raw(BARE_IDENTITY).and_then(|id| id.parse_json().ok());
        let mut own = self.clone();
        match field_names::<T>() {
            Some(names) => own.retain(|name, _| names.contains(&name)),
            None if let Some(identity) = bare() => return Ok(identity),
            None => {}
        }
        own.read_object()
    }
}

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

        struct Object;

        impl<'de> Visitor<'de> for Object {
            type Value = Fields<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Fields<'de>, A::Error> {
                let mut fields = Vec::with_capacity(USUAL_COUNT);
                while let Some((Name(name), value)) = map.next_entry()? {
                    fields.push((name, value));
                }
                Ok(Fields(fields))
            }
        }

        deserializer.deserialize_map(Object)
    }
}
