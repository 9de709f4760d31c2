//! From a value that is on a page to the lines of a model file that read it.
//!
//! The searches only guess. Each line is then loaded as a model file's would be, and kept only if
//! the engine reads the value with it.

mod data;
mod markup;
mod target;

use std::collections::HashMap;

use scraped_fetch::PartialParser;
use scraped_model::{Page, ParseError};
use serde_json::Value;

use self::target::{Fit, Target};
use crate::file::field_of_line;
use crate::reading::read_json;
use crate::scope::{Document, Scope};

/// The most lines of one kind of source, and the most places that are checked for them.
const MAX_LINES: usize = 5;
const MAX_CHECKS: usize = 40;

/// A line for a model's `fields`, and the value that it gives on this page.
#[derive(Debug, Clone)]
pub struct Suggestion {
    /// Such as `value = { css = "h1" }`.
    pub line: String,
    /// It differs from the text that was looked for if the line has a `type`.
    pub value: Value,
}

impl Suggestion {
    /// Such a selector breaks at the first change of the page, so only the shortest is offered.
    fn is_positional(&self) -> bool {
        self.line.contains(":nth-of-type(")
    }
}

/// A guess at where the value is.
struct Place {
    /// The keys of a source, such as `css = "h1"`.
    keys: String,
    /// Less durable keys for the same place.
    fallbacks: Vec<String>,
    fit: Fit,
}

impl Place {
    fn new(keys: String, fit: Fit) -> Self {
        Self { keys, fallbacks: Vec::new(), fit }
    }

    fn lines(&self) -> impl Iterator<Item = String> {
        let conversion = match &self.fit {
            Fit::Whole => String::new(),
            Fit::As(kind) => format!(", type = \"{kind}\""),
            Fit::Part(regex) => format!(", regex = {}", quoted(regex)),
        };
        let keys = std::iter::once(&self.keys).chain(&self.fallbacks);
        keys.map(move |keys| format!("value = {{ {keys}{conversion} }}"))
    }
}

/// The lines that read `text` from the page, the most durable first. Those that cut it out of a
/// longer text come after all that have it whole.
///
/// # Errors
///
/// Fails if the page cannot be parsed.
pub fn find(page: &Page, text: &str) -> Result<Vec<Suggestion>, ParseError> {
    let Some(target) = Target::new(text) else { return Ok(Vec::new()) };
    let document = Document::new(page, &PartialParser::whole_page(), 1)?;
    let scope = document.scope();
    let Some(root) = scope.element() else { return Ok(Vec::new()) };
    let is_json = matches!(scope.json_root(), Ok(Some(_)));
    let holders = if is_json { Vec::new() } else { markup::holders(root, &target) };
    let kinds = [
        data::in_schema(&scope, &target),
        data::in_meta(root, &target),
        data::in_json(&scope, &target),
        markup::by_label(&holders, &target),
        markup::by_selector(&holders),
    ];
    let mut checker = Checker { scope: &scope, target: &target, results: HashMap::new() };
    let mut suggestions = Vec::new();
    for wants_parts in [false, true] {
        for places in &kinds {
            let places =
                places.iter().filter(|place| matches!(place.fit, Fit::Part(_)) == wants_parts);
            let checked = places.take(MAX_CHECKS).filter_map(|place| checker.check(place));
            let (by_position, by_name): (Vec<_>, Vec<_>) =
                checked.partition(Suggestion::is_positional);
            suggestions.extend(by_name.into_iter().take(MAX_LINES));
            suggestions.extend(by_position.into_iter().min_by_key(|found| found.line.len()));
        }
    }
    Ok(suggestions)
}

struct Checker<'a> {
    scope: &'a Scope<'a>,
    target: &'a Target,
    /// Whether each line that was tried gave the value.
    results: HashMap<String, bool>,
}

impl Checker<'_> {
    /// The place's first line that gives the value, unless an earlier place had that line.
    fn check(&mut self, place: &Place) -> Option<Suggestion> {
        for line in place.lines() {
            match self.results.get(&line) {
                Some(true) => return None,
                Some(false) => continue,
                None => {}
            }
            self.scope.document.budget.renew();
            let value = field_of_line(&line).and_then(|field| read_json(&field, self.scope).ok());
            let value = value.filter(|value| self.target.is(value));
            self.results.insert(line.clone(), value.is_some());
            if let Some(value) = value {
                return Some(Suggestion { line, value });
            }
        }
        None
    }
}

/// The text as a TOML string, without escapes where it can be.
fn quoted(text: &str) -> String {
    if text.contains(['\\', '"']) && !text.contains('\'') && !text.contains(char::is_control) {
        return format!("'{text}'");
    }
    Value::from(text).to_string()
}

/// Whether a selector or a path can have the name without quotes.
fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
}
