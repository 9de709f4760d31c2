//! What is remembered of one item between runs, and how a new record differs from it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use scraped_util::digest;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::ChangeKind;
use crate::format::{DecodeError, decode_json};
use crate::record::is_own_field;
use crate::{Error, Record, ScrapedModel};

const FORMAT: u64 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    format: u64,
    found: bool,
    fetched_at: Timestamp,
    /// The sources word the same facts differently, so each is compared with itself.
    page: Option<FieldHashes>,
    catalog: Option<FieldHashes>,
}

/// A hash of each field that is not null, and the parser that read them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct FieldHashes {
    parser: (u32, Option<u64>),
    fields: BTreeMap<String, u64>,
}

impl Default for Snapshot {
    fn default() -> Self {
        Self {
            format: FORMAT,
            found: false,
            fetched_at: Timestamp::UNIX_EPOCH,
            page: None,
            catalog: None,
        }
    }
}

impl Snapshot {
    pub(super) fn decode(bytes: &[u8]) -> Result<Option<Self>, DecodeError> {
        decode_json(bytes, FORMAT).map(Some)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }

    /// Takes the record in, and returns how it differs and in which fields.
    pub(super) fn update<M: ScrapedModel>(
        &mut self,
        record: &Record<M>,
    ) -> Result<Option<(ChangeKind, Vec<String>)>, Error> {
        let from_catalog = record.provenance.from_catalog;
        // A cached record of one source may be older than what the other has shown since.
        let is_outdated = record.cached_at < self.fetched_at;
        let is_unknown_to_catalog = from_catalog && record.not_found() && self.catalog.is_none();
        if is_outdated || is_unknown_to_catalog {
            return Ok(None);
        }
        self.fetched_at = record.cached_at;
        let was_found = std::mem::replace(&mut self.found, !record.not_found());
        if record.not_found() {
            (self.page, self.catalog) = (None, None);
            return Ok(was_found.then(|| (ChangeKind::Gone, Vec::new())));
        }

        let (own, other) = match from_catalog {
            true => (&mut self.catalog, &mut self.page),
            false => (&mut self.page, &mut self.catalog),
        };
        let now = FieldHashes::of(record)?;
        let mut changed = own.as_ref().map(|before| before.differences(&now)).unwrap_or_default();
        if let Some(other) = other.as_mut().filter(|other| other.parser == now.parser) {
            // A field that both sources give alike is one value, whichever showed it last.
            for &name in M::catalog().map_or(&[][..], |catalog| catalog.shared_fields()) {
                if let (Some(before), Some(&hash)) =
                    (other.fields.get_mut(name), now.fields.get(name))
                {
                    let differs = std::mem::replace(before, hash) != hash;
                    if differs && own.is_none() {
                        changed.push(name.to_owned());
                    }
                }
            }
        }
        *own = Some(now);
        Ok(Some((if was_found { ChangeKind::Changed } else { ChangeKind::New }, changed)))
    }
}

impl FieldHashes {
    fn of<M: ScrapedModel>(record: &Record<M>) -> Result<Self, Error> {
        let mut json = serde_json::to_value(record).map_err(|cause| record.unwritable(cause))?;
        // The order of a hash map's keys differs from run to run.
        json.sort_all_objects();
        let counts = |(name, value): &(&String, &Value)| {
            !(value.is_null() || is_own_field::<M>(name) || *name == "url")
        };
        let hash =
            |(name, value): (&String, &Value)| (name.clone(), digest([value.to_string()]) as u64);
        let fields = json.as_object().into_iter().flatten().filter(counts).map(hash).collect();
        Ok(Self { parser: (record.provenance.parser, M::PARSER_FINGERPRINT), fields })
    }

    /// What two parsers read cannot be compared, so nothing differs between them.
    fn differences(&self, now: &Self) -> Vec<String> {
        let removed = self.fields.keys().filter(|name| !now.fields.contains_key(*name));
        let differs = |name: &&String| {
            self.parser == now.parser && self.fields.get(*name) != now.fields.get(*name)
        };
        now.fields.keys().chain(removed).filter(differs).cloned().collect()
    }
}
