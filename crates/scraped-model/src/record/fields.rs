//! A JSON object as a list of fields whose values stay unparsed.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

use super::shape::field_names;
use super::unparsed::{Unparsed, parse_object};

/// The field that holds an identity which is no object.
pub(super) const BARE_IDENTITY: &str = "id";
/// The field that holds data which is no object.
pub(super) const BARE_DATA: &str = "data";
/// Goes before the name of a data field that the record needs for itself.
pub(super) const MOVED: &str = "data_";
/// Room for the fields of most records.
const USUAL_COUNT: usize = 40;

pub(crate) fn identity_fields(identity: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let object = identity.as_object();
    let bare = object.is_none().then_some((BARE_IDENTITY, identity));
    object.into_iter().flatten().map(|(name, value)| (name.as_str(), value)).chain(bare)
}

#[derive(Debug, Default, Clone)]
pub(crate) struct Fields<'a>(Vec<(Cow<'a, str>, Unparsed<'a>)>);

impl<'a> Fields<'a> {
    /// The fields of a serialised `T`.
    pub(crate) fn of_data<T: DeserializeOwned>(data: &'a RawValue) -> serde_json::Result<Self> {
        if data.get().starts_with('{') {
            let fields: Self = serde_json::from_str(data.get())?;
            // An object that would pass for bare data is wrapped like it.
            if fields.bare_data::<T>().is_none() {
                return Ok(fields);
            }
        }
        Ok(Self(vec![(BARE_DATA.into(), Unparsed::Checked(data))]))
    }

    /// The fields of an object with one on each line, found without reading their values. Text
    /// that only looks like that gives values which do not parse.
    pub(crate) fn of_lines(text: &'a str) -> Option<Self> {
        let mut lines = text.strip_prefix("{\n")?.strip_suffix("\n}\n")?.split('\n').peekable();
        let mut fields = Vec::with_capacity(USUAL_COUNT);
        while let Some(line) = lines.next() {
            let line = if lines.peek().is_some() { line.strip_suffix(',')? } else { line };
            let line = line.strip_prefix("  \"")?;
            let (name, rest) = line.split_at(line.find(['"', '\\'])?);
            fields.push((name.into(), Unparsed::Unchecked(rest.strip_prefix("\": ")?)));
        }
        Some(Self(fields))
    }

    fn bare_data<T: DeserializeOwned>(&self) -> Option<Unparsed<'a>> {
        match &self.0[..] {
            [(name, value)] if name == BARE_DATA && field_names::<T>().is_none() => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, Unparsed<'a>)> {
        self.0.iter().map(|(name, value)| (name.as_ref(), *value))
    }

    pub(crate) fn raw(&self, name: &str) -> Option<Unparsed<'a>> {
        self.iter().find(|(field, _)| *field == name).map(|(_, value)| value)
    }

    /// The value of a field, or `None` if it is absent or null.
    pub(crate) fn get<T: DeserializeOwned>(&self, name: &str) -> serde_json::Result<Option<T>> {
        self.raw(name).map_or(Ok(None), Unparsed::parse)
    }

    pub(crate) fn require<T: DeserializeOwned>(&self, name: &'static str) -> serde_json::Result<T> {
        self.get(name)?.ok_or_else(|| serde::de::Error::missing_field(name))
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&str, Unparsed<'a>) -> bool) {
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
        parse_object(self.iter()).or_else(|_| serde_json::from_value(parse_object(self.iter())?))
    }

    /// Undoes [`of_data`](Self::of_data).
    pub(crate) fn read_data<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        match self.bare_data::<T>() {
            Some(data) => data.parse(),
            None => self.read_object(),
        }
    }

    /// Reads the identity from among all the fields of a record.
    pub(crate) fn read_identity<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        let bare = || self.raw(BARE_IDENTITY).and_then(|id| id.parse().ok());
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
                    fields.push((name, Unparsed::Checked(value)));
                }
                Ok(Fields(fields))
            }
        }

        deserializer.deserialize_map(Object)
    }
}
