//! Why markup could not be read.

use std::fmt;

/// A page that cannot be read as HTML, or a selector that cannot be used on one.
#[derive(Debug, Clone)]
pub struct HtmlError {
    message: String,
    too_large: bool,
}

impl HtmlError {
    /// An error with this message, for an article extractor of your own.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), too_large: false }
    }

    pub(super) fn too_deep(limit: usize) -> Self {
        Self::past_limit(format!(
            "the HTML nests more than {limit} levels deep; raise `max_depth` if the page is genuine"
        ))
    }

    pub(super) fn past_limit(message: impl Into<String>) -> Self {
        Self { message: message.into(), too_large: true }
    }

    /// Whether the markup was refused for its nesting, or for being as costly in another way.
    pub fn is_too_large(&self) -> bool {
        self.too_large
    }
}

impl fmt::Display for HtmlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for HtmlError {}
