//! Paths into a record's JSON, such as `price.amount` or `authors.id`.

pub(crate) use scraped_util::value_at;
use serde_json::Value;

/// Whether a value is neither null nor empty. A list needs one element that is.
pub(crate) fn is_filled(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::String(text) => !text.is_empty(),
        Value::Array(elements) => elements.iter().any(is_filled),
        Value::Object(fields) => !fields.is_empty(),
        Value::Bool(_) | Value::Number(_) => true,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_path_goes_through_objects_and_lists() {
        let book = json!({"price": {"amount": "9.50"}, "authors": [{"id": null}, {"id": 7}]});
        assert_eq!(value_at(&book, "price.amount"), "9.50");
        assert_eq!(value_at(&book, "authors.id"), json!([null, 7]));
        assert!(is_filled(&value_at(&book, "authors.id")));
        for path in ["authors.url", "price.amount.cents", "series.name"] {
            assert!(!is_filled(&value_at(&book, path)), "{path}");
        }
    }
}
