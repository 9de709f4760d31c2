//! What must hold of any record.

use scraped::{Record, ScrapedModel};
use serde_json::Value;

/// It has no empty text, and it reads back from its own JSON.
pub fn check<M: ScrapedModel>(record: &Record<M>) {
    let json = record.to_json().unwrap();
    assert!(!has_empty_text(&serde_json::from_str(&json).unwrap()), "{json}");
    assert_eq!(Record::<M>::from_json(&json).unwrap().to_json().unwrap(), json);
}

fn has_empty_text(value: &Value) -> bool {
    match value {
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.iter().any(has_empty_text),
        Value::Object(fields) => fields.values().any(has_empty_text),
        _ => false,
    }
}
