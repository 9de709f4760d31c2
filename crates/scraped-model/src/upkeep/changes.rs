//! How one version of a record differs from another.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::{AnyRecord, Error};

/// A field whose value changed. One that is absent counts as `null`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The field's name.
    pub field: String,
    /// Its earlier value.
    pub before: Value,
    /// Its later value.
    pub after: Value,
}

pub(crate) fn fields(record: &AnyRecord) -> Result<Map<String, Value>, Error> {
    let Some(data) = &record.data else {
        return Ok(Map::from_iter([("not_found".to_owned(), true.into())]));
    };
    match data.to_value().map_err(|cause| record.unwritable(cause))? {
        Value::Object(fields) => Ok(fields),
        bare => Ok(Map::from_iter([("data".to_owned(), bare)])),
    }
}

pub(super) fn between(before: &AnyRecord, after: &AnyRecord) -> Result<Vec<Change>, Error> {
    Ok(differences(fields(before)?, fields(after)?))
}

pub(crate) fn differences(
    mut before: Map<String, Value>,
    after: Map<String, Value>,
) -> Vec<Change> {
    let change = |field, before, after| Change { field, before, after };
    let mut changes = Vec::new();
    for (field, after) in after {
        let before = before.shift_remove(&field).unwrap_or_default();
        changes.push(change(field, before, after));
    }
    changes.extend(before.into_iter().map(|(field, before)| change(field, before, Value::Null)));
    changes.retain(|change| change.before != change.after);
    changes
}
