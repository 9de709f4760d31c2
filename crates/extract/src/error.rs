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

#[derive(Debug, Clone)]
pub(crate) enum Problem {
    Missing {
        tried: Vec<String>,
    },
    Invalid {
        source: String,
        text: String,
        cause: String,
    },
    Other(String),
    /// The page as a whole cannot be read, or is past a limit.
    Page(String),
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

    /// Whether only one value is at fault, so that a lenient field can do without it.
    pub(crate) fn is_of_one_value(&self) -> bool {
        !matches!(self.problem, Problem::Page(_) | Problem::Html(_))
    }

    /// The message for a reader who has the field's name and its source before them.
    pub(crate) fn reason(&self) -> String {
        match &self.problem {
            _ if !self.path.is_empty() => self.to_string(),
            Problem::Invalid { text, cause, .. } => format!("cannot read {text:?}: {cause}"),
            Problem::Other(problem) | Problem::Page(problem) => problem.clone(),
            Problem::Missing { .. } | Problem::Html(_) => self.to_string(),
        }
    }
}

impl fmt::Display for FieldError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = &self.path;
        match &self.problem {
            Problem::Missing { tried } => {
                write!(f, "field `{path}` is missing; tried {}", tried.join(", then "))
            }
            Problem::Invalid { source, text, cause } => {
                write!(f, "field `{path}`: cannot read {text:?} from {source}: {cause}")
            }
            Problem::Other(problem) | Problem::Page(problem) => {
                write!(f, "field `{path}`: {problem}")
            }
            Problem::Html(error) => error.fmt(f),
        }
    }
}

impl From<FieldError> for ParseError {
    fn from(error: FieldError) -> Self {
        match error.problem {
            Problem::Html(error) => error.into(),
            _ => Self::new(error),
        }
    }
}
