//! The right values of the real saved pages, from the `expected.json` files.

use serde_json::{Map, Value};

use crate::shared;

fn read(file: &str) -> Map<String, Value> {
    serde_json::from_slice(&shared::read(file)).expect("a JSON object")
}

fn all() -> Map<String, Value> {
    read("pages/expected.json")
}

/// The expected values of `cases/expected.json`, by the name of a page in `cases/pages` or `pages`.
pub fn cases() -> Map<String, Value> {
    read("cases/expected.json")
}

/// The values expected of a page in `pages`.
pub fn of_page(name: &str) -> Value {
    all().remove(name).expect("a page with expected values")
}

/// The names, without `.html`, of the pages that have expected values and start with `prefix`.
pub fn pages(prefix: &str) -> Vec<String> {
    let names: Vec<_> = all().keys().filter(|name| name.starts_with(prefix)).cloned().collect();
    assert!(!names.is_empty(), "no saved page is named {prefix}…");
    names
}

/// Panics, naming each field that differs, unless `record` has every value expected of the page.
#[track_caller]
pub fn check(page_file_name: &str, record: &Value) {
    let name = page_file_name.trim_end_matches(".html");
    check_values(name, &of_page(name), record);
}

/// The same for any expected values in that form. `name` is for the message.
#[track_caller]
pub fn check_values(name: &str, expected: &Value, record: &Value) {
    let wrong = differences(expected.as_object().expect("an object"), record);
    assert!(wrong.is_empty(), "{name}:\n{}", wrong.join("\n"));
}

fn differences(expected: &Map<String, Value>, record: &Value) -> Vec<String> {
    let differs = |(key, wanted): (&String, &Value)| {
        let found = follow(record, key.trim_end_matches('~'));
        let agrees = match (&found, wanted) {
            (Value::String(text), Value::String(part)) if key.ends_with('~') => text.contains(part),
            (Value::Array(items), _) if key.ends_with('~') => items.contains(wanted),
            (Value::Number(rating), _) if key == "rating" => {
                rating.as_f64().map(|exact| (exact * 100.0).round() / 100.0) == wanted.as_f64()
            }
            _ => found == *wanted,
        };
        (!agrees).then(|| format!("  {key}: expected {wanted}, found {found}"))
    };
    expected.iter().filter_map(differs).collect()
}

/// The value at a path such as `a.0.b`, or `a[].b` for `b` of every element.
fn follow(value: &Value, path: &str) -> Value {
    let (step, rest) = path.split_once('.').unwrap_or((path, ""));
    let onward = |value: &Value| if rest.is_empty() { value.clone() } else { follow(value, rest) };
    match (step.strip_suffix("[]"), step.parse::<usize>()) {
        (Some(list), _) => value[list]
            .as_array()
            .map(|items| items.iter().map(onward).collect())
            .unwrap_or_default(),
        (None, Ok(index)) => onward(&value[index]),
        (None, Err(_)) => onward(&value[step]),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn each_kind_of_key_can_pass_and_fail() {
        let record =
            json!({"rating": 4.866, "text": "a b", "tags": [{"name": "x"}, {"name": "y"}]});
        let count = |expected: serde_json::Value| {
            super::differences(expected.as_object().unwrap(), &record).len()
        };
        let right = json!({
            "rating": 4.87, "text~": "b", "tags[].name": ["x", "y"], "tags[].name~": "y",
            "tags.1.name": "y", "series.name": null,
        });
        let wrong = json!({
            "rating": 4.86, "text~": "c", "tags[].name": ["y", "x"], "tags[].name~": "z",
            "tags.0.name": "y", "series[].name": [],
        });
        assert_eq!((count(right), count(wrong)), (0, 6));
    }
}
