//! The columns of a table that is printed as its rows arrive.

use serde_json::Value;

use super::text::{fit, one_line, width_of};
use super::{GAP, HEADLINES, cell, field_names};

const HEADLINE_WIDTH: usize = 28;
const MAX_WIDTH: usize = 24;
/// Later rows may have longer values than those that the widths are taken from.
const SLACK: usize = 2;
const NOT_FOUND: &str = "(not found)";

#[derive(Debug, PartialEq)]
pub(super) struct Columns {
    /// The name and the width of each.
    columns: Vec<(String, usize)>,
    /// Whether they were chosen without a record that has data.
    pub(super) is_provisional: bool,
}

impl Columns {
    /// The `picked` fields, or else the first fields of these results that fit.
    pub(super) fn choose(results: &[Value], picked: &[String], width: usize) -> Self {
        let found = results.iter().find(|result| result["not_found"] != true);
        let mut names = field_names(found.unwrap_or(&results[0]), picked);
        // A URL says less than the rest, unless nothing else names the item.
        if picked.is_empty() && results[0].as_object().is_some_and(has_id) {
            names.retain(|name| *name != "url");
        }

        let mut columns = Vec::new();
        for name in names {
            let longest = results.iter().map(|result| width_of(&cell(result, name))).max();
            let longest = longest.unwrap_or(0);
            if longest == 0 && picked.is_empty() {
                continue;
            }
            let wanted = if HEADLINES.contains(&name) || name == "url" {
                HEADLINE_WIDTH
            } else {
                (longest + SLACK).max(width_of(name)).min(MAX_WIDTH)
            };
            columns.push((name.to_owned(), wanted));
        }
        if found.is_none() && picked.is_empty() {
            columns.push((String::new(), NOT_FOUND.len()));
        }

        let mut chosen = Self { columns, is_provisional: found.is_none() };
        let kept = if picked.is_empty() { chosen.up_to_headline() } else { picked.len() };
        chosen.fit_into(width, kept);
        chosen
    }

    fn up_to_headline(&self) -> usize {
        self.headline().map_or(2, |index| index + 1)
    }

    fn headline(&self) -> Option<usize> {
        self.columns.iter().position(|(name, _)| HEADLINES.contains(&name.as_str()))
    }

    fn width(&self) -> usize {
        let with_gaps: usize = self.columns.iter().map(|(_, width)| width + GAP.len()).sum();
        with_gaps.saturating_sub(GAP.len())
    }

    /// Drops the columns after the first `kept`, then narrows the widest, until the table fits.
    fn fit_into(&mut self, width: usize, kept: usize) {
        while self.width() > width && self.columns.len() > kept {
            self.columns.pop();
        }
        while self.width() > width {
            match self.columns.iter_mut().map(|(_, width)| width).max() {
                Some(widest) if *widest > 1 => *widest -= 1,
                _ => drop(self.columns.pop()),
            }
        }
        let spare = width - self.width();
        let last = self.columns.len().saturating_sub(1);
        let flexible = self.headline().unwrap_or(last);
        if let Some((_, width)) = self.columns.get_mut(flexible) {
            *width += spare.min(HEADLINE_WIDTH);
        }
    }

    pub(super) fn heading(&self) -> String {
        self.line(|name| one_line(name).to_uppercase())
    }

    pub(super) fn row(&self, result: &Value) -> String {
        let mut has_to_say_not_found = result["not_found"] == true;
        self.line(|name| {
            let text = cell(result, name);
            if text.is_empty() && has_to_say_not_found {
                has_to_say_not_found = false;
                return NOT_FOUND.to_owned();
            }
            text
        })
    }

    fn line(&self, mut text_of: impl FnMut(&str) -> String) -> String {
        let cells: Vec<_> =
            self.columns.iter().map(|(name, width)| fit(&text_of(name), *width)).collect();
        cells.join(GAP).trim_end().to_owned() + "\n"
    }
}

/// Whether a field other than the model's name comes before the URL.
fn has_id(fields: &serde_json::Map<String, Value>) -> bool {
    fields.keys().take_while(|name| *name != "url").any(|name| name != "model")
}
