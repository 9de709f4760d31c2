//! Why a page could not be had. It lives here since [`Page::from_encoded`](crate::Page::from_encoded)
//! returns it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use scraped_util::{redact, unquoted_cause};
use url::Url;

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A CAPTCHA, a challenge, a sign-in wall, or status 401, 403 or 407.
    Blocked,
    /// Status 429.
    RateLimited,
    /// Status 5xx, 421 or 425, an empty 202, or the site's own error page.
    Server,
    /// No complete answer in time, or status 408.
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
    /// Where the cause starts in the message, after the URL.
    cause_at: usize,
    status: Option<u16>,
    retry_after: Option<Duration>,
    transient: bool,
    unreachable: bool,
    /// Whether the response was the site's own error page.
    error_page: bool,
    in_outage: bool,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error for your own `Fetcher`. `Timeout`, `Network`, `Server` and
    /// `RateLimited` are retried.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        use ErrorKind::{Network, RateLimited, Server, Timeout};
        Self {
            kind,
            message: one_line(&message.into()),
            cause_at: 0,
            status: None,
            retry_after: None,
            transient: matches!(kind, Timeout | Network | Server | RateLimited),
            unreachable: false,
            error_page: false,
            in_outage: false,
            source: None,
        }
    }

    /// Records the HTTP status that came with the failure.
    #[must_use]
    pub fn with_status(mut self, status: u16) -> Self {
        self.status = Some(status);
        self
    }

    /// Records the underlying error. `source()` skips any part of its chain that the message quotes.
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

    /// How long the site asked to be left alone, with `Retry-After`.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }

    /// Whether the same request may well succeed later.
    pub fn is_transient(&self) -> bool {
        self.transient
    }

    /// Whether the site refused the request, so that sending more at the same rate is unwise.
    ///
    /// That is the kinds `Blocked` and `RateLimited`, status 503, and the site's own error page
    /// ([`Verdict::ServerError`](crate::Verdict::ServerError)), which shops send when they throttle.
    pub fn is_refusal(&self) -> bool {
        match (self.kind, self.status) {
            (ErrorKind::Blocked | ErrorKind::RateLimited, _) | (_, Some(503)) => true,
            // A server error with a status of success can only be the site's error page.
            (ErrorKind::Server, Some(200..=299)) => true,
            _ => self.error_page,
        }
    }

    /// Whether every request of the downloader had by then been refused or unanswered, for so long
    /// that the next will fail too.
    pub fn is_outage(&self) -> bool {
        self.in_outage
    }
}

// For `scraped-fetch`, and no part of the public API.
impl Error {
    #[doc(hidden)]
    pub fn with_retry_after(self, wait: Option<Duration>) -> Self {
        Self { retry_after: wait.filter(|_| self.transient), ..self }
    }

    #[doc(hidden)]
    pub fn error_page(self, error_page: bool) -> Self {
        Self { error_page, ..self }
    }

    #[doc(hidden)]
    pub fn in_outage(self, in_outage: bool) -> Self {
        Self { in_outage, ..self }
    }

    #[doc(hidden)]
    pub fn at(kind: ErrorKind, url: &Url, problem: impl fmt::Display) -> Self {
        Self::new(kind, problem.to_string()).with_url(url)
    }

    /// Names the URL that was asked for, in place of any other.
    #[doc(hidden)]
    pub fn with_url(mut self, url: &Url) -> Self {
        let prefix = format!("{}: ", redact::url(url));
        if !self.message.starts_with(&prefix) {
            self.message.replace_range(..self.cause_at, &prefix);
        }
        self.cause_at = prefix.len();
        self
    }

    /// The message without the URL.
    #[doc(hidden)]
    pub fn reason(&self) -> &str {
        &self.message[self.cause_at..]
    }

    #[doc(hidden)]
    pub fn with_note(mut self, remark: impl fmt::Display) -> Self {
        self.message += &one_line(&format!("; {remark}"));
        self
    }

    #[doc(hidden)]
    pub fn transient(self, transient: bool) -> Self {
        Self { transient, ..self }
    }

    /// Marks a failure to get any connection.
    #[doc(hidden)]
    pub fn unreachable(self) -> Self {
        Self { unreachable: true, ..self }
    }

    #[doc(hidden)]
    pub fn is_unreachable(&self) -> bool {
        self.unreachable
    }

    #[doc(hidden)]
    pub fn invalid(problem: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, problem)
    }

    #[doc(hidden)]
    pub fn timed_out(waiting_for: &str, limit: Duration) -> Self {
        let problem = format!("timed out after {limit:?} waiting for {waiting_for}");
        Self::new(ErrorKind::Timeout, problem).with_note("try later or raise the timeout")
    }

    #[doc(hidden)]
    pub fn too_many_redirects(limit: usize) -> Self {
        let problem = format!("more than {limit} redirects; raise the limit if it is not a loop");
        Self::new(ErrorKind::WrongPage, problem)
    }

    #[doc(hidden)]
    pub fn too_large(url: &Url, limit: usize) -> Self {
        let problem = format!("the body is over the limit of {limit} bytes; raise the size limit");
        Self::at(ErrorKind::TooLarge, url, problem)
    }
}

/// Replaces control characters, which a terminal would act on, with spaces.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        unquoted_cause(&self.message, self.source.as_deref()?)
    }
}
