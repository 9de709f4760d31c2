//! The counts of a run's records, which its checks are judged on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::StoredLink;
use crate::record::FieldFlags;

/// A field is usual in a run if this share of the records has it, and rare under the other.
const USUAL_SHARE: f64 = 0.9;
const RARE_SHARE: f64 = 0.5;

/// What one record adds to a [`Tally`].
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Counted {
    pub(crate) found: bool,
    /// `None` if its fields are not counted.
    pub(crate) fields: Option<FieldFlags>,
    /// The watched fields that the change feed could not compare.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) uncompared: Vec<String>,
    /// Its model, in a run that follows links.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) model: Option<String>,
    /// The items that it was the first to link to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) links: Vec<StoredLink>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Tally {
    pub(super) found: u64,
    pub(super) not_found: u64,
    pub(super) given_up: u64,
    /// The items that an earlier release did, which stored no counts.
    pub(super) uncounted: u64,
    pub(super) fill: FillCounts,
    uncompared: BTreeMap<String, u64>,
    /// In a run that follows links, only these have the fields.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) by_model: BTreeMap<String, Tally>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct FillCounts {
    pub(super) records: u64,
    pub(super) fields: BTreeMap<String, FieldCount>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct FieldCount {
    /// The records in which it was looked for.
    pub(super) seen: u64,
    pub(super) filled: u64,
}

impl Tally {
    pub(crate) fn add(&mut self, record: &Counted) {
        self.add_outcome(record);
        for field in &record.uncompared {
            *self.uncompared.entry(field.clone()).or_default() += 1;
        }
        let mut fill = &mut self.fill;
        if let Some(model) = &record.model {
            let of_model = self.by_model.entry(model.clone()).or_default();
            of_model.add_outcome(record);
            fill = &mut of_model.fill;
        }
        if let Some(fields) = &record.fields {
            fill.add(fields);
        }
    }

    fn add_outcome(&mut self, record: &Counted) {
        if record.found {
            self.found += 1;
        } else {
            self.not_found += 1;
        }
    }

    pub(super) fn done(&self) -> u64 {
        self.found + self.not_found + self.given_up + self.uncounted
    }

    /// What the counts call for, given those of the last run that finished.
    pub(super) fn warnings(&self, last_finished: Option<&FillCounts>) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(last) = last_finished {
            warnings.extend(self.fill.drops_since(last));
        }
        if self.given_up > 0 {
            warnings
                .push(format!("items that were given up, and have no record: {}", self.given_up));
        }
        warnings.extend(uncompared_warning(&self.uncompared));
        warnings
    }
}

impl FillCounts {
    fn add(&mut self, fields: &FieldFlags) {
        self.records += 1;
        for (name, is_filled) in fields.iter() {
            // Looked up first, since nearly every name is known and need not be copied.
            let count = match self.fields.get_mut(name) {
                Some(count) => count,
                None => self.fields.entry(name.to_owned()).or_default(),
            };
            count.seen += 1;
            count.filled += u64::from(is_filled);
        }
    }

    /// How many records have the field. A path is counted only while a floor names it, so for one
    /// that some records were not searched for, this is `None`.
    pub(super) fn filled(&self, field: &str) -> Option<u64> {
        let count = self.fields.get(field).copied().unwrap_or_default();
        let is_partly_counted = field.contains('.') && count.seen < self.records;
        (!is_partly_counted).then_some(count.filled)
    }

    fn share(&self, field: &str) -> Option<f64> {
        let filled = self.filled(field)?;
        (self.records > 0).then(|| filled as f64 / self.records as f64)
    }

    fn drops_since(&self, last: &Self) -> Vec<String> {
        let mut warnings = Vec::new();
        for field in last.fields.keys() {
            let Some(before) = last.share(field) else { continue };
            let Some(now) = self.share(field) else { continue };
            if before >= USUAL_SHARE && now < RARE_SHARE {
                warnings.push(format!(
                    "{field} is filled in {:.0}% of the records, and was in {:.0}% of the last \
                     finished run's; the site's layout may have changed",
                    now * 100.0,
                    before * 100.0
                ));
            }
        }
        warnings
    }
}

/// Says in how many items each field could not be compared, if in any.
pub(crate) fn uncompared_warning(items_by_field: &BTreeMap<String, u64>) -> Option<String> {
    if items_by_field.is_empty() {
        return None;
    }
    let counts: Vec<_> =
        items_by_field.iter().map(|(field, items)| format!("{field} ({items})")).collect();
    Some(format!(
        "some items could not be compared, because their record is from another source or is older \
         than the last one: {}; a change there is reported once the same source is read again",
        counts.join(", ")
    ))
}
