//! A downloader's settings, once they are checked.

use std::time::Duration;

use http::header::{ACCEPT_LANGUAGE, USER_AGENT};
use http::{HeaderMap, HeaderValue};
use url::Url;

use crate::web::{Guard, Mirror};
use crate::{Error, Request, redact};

/// Stands in for longer waits, which would overflow a clock.
pub(crate) const FOREVER: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// The settings that need no parsing.
#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub(crate) timeout: Duration,
    pub(crate) max_retries: u32,
    pub(crate) backoff_factor: f64,
    pub(crate) no_retry_statuses: Vec<u16>,
    pub(crate) rate: f64,
    pub(crate) host_concurrency: usize,
    pub(crate) obey_robots: bool,
    pub(crate) max_bytes: usize,
    pub(crate) max_depth: usize,
    pub(crate) max_redirects: usize,
    pub(crate) max_retry_after: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(30),
            max_retries: 3,
            backoff_factor: 2.0,
            no_retry_statuses: Vec::new(),
            rate: 2.0,
            host_concurrency: 16,
            obey_robots: false,
            max_bytes: 32 << 20,
            max_depth: crate::page::DEFAULT_MAX_DEPTH,
            max_redirects: 10,
            max_retry_after: Duration::from_secs(5 * 60),
        }
    }
}

impl Limits {
    pub(crate) fn max_bytes_of(&self, request: &Request) -> usize {
        request.max_bytes.unwrap_or(self.max_bytes)
    }
}

/// It holds passwords, so it has no `Debug`.
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    pub(crate) mirror: Option<Mirror>,
    /// `None` when there is a mirror.
    pub(crate) proxy: Option<Url>,
    pub(crate) guard: Guard,
    pub(crate) user_agent: Option<HeaderValue>,
    pub(crate) language: Option<HeaderValue>,
    pub(crate) headers: HeaderMap,
}

impl Settings {
    /// The headers that the user chose, as far as `url` may see them in the course of `request`.
    pub(crate) fn headers_for(&self, request: &Request, url: &Url) -> HeaderMap {
        let mut headers = HeaderMap::new();
        if let Some(agent) = &self.user_agent {
            headers.insert(USER_AGENT, agent.clone());
        }
        if let Some(language) = self.language.as_ref().or(request.language.as_ref()) {
            headers.insert(ACCEPT_LANGUAGE, language.clone());
        }
        if shares_secrets(request.url(), url) {
            if !request.is_untrusted() {
                headers.extend(self.headers.clone());
            }
            headers.extend(request.headers().clone());
        }
        headers
    }
}

/// Whether `to` is the origin of `from`, or its upgrade to https.
pub(crate) fn shares_secrets(from: &Url, to: &Url) -> bool {
    from.host() == to.host()
        && from.port() == to.port()
        && (from.scheme() == to.scheme() || (to.scheme() == "https" && to.port().is_none()))
}

/// A number of seconds that a user or a server gave, however large.
pub(crate) fn seconds(count: f64) -> Duration {
    Duration::try_from_secs_f64(count.max(0.0)).map_or(FOREVER, |time| time.min(FOREVER))
}

/// Reads the address of a server, which has one of `schemes`.
pub(crate) fn parse_url(what: &str, text: &str, schemes: &[&str]) -> Result<Url, Error> {
    let url = Url::parse(text.trim()).ok();
    url.filter(|url| schemes.contains(&url.scheme()) && url.has_host()).ok_or_else(|| {
        Error::invalid(format!(
            "the {what} {:?} is not a usable URL; write it as SCHEME://HOST[:PORT], with one of {}",
            redact::location(text),
            schemes.join(", ")
        ))
    })
}
