use serde_json::Value;

/// The value at a path such as `price.amount`, or null. A step into a list is taken in each of its
/// elements.
///
/// ```
/// use serde_json::json;
///
/// let book = json!({"authors": [{"id": 3}, {"id": 7}]});
/// assert_eq!(scraped_util::value_at(&book, "authors.id"), json!([3, 7]));
/// ```
pub fn value_at(value: &Value, path: &str) -> Value {
    if let Value::Array(elements) = value {
        return elements.iter().map(|element| value_at(element, path)).collect();
    }
    // A field's own name may hold a dot.
    if let Some(field) = value.get(path) {
        return field.clone();
    }
    match path.split_once('.') {
        Some((name, rest)) => value_at(&value[name], rest),
        None => Value::Null,
    }
}
