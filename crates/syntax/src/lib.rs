//! Checks the strings that describe a model: selectors, regexes, paths and URL templates.
//!
//! The derive calls it at compile time and the loader of model files at run time, so both refuse
//! the same mistakes with the same hint. It is internal to `scraped`, and may change in any release.

#![expect(clippy::missing_errors_doc, reason = "each error is the message that a user reads")]

mod json_path;
mod names;
mod patterns;
mod template;
mod time;

pub use json_path::{is_singular_path, json_path};
pub use names::{currency, host, html_name, label, label_key, model_name};
pub use patterns::{regex, schema_path, selector, typed_schema_path};
pub use template::{Part, Placeholder, Template};
pub use time::{date_format, lifetime};

/// `Err` says what is wrong, and how to put it right.
pub type Checked = Result<(), String>;

fn require(condition: bool, problem: &str) -> Checked {
    if condition { Ok(()) } else { Err(problem.to_owned()) }
}

/// How deeply brackets and parentheses nest.
fn nesting(text: &str) -> usize {
    let mut depth = 0_usize;
    let mut deepest = 0;
    for c in text.chars() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
