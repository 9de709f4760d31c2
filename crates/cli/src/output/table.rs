//! Reports as aligned text, for a terminal.

use bytesize::ByteSize;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;

use super::print_text;
use crate::failure::Failure;

struct Cell {
    text: String,
    is_number: bool,
}

/// Prints a line for each row, under a heading. No rows print nothing.
pub(crate) fn print_rows(columns: &[String], rows: &[impl Serialize]) -> Result<(), Failure> {
    let mut lines = Vec::new();
    for row in rows {
        let row = serde_json::to_value(row)?;
        lines.push(columns.iter().map(|name| Cell::of(name, &row[name])).collect::<Vec<_>>());
    }
    let Some(first) = lines.first() else { return Ok(()) };
    let heading =
        |(name, cell): (&String, &Cell)| Cell { text: label(name).to_uppercase(), ..*cell };
    lines.insert(0, columns.iter().zip(first).map(heading).collect());
    print(&lines)
}

/// Prints a line for each field of one object, leaving out those that hold more than a value.
pub(crate) fn print_fields(report: &impl Serialize) -> Result<(), Failure> {
    let report = serde_json::to_value(report)?;
    let fields = report.as_object().into_iter().flatten();
    let line = |(name, value): (&String, &Value)| {
        [label(name), Cell::of(name, value).text].map(|text| Cell { text, is_number: false }).into()
    };
    print(
        &fields
            .filter(|(_, value)| !value.is_object() && !value.is_array())
            .map(line)
            .collect::<Vec<_>>(),
    )
}

fn label(name: &str) -> String {
    name.replace('_', " ")
}

impl Cell {
    fn of(name: &str, value: &Value) -> Self {
        let text = match value {
            Value::Null => "-".to_owned(),
            Value::Bool(flag) => if *flag { "yes" } else { "no" }.to_owned(),
            Value::Number(number) => match number.as_u64() {
                Some(bytes) if name.ends_with("bytes") => {
                    ByteSize(bytes).display().si().to_string()
                }
                Some(count) => count.to_string(),
                None => format!("{:.1}", number.as_f64().unwrap_or_default()),
            },
            Value::String(text) => match text.parse::<Timestamp>() {
                Ok(time) => time.strftime("%F %R UTC").to_string(),
                // A terminal would act on them.
                Err(_) => text.replace(char::is_control, " "),
            },
            other => other.to_string(),
        };
        Self { text, is_number: value.is_number() }
    }
}

fn print(lines: &[Vec<Cell>]) -> Result<(), Failure> {
    let mut widths = vec![0; lines.first().map_or(0, Vec::len)];
    for line in lines {
        for (width, cell) in widths.iter_mut().zip(line) {
            *width = cell.text.chars().count().max(*width);
        }
    }
    let pad = |(Cell { text, is_number }, &width): (&Cell, &usize)| {
        if *is_number { format!("{text:>width$}") } else { format!("{text:width$}") }
    };
    let mut text = String::new();
    for line in lines {
        text += line.iter().zip(&widths).map(pad).collect::<Vec<_>>().join("  ").trim_end();
        text.push('\n');
    }
    print_text(text.as_bytes())
}
