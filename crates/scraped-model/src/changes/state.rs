//! What a feed knows of one item's data, and how a new record differs from that.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use scraped_util::digest;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{ChangeKind, Difference};
use crate::Error;
use crate::freshness::is_well_ahead;
use crate::record::{AnyRecord, value_at};

/// A longer value, such as a whole page, is kept only as a hash.
const MAX_VALUE_BYTES: usize = 32 << 10;
/// Stands for the fields of a feed that watches all of them.
const ANY_FIELD: &str = "any field";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ItemState {
    pub(super) found: bool,
    pub(super) fetched_at: Timestamp,
    /// The sources word the same facts differently, so each is compared with itself.
    page: Option<SourceFields>,
    catalog: Option<SourceFields>,
}

/// The fields that are not null, and the parser that read them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SourceFields {
    parser: (u32, Option<u64>),
    #[serde(rename = "fields")]
    hashes: BTreeMap<String, u64>,
    /// Earlier releases stored none.
    #[serde(default)]
    values: Map<String, Value>,
}

/// A record, ready to be compared.
pub(super) struct Observed<'a> {
    record: &'a AnyRecord,
    json: Value,
    fields: SourceFields,
}

/// What a record has shown.
#[derive(Default)]
pub(super) struct Update {
    /// Whether the record says nothing that the state does not know better.
    pub(super) is_ignored: bool,
    pub(super) difference: Option<Difference>,
    pub(super) uncompared: Vec<String>,
}

impl<'a> Observed<'a> {
    pub(super) fn new(record: &'a AnyRecord) -> Result<Self, Error> {
        let json = record.to_value()?;
        let parser = (record.provenance.parser, record.model.parser_fingerprint());
        let mut fields = SourceFields { parser, hashes: BTreeMap::new(), values: Map::new() };
        for (name, value) in json.as_object().into_iter().flatten() {
            if value.is_null() || record.is_own_field(name) || name == "url" {
                continue;
            }
            // The order of a hash map's keys differs from run to run.
            let mut sorted = value.clone();
            sorted.sort_all_objects();
            let text = sorted.to_string();
            fields.hashes.insert(name.clone(), digest([&text]) as u64);
            if text.len() <= MAX_VALUE_BYTES {
                fields.values.insert(name.clone(), value.clone());
            }
        }
        Ok(Self { record, json, fields })
    }

    fn is_from_catalog(&self) -> bool {
        self.record.provenance.from_catalog
    }

    /// Adds a field whose hash differs, or those of its watched paths that do.
    fn add_change(
        &self,
        name: &str,
        earlier: &SourceFields,
        watched: &[String],
        difference: &mut Difference,
    ) {
        let whole = [name.to_owned()];
        let paths = if watched.is_empty() { &whole[..] } else { watched };
        for path in paths.iter().filter(|path| is_within(path, name)) {
            let before = earlier.value_at(path);
            let is_same = path != name && before.as_ref() == Some(&value_at(&self.json, path));
            if !is_same {
                difference.push(path, before);
                difference.reparsed |= earlier.parser != self.fields.parser;
            }
        }
    }
}

impl ItemState {
    /// Takes the record in.
    pub(super) fn update(
        &mut self,
        now: Timestamp,
        seen: &Observed<'_>,
        watched: &[String],
    ) -> Update {
        let record = seen.record;
        // A cached record of one source may be older than what the other has shown since.
        let is_outdated =
            record.cached_at < self.fetched_at && !is_well_ahead(self.fetched_at, now);
        let is_unknown_to_catalog =
            seen.is_from_catalog() && record.not_found() && self.catalog.is_none();
        if is_outdated || is_unknown_to_catalog {
            let uncompared = if !self.found {
                Vec::new()
            } else if watched.is_empty() {
                vec![ANY_FIELD.to_owned()]
            } else {
                watched.to_vec()
            };
            return Update { is_ignored: true, difference: None, uncompared };
        }

        self.fetched_at = record.cached_at;
        let was_found = self.found;
        if record.not_found() {
            self.forget();
            let difference = was_found.then(|| Difference::of_kind(ChangeKind::Gone));
            return Update { difference, ..Update::default() };
        }
        self.found = true;
        let update = self.update_fields(seen, watched);
        if was_found {
            return update;
        }
        Update { difference: Some(Difference::of_kind(ChangeKind::New)), ..Update::default() }
    }

