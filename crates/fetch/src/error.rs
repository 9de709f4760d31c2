//! Why a fetch failed.

use std::fmt;
use std::sync::Arc;

use url::Url;

use crate::redact;

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A CAPTCHA, a challenge, a sign-in wall, or status 401, 403 or 407.
    Blocked,
    /// Status 429.
    RateLimited,
    /// Status 5xx, or the site's own error page.
    Server,
    /// No complete answer in time.
    Timeout,
    /// No connection, or a broken answer.
    Network,
    /// Another page than the one asked for.
    WrongPage,
    /// A body over the size limit.
    TooLarge,
    /// Forbidden by robots.txt or by the address guard.
    Disallowed,
    /// The browser is missing or failed.
    Browser,
    /// A setting or URL that cannot be used.
    InvalidInput,
}

/// A failed fetch. It displays as one line with the URL, the cause and the remedy.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    status: Option<u16>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error for your own [`Fetcher`](crate::Fetcher). `Timeout`, `Network`, `Server` and
    /// `RateLimited` are retried.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: redact::line(&message.into()), status: None, source: None }
    }

    /// Records the HTTP status that came with the failure.
    #[must_use]
    pub fn with_status(mut self, status: u16) -> Self {
        self.status = Some(status);
        self
    }

    /// Records the underlying error.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.source = Some(Arc::new(source));
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The HTTP status, if the site answered.
    pub fn status(&self) -> Option<u16> {
        self.status
    }

    pub(crate) fn at(kind: ErrorKind, url: &Url, problem: impl fmt::Display) -> Self {
        Self::new(kind, format!("{}: {problem}", redact::url(url)))
    }

    pub(crate) fn too_large(url: &Url, limit: usize) -> Self {
        let problem = format!("the body is over the limit of {limit} bytes; raise the size limit");
        Self::at(ErrorKind::TooLarge, url, problem)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}
