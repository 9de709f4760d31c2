//! Why a field could not be read.

use std::fmt;

use scraped_fetch::HtmlError;
use scraped_model::ParseError;

/// The longest text that a message quotes.
const MAX_QUOTED_CHARS: usize = 100;

/// A problem, and the path to its field, such as `reviews[2].author`.
#[derive(Debug)]
pub struct FieldError {
    path: String,
    problem: Problem,
}

#[derive(Debug)]
pub(crate) enum Problem {
    Missing { tried: Vec<String> },
    Invalid { source: String, text: String, cause: String },
    Other(String),
    Html(HtmlError),
}

impl Problem {
    pub(crate) fn invalid(source: &impl fmt::Display, text: &str, cause: String) -> Self {
        Self::Invalid { source: source.to_string(), text: excerpt(text), cause }
    }
}

pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

impl From<Problem> for FieldError {
    fn from(problem: Problem) -> Self {
        Self { path: String::new(), problem }
    }
}

impl FieldError {
    /// Puts a field's name in front of the path, with the position of its value if it is a list.
    pub(crate) fn inside(mut self, field: &str, position: Option<usize>) -> Self {
        let position = position.map(|position| format!("[{position}]")).unwrap_or_default();
        let dot = if self.path.is_empty() { "" } else { "." };
        self.path = format!("{field}{position}{dot}{}", self.path);
        self
    }
}

impl From<FieldError> for ParseError {
    fn from(FieldError { path, problem }: FieldError) -> Self {
        match problem {
            Problem::Missing { tried } => {
                Self::new(format!("field `{path}` is missing; tried {}", tried.join(", then ")))
            }
            Problem::Invalid { source, text, cause } => {
                Self::new(format!("field `{path}`: cannot read {text:?} from {source}: {cause}"))
            }
            Problem::Other(problem) => Self::new(format!("field `{path}`: {problem}")),
            Problem::Html(error) => error.into(),
        }
    }
}
