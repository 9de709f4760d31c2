//! Results for a person at a terminal: a card for one, and a table for several.

mod table;
#[cfg(test)]
mod tests;
mod text;

use serde_json::Value;

use self::table::Columns;
use self::text::{fit, one_line, width_of};
use crate::csv::cell_text;

/// What tells of the scrape, and not of the item.
const BOOKKEEPING: [&str; 4] = ["cache_hit", "cached_at", "response_code", "not_found"];
const HEADLINES: [&str; 2] = ["title", "name"];
const GAP: &str = "  ";
/// The lines that the command, the summary and the next prompt take.
const LINES_AROUND: usize = 4;
const MIN_WIDTH: usize = 20;
const MIN_CARD_LINES: usize = 8;

#[derive(Debug)]
pub(crate) struct View {
    width: usize,
    height: usize,
    /// The fields that the user picked, if any.
    fields: Vec<String>,
    /// The first result waits here until it is known whether there are more.
    waiting: Vec<Value>,
    /// The model whose heading was printed last, and its columns.
    table: Option<(Value, Columns)>,
}

impl View {
    pub(crate) fn new(width: usize, height: usize, fields: Vec<String>) -> Self {
        Self { width: width.max(MIN_WIDTH), height, fields, waiting: Vec::new(), table: None }
    }

    pub(crate) fn push(&mut self, result: Value) {
        self.waiting.push(result);
    }

    /// The rows of the results so far, unless there may be only one.
    pub(crate) fn take_rows(&mut self) -> String {
        if self.table.is_none() && self.waiting.len() < 2 {
            return String::new();
        }
        let results = std::mem::take(&mut self.waiting);
        let mut text = String::new();
        for results in results.chunk_by(|one, next| model_of(one) == model_of(next)) {
            let model = model_of(&results[0]);
            let columns = match self.table.take() {
                Some((shown, columns)) if shown == *model && !columns.is_provisional => columns,
                earlier => {
                    let columns = Columns::choose(results, &self.fields, self.width);
                    if earlier.is_none_or(|(_, earlier)| earlier != columns) {
                        text += &columns.heading();
                    }
                    columns
                }
            };
            for result in results {
                text += &columns.row(result);
            }
            self.table = Some((model.clone(), columns));
        }
        text
    }

    /// What is left to show at the end.
    pub(crate) fn take_rest(&mut self) -> String {
        let rows = self.take_rows();
        match self.waiting.pop() {
            Some(only) => self.card(&only),
            None => rows,
        }
    }

    /// A line for each field that has a value, as many as the screen holds.
    fn card(&self, result: &Value) -> String {
        let mut lines = Vec::new();
        for name in field_names(result, &self.fields) {
            let text = cell(result, name);
            if !text.is_empty() || !self.fields.is_empty() {
                lines.push((one_line(name), text));
            }
        }
        if result["not_found"] == true {
            lines.push(("not found".to_owned(), "the item does not exist".to_owned()));
        }

        let room = self.height.saturating_sub(LINES_AROUND).max(MIN_CARD_LINES);
        let left_out = if lines.len() > room { lines.split_off(room - 1).len() } else { 0 };
        let longest_name = lines.iter().map(|(name, _)| width_of(name)).max().unwrap_or(0);
        let name_width = longest_name.min(self.width / 3);
        let text_width = self.width - name_width - GAP.len();
        let mut card = String::new();
        for (name, text) in &lines {
            card += [fit(name, name_width), fit(text, text_width)].join(GAP).trim_end();
            card.push('\n');
        }
        if left_out > 0 {
            let remark = format!("and {left_out} more fields; --format json shows all");
            card += fit(&remark, self.width).trim_end();
            card.push('\n');
        }
        card
    }
}

/// The name that a run with links puts first in each line, or null.
fn model_of(result: &Value) -> &Value {
    match result.as_object().and_then(|fields| fields.iter().next()) {
        Some((name, model)) if name == "model" => model,
        _ => &Value::Null,
    }
}

/// The picked fields, or else what changed, what names the item, and then its data.
fn field_names<'a>(result: &'a Value, picked: &'a [String]) -> Vec<&'a str> {
    if !picked.is_empty() {
        return picked.iter().map(String::as_str).collect();
    }
    let all = result.as_object().into_iter().flat_map(|fields| fields.keys());
    let mut names: Vec<&str> = all.map(String::as_str).collect();
    names.retain(|name| !BOOKKEEPING.contains(name));
    // The identity comes before the URL.
    let identity = names.iter().position(|name| *name == "url").unwrap_or(0);
    names[identity..].sort_by_key(|name| !HEADLINES.contains(name));
    names.sort_by_key(|name| !["change", "changed_fields"].contains(name));
    names
}

fn cell(result: &Value, name: &str) -> String {
    match &result[name] {
        Value::Bool(true) => "yes".to_owned(),
        Value::Bool(false) => "no".to_owned(),
        value => one_line(&cell_text(value)),
    }
}
