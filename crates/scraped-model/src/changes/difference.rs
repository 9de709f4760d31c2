//! How a record differs from the last one, and how its line says so.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// How an item differs from the last run. It serialises as its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeKind {
    /// It was not seen before, or did not exist.
    New,
    /// At least one watched field has another value.
    Changed,
    /// It existed, and is now not found.
    Gone,
}

#[derive(Debug, Clone)]
pub(crate) struct Difference {
    pub(crate) kind: ChangeKind,
    pub(crate) fields: Vec<String>,
    /// The earlier values of those fields, where they are known.
    pub(crate) before: Map<String, Value>,
    pub(crate) reparsed: bool,
}

impl Difference {
    pub(super) fn of_kind(kind: ChangeKind) -> Self {
        Self { kind, fields: Vec::new(), before: Map::new(), reparsed: false }
    }

    pub(super) fn push(&mut self, field: &str, before: Option<Value>) {
        if self.fields.iter().any(|known| known == field) {
            return;
        }
        self.fields.push(field.to_owned());
        if let Some(before) = before {
            self.before.insert(field.to_owned(), before);
        }
    }

    /// The JSON Schemas of the fields that a line of changes has beside its record's.
    pub(crate) fn properties() -> Value {
        serde_json::json!({
            "change": {"type": "string"},
            "changed_fields": {"type": "array", "items": {"type": "string"}},
            "before": {"type": "object"},
            "reparsed": {"type": "boolean"},
            "unlisted": {"type": "boolean"},
        })
    }

    /// Adds its fields to a record's. One of the data that has the same name becomes `data_{name}`.
    pub(crate) fn add_to(&self, record: &mut Value) {
        let mut added = vec![
            ("change", serde_json::json!(self.kind)),
            ("changed_fields", self.fields.clone().into()),
        ];
        if self.kind == ChangeKind::Changed {
            added.push(("before", self.before.clone().into()));
        }
        if self.reparsed {
            added.push(("reparsed", true.into()));
        }
        for (name, value) in added {
            if let Some(fields) = record.as_object_mut()
                && let Some(of_data) = fields.shift_remove(name)
            {
                record[format!("data_{name}")] = of_data;
            }
            record[name] = value;
        }
    }
}
