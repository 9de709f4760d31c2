//! The choice between HTTP and the browser.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// How documents are fetched. [Bytes](crate::Request::bytes) always come over HTTP.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FetchMode {
    /// HTTP, and the browser for a page that needs scripts.
    #[default]
    Auto,
    /// HTTP alone. A page that needs scripts is returned as it is.
    Http,
    /// The browser for every document.
    Browser,
}

impl FetchMode {
    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Http => "http",
            Self::Browser => "browser",
        }
    }
}

impl FromStr for FetchMode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        [Self::Auto, Self::Http, Self::Browser]
            .into_iter()
            .find(|mode| mode.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| {
                Error::invalid(format!("{text:?} is not a fetcher; use auto, http or browser"))
            })
    }
}

impl fmt::Display for FetchMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
