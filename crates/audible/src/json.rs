//! Lenient reading of the shop's JSON, in which one odd value must not cost the others.

use scraped_amazon::Asin;
use scraped_amazon::shop::decoded;
use serde_json::Value;

/// The items of an array, or a lone value as the only item.
pub(crate) fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

/// A string or number as one line of text.
pub(crate) fn text(value: &Value) -> Option<String> {
    match value {
        Value::Number(number) => Some(number.to_string()),
        other => decoded(other.as_str()?),
    }
}

/// The name of something given as an object or as a bare string.
pub(crate) fn name(value: &Value) -> Option<String> {
    decoded(value.get("name").unwrap_or(value).as_str()?)
}

/// A number, which may be written as a string.
pub(crate) fn number(value: &Value) -> Option<f64> {
    let written = || value.as_str()?.trim().parse().ok();
    value.as_f64().or_else(written).filter(|number| number.is_finite())
}

/// A whole number, which may be written as a string with separators.
pub(crate) fn count(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| crate::fields::count(value.as_str()?))
}

/// A boolean, which may be written as a string.
pub(crate) fn flag(value: &Value) -> Option<bool> {
    value.as_bool().or_else(|| value.as_str()?.trim().to_ascii_lowercase().parse().ok())
}

/// Whether a JSON-LD object is of one of these types.
pub(crate) fn is_a(object: &Value, types: &[&str]) -> bool {
    items(&object["@type"]).iter().filter_map(Value::as_str).any(|kind| types.contains(&kind))
}

/// The `asin` of an object in a catalog reply.
pub(crate) fn id_of(object: &Value) -> Option<Asin> {
    object["asin"].as_str()?.parse().ok()
}
