//! How a stored page was fetched, which decides the requests that it can answer.

use scraped_fetch::{Downloader, FetchMode};
use scraped_util::hex_digest;
use serde::{Deserialize, Serialize};

use crate::{Request, Verdict};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Origin {
    /// Over HTTP, and in the browser if it needed one.
    #[default]
    Auto,
    /// Over HTTP, whatever it needed.
    Http,
    /// In the browser, with the options that have this digest.
    Browser(String),
    /// From ghostscraper's cache.
    Imported,
}

impl Origin {
    pub(crate) fn of(downloader: &Downloader, request: &Request) -> Self {
        match downloader.way_of(request) {
            (FetchMode::Http, _) => Self::Http,
            (FetchMode::Browser, recipe) => {
                let awaited = request.awaited().unwrap_or_default().iter().map(String::as_str);
                Self::Browser(hex_digest([recipe].into_iter().chain(awaited)))
            }
            _ => Self::Auto,
        }
    }

    /// Whether a page fetched this way has all that one fetched the `wanted` way would.
    pub(crate) fn serves(&self, wanted: &Self, verdict: &Verdict) -> bool {
        match (self, wanted) {
            (_, Self::Browser(_)) => self == wanted,
            (Self::Http, Self::Auto) => *verdict != Verdict::NeedsBrowser,
            _ => true,
        }
    }
}
