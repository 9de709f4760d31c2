//! Results as rows that a person can read in a spreadsheet.

use serde_json::{Map, Value};

use crate::clean;

#[derive(Debug)]
pub(crate) struct Table {
    columns: Vec<String>,
    bom: bool,
}

impl Table {
    pub(crate) fn new(columns: Vec<String>, bom: bool) -> Self {
        Self { columns, bom }
    }

    pub(crate) fn header(&self) -> Vec<u8> {
        let mark = if self.bom { "\u{feff}" } else { "" };
        format!("{mark}{}\n", clean::text(&self.columns.join(","))).into_bytes()
    }

    pub(crate) fn write_row(&self, result: &Value, row: &mut Vec<u8>) {
        for (index, column) in self.columns.iter().enumerate() {
            if index > 0 {
                row.push(b',');
            }
            match column_of(result, column) {
                // A change's earlier values have any names, and must keep them.
                Some(before @ Value::Object(_)) if column == "before" => {
                    write_cell(&before.to_string().into(), row);
                }
                Some(value) => write_cell(value, row),
                None => {}
            }
        }
        row.push(b'\n');
    }
}

/// A column `error_kind` shows the field of that name, or else `kind` within `error`.
pub(crate) fn column_of<'a>(result: &'a Value, column: &str) -> Option<&'a Value> {
    let nested = || column.split_once('_').and_then(|(outer, inner)| result.get(outer)?.get(inner));
    result.get(column).or_else(nested)
}

fn write_cell(value: &Value, row: &mut Vec<u8>) {
    let text = cell_text(value);
    let text = clean::text(&text);
    let is_formula = !value.is_number()
        && (text.starts_with('\t') || text.trim_start().starts_with(['=', '+', '-', '@']));
    // Also for the separators of other locales, where a formula could start in mid-cell.
    let quote = if text.contains([',', ';', '\t', '\n', '"']) { "\"" } else { "" };
    let guard = if is_formula { "'" } else { "" };
    for part in [quote, guard, &text.replace('"', "\"\""), quote] {
        row.extend_from_slice(part.as_bytes());
    }
}

pub(crate) fn cell_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        // Nested lists, such as chapters, stay JSON.
        Value::Array(items) if items.iter().any(holds_list) => value.to_string(),
        Value::Array(items) => items.iter().map(item_text).collect::<Vec<_>>().join("; "),
        Value::Object(fields) => object_text(fields).unwrap_or_else(|| value.to_string()),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}

fn holds_list(item: &Value) -> bool {
    item.as_object().is_some_and(|fields| fields.values().any(Value::is_array))
}

/// A list in a list is a category path.
fn item_text(item: &Value) -> String {
    match item {
        Value::Array(steps) => steps.iter().map(cell_text).collect::<Vec<_>>().join(" > "),
        other => cell_text(other),
    }
}

/// Links by their names, prices with their currency, and flat maps as `key: value`.
fn object_text(fields: &Map<String, Value>) -> Option<String> {
    let text = |name| fields.get(name).and_then(Value::as_str);
    if let Some(name) = text("name") {
        let detail = text("position").map(|n| format!(" #{n}"));
        let detail = detail.or_else(|| text("role").map(|role| format!(" ({role})")));
        return Some(format!("{name}{}", detail.unwrap_or_default()));
    }
    if let (Some(amount), Some(currency)) = (text("amount"), text("currency")) {
        return Some(format!("{amount} {currency}"));
    }
    let pair = |(key, value): (&String, &Value)| {
        (!value.is_object() && !value.is_array()).then(|| format!("{key}: {}", cell_text(value)))
    };
    Some(fields.iter().map(pair).collect::<Option<Vec<_>>>()?.join("; "))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn cells_are_readable_and_never_formulas() {
        let cases = [
            (
                json!([{"name": "Ada", "url": null}, {"name": "Bo", "role": "editor"}]),
                "\"Ada; Bo (editor)\"",
            ),
            (json!([{"name": "Tides", "position": "2.5"}]), "Tides #2.5"),
            (json!({"amount": "14.95", "currency": "USD"}), "14.95 USD"),
            (json!({"en-gb": "https://a.example/"}), "en-gb: https://a.example/"),
            (json!({"og": {"a": 1}}), r#""{""og"":{""a"":1}}""#),
            (json!([[{"name": "A"}, {"name": "B"}], [{"name": "C"}]]), "\"A > B; C\""),
            (json!([{"chapters": []}]), r#""[{""chapters"":[]}]""#),
            (json!("=1+1"), "'=1+1"),
            (json!(" @SUM(A1,A2)"), "\"' @SUM(A1,A2)\""),
            (json!([{"name": "-2+3"}]), "'-2+3"),
            (json!(-2), "-2"),
            (json!("a\u{1b}[2J\r\nb"), "\"a\u{fffd}[2J\nb\""),
            (json!(null), ""),
        ];
        for (value, right) in cases {
            let mut cell = Vec::new();
            write_cell(&value, &mut cell);
            assert_eq!(String::from_utf8(cell).unwrap(), right);
        }
    }
}