    fn update_fields(&mut self, seen: &Observed<'_>, watched: &[String]) -> Update {
        let (own, other) = if seen.is_from_catalog() {
            (&mut self.catalog, &mut self.page)
        } else {
            (&mut self.page, &mut self.catalog)
        };
        let mut difference = Difference::of_kind(ChangeKind::Changed);
        if let Some(own) = own {
            for name in own.names_that_differ(&seen.fields) {
                seen.add_change(name, own, watched, &mut difference);
            }
        }

        let mut uncompared = Vec::new();
        if let Some(other) = other {
            // A field that both sources give alike is one value, whichever showed it last.
            let mut shared = seen.record.shared_fields().to_vec();
            shared.retain(|name| other.has(name) && seen.fields.has(name));
            for &name in &shared {
                if own.is_none() && other.hashes[name] != seen.fields.hashes[name] {
                    seen.add_change(name, other, watched, &mut difference);
                }
                other.copy_field(name, &seen.fields);
            }
            uncompared = other.uncompared(own.as_ref(), &seen.fields, watched, &shared);
        }
        *own = Some(seen.fields.clone());
        let difference = (!difference.fields.is_empty()).then_some(difference);
        Update { is_ignored: false, difference, uncompared }
    }

    /// Makes it the state of an item that does not exist.
    pub(super) fn forget(&mut self) {
        self.found = false;
        self.page = None;
        self.catalog = None;
    }

    /// The value that the source of this record last had at a path, if that is known.
    pub(super) fn value_at(&self, seen: &Observed<'_>, path: &str) -> Option<Value> {
        let source = if seen.is_from_catalog() { &self.catalog } else { &self.page };
        source.as_ref()?.value_at(path)
    }

    pub(super) fn has_same_data(&self, other: &Self) -> bool {
        self.found == other.found && self.page == other.page && self.catalog == other.catalog
    }
}

impl SourceFields {
    fn has(&self, name: &str) -> bool {
        self.hashes.contains_key(name)
    }

    fn has_path(&self, path: &str) -> bool {
        self.hashes.keys().any(|name| is_within(path, name))
    }

    /// `None` if only its hash is kept.
    fn value_at(&self, path: &str) -> Option<Value> {
        let Some(name) = self.hashes.keys().find(|name| is_within(path, name)) else {
            return Some(Value::Null);
        };
        let value = self.values.get(name)?;
        Some(match path[name.len()..].strip_prefix('.') {
            Some(rest) => value_at(value, rest),
            None => value.clone(),
        })
    }

    fn names_that_differ<'a>(&'a self, now: &'a Self) -> impl Iterator<Item = &'a String> {
        let removed = self.hashes.keys().filter(|name| !now.has(name));
        let names = now.hashes.keys().chain(removed);
        names.filter(|name| self.hashes.get(*name) != now.hashes.get(*name))
    }

    fn copy_field(&mut self, name: &str, from: &Self) {
        self.hashes.insert(name.to_owned(), from.hashes[name]);
        match from.values.get(name) {
            Some(value) => self.values.insert(name.to_owned(), value.clone()),
            None => self.values.shift_remove(name),
        };
    }

    /// The watched fields that this source has, and that a record from the other says nothing of.
    /// `own` is what that other source gave before.
    fn uncompared(
        &self,
        own: Option<&Self>,
        now: &Self,
        watched: &[String],
        shared: &[&str],
    ) -> Vec<String> {
        let is_shared = |path: &str| shared.iter().any(|name| is_within(path, name));
        if watched.is_empty() {
            return if own.is_none() { vec![ANY_FIELD.to_owned()] } else { Vec::new() };
        }
        let is_uncompared = |path: &&String| match own {
            Some(own) => self.has_path(path) && !own.has_path(path) && !now.has_path(path),
            None => !is_shared(path) && (self.has_path(path) || now.has_path(path)),
        };
        let paths: BTreeSet<_> = watched.iter().filter(is_uncompared).cloned().collect();
        paths.into_iter().collect()
    }
}

/// Whether the path is the field, or leads into it.
fn is_within(path: &str, field: &str) -> bool {
    path.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
