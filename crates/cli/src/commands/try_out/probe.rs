//! One source tried on a page, or one value looked for in it.

use clap::{ArgGroup, Args};
use scraped::extract::internal::{Query, Suggestion, find};
use scraped::{Page, ParseError};
use serde_json::Value;

use crate::failure::Failure;

#[derive(Args)]
#[command(next_help_heading = "What to try")]
#[command(group = ArgGroup::new("probe").args(["css", "label", "json", "schema", "meta", "find"]))]
pub(super) struct ProbeOptions {
    /// Print the text of the elements that match
    #[arg(long, value_name = "SELECTOR")]
    css: Option<String>,
    /// With --css, print this attribute
    #[arg(long, value_name = "NAME", requires = "css", conflicts_with = "html")]
    attr: Option<String>,
    /// With --css, print the inner HTML
    #[arg(long, requires = "css")]
    html: bool,
    /// Print the value that stands beside this label
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Print the values at this path, in a JSON body or in the page's scripts
    #[arg(long, value_name = "PATH")]
    json: Option<String>,
    /// Print the values at this schema.org path, such as Book.name
    #[arg(long, value_name = "PATH")]
    schema: Option<String>,
    /// Print the content of the meta tags with this name
    #[arg(long, value_name = "NAME")]
    meta: Option<String>,
    /// Print the lines of a model file that read this value, the most durable first
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    find: Option<String>,
}

#[derive(Clone)]
pub(super) enum Probe {
    Source(Box<Query>),
    Find(String),
}

impl ProbeOptions {
    /// `None` if no option asks for one.
    pub(super) fn probe(&self) -> Result<Option<Probe>, Failure> {
        let (option, query) = match self {
            Self { find: Some(text), .. } if text.trim().is_empty() => {
                return Err(Failure::usage("--find needs a value that the page shows"));
            }
            Self { find: Some(text), .. } => return Ok(Some(Probe::Find(text.clone()))),
            Self { css: Some(css), attr: Some(name), .. } => ("--css", Query::attr(css, name)),
            Self { css: Some(css), html: true, .. } => ("--css", Query::html(css)),
            Self { css: Some(css), .. } => ("--css", Query::css(css)),
            Self { label: Some(label), .. } => ("--label", Query::label(label)),
            Self { json: Some(path), .. } => ("--json", Query::json(path)),
            Self { schema: Some(path), .. } => ("--schema", Query::schema(path)),
            Self { meta: Some(name), .. } => ("--meta", Query::meta(name)),
            _ => return Ok(None),
        };
        let query = query.map_err(|problem| Failure::Usage(format!("{option}: {problem}")))?;
        Ok(Some(Probe::Source(Box::new(query))))
    }

    /// Whether what it looks for may be in the scripts of a page that shows nothing without them.
    pub(super) fn reads_scripts(&self) -> bool {
        self.json.is_some() || self.find.is_some()
    }
}

impl Probe {
    /// A line for each match.
    pub(super) fn lines(&self, page: &Page) -> Result<Vec<String>, ParseError> {
        Ok(match self {
            Self::Source(query) => query.matches(page)?.into_iter().map(plain).collect(),
            Self::Find(text) => {
                find(page, text)?.into_iter().map(|found| annotated(found, text)).collect()
            }
        })
    }

    /// What to say when there are no lines.
    pub(super) fn miss(&self) -> String {
        match self {
            Self::Source(_) => "no match".to_owned(),
            Self::Find(text) => {
                format!("no source gives {text:?}; copy the value as the page shows it")
            }
        }
    }
}

/// A text without quotes, unless it would take several lines.
fn plain(value: Value) -> String {
    match value {
        Value::String(text) if !text.contains('\n') => text,
        value => value.to_string(),
    }
}

/// The line, with its value in a comment if that is not just the text.
fn annotated(Suggestion { line, value }: Suggestion, text: &str) -> String {
    if value == text.trim() { line } else { format!("{line}  # {value}") }
}
