//! From a response to its outcome.

use http::StatusCode;
use http::header::{IF_MODIFIED_SINCE, IF_NONE_MATCH, RANGE};
use scraped_util::redact;

use crate::retry_after::retry_after;
use crate::{Download, Error, ErrorKind, Page, Request, Verdict};

const BLOCK_REMEDY: &str = "wait, or lower the rate";

impl Download {
    /// Classifies a page that was stored or read from a file, by the rule that a
    /// [`Downloader`](crate::Downloader) applies to a response.
    ///
    /// The request is unknown here, so status 304 is an error, and status 206 is taken to be the
    /// range that was asked for.
    ///
    /// # Errors
    ///
    /// Fails if the status or the verdict shows a block, a server error or another page. The error
    /// names the page's URL and has its status.
    ///
    /// ```
    /// use scraped_fetch::{Download, Page, Verdict};
    ///
    /// let page = Page::new("https://shop.example/".parse().unwrap(), "Sorry!");
    /// let error = Download::from_response(page, Verdict::ServerError).unwrap_err();
    /// assert!(error.is_refusal());
    /// ```
    pub fn from_response(page: Page, verdict: Verdict) -> Result<Self, Error> {
        let url = page.url().clone();
        let asked = AskedFor { revalidation: false, range: true };
        classify(asked, page, verdict).map_err(|error| error.with_url(&url))
    }
}

/// What a request asked for that makes status 304 or 206 a valid answer.
#[derive(Clone, Copy)]
pub(super) struct AskedFor {
    revalidation: bool,
    range: bool,
}

impl AskedFor {
    pub(super) fn by(request: &Request) -> Self {
        let has = |name| request.headers().contains_key(name);
        Self { revalidation: has(IF_NONE_MATCH) || has(IF_MODIFIED_SINCE), range: has(RANGE) }
    }
}

/// The outcome of a final response, from its status and verdict.
pub(super) fn classify(asked: AskedFor, page: Page, verdict: Verdict) -> Result<Download, Error> {
    use ErrorKind::{Blocked, RateLimited, Server, Timeout, WrongPage};

    let status = page.status();
    let named = || match StatusCode::from_u16(status).ok().and_then(|code| code.canonical_reason())
    {
        Some(reason) => format!("status {status} ({reason})"),
        None => format!("status {status}"),
    };
    let is_error_page = verdict == Verdict::ServerError;
    let (kind, problem) = match (status, verdict) {
        (429, _) => (RateLimited, format!("the site answered with {}; lower the rate", named())),
        (_, Verdict::Blocked(by)) => (Blocked, format!("blocked by {by}; {BLOCK_REMEDY}")),
        (_, Verdict::Challenge) => (Blocked, "blocked by a script challenge".to_owned()),
        (407, _) => {
            (Blocked, format!("blocked with {}; check the proxy's user name and password", named()))
        }
        (401, _) => (Blocked, format!("blocked with {}; check the login or token", named())),
        (403, _) => (Blocked, format!("blocked with {}; {BLOCK_REMEDY}", named())),
        (408, _) => (Timeout, format!("the site timed out with {}; try later", named())),
        (421 | 425 | 500.., _) => (Server, format!("the site failed with {}; try later", named())),
        (304, _) if asked.revalidation => {
            return Ok(Download::NotModified(page));
        }
        (404 | 410, _) | (200..=299, Verdict::NotFound) => return Ok(Download::NotFound(page)),
        (202, _) if page.bytes().trim_ascii().is_empty() => {
            (Server, format!("the site answered with {} and no page; try later", named()))
        }
        (206, _) if !asked.range => (WrongPage, "the site sent only a part of the page".to_owned()),
        (200..=299, Verdict::Page | Verdict::NeedsBrowser) => return Ok(Download::Found(page)),
        (200..=299, Verdict::ServerError) => {
            (Server, "the site sent its error page; try later".to_owned())
        }
        (200..=299, Verdict::WrongPage(what)) => {
            (WrongPage, format!("the site sent {what} instead of the page{}", destination(&page)))
        }
        _ => (WrongPage, format!("the site answered with {}{}", named(), destination(&page))),
    };
    let error = Error::new(kind, problem).with_status(status).error_page(is_error_page);
    Err(error.with_retry_after(retry_after(&page)))
}

fn destination(page: &Page) -> String {
    if page.redirects().is_empty() {
        String::new()
    } else {
        format!(", after a redirect to {}", redact::url(page.final_url()))
    }
}

/// Whether the host is telling us to slow down. A 407 comes from the proxy, not from the host.
pub(super) fn should_slow_down(error: &Error) -> bool {
    error.is_refusal() && error.status() != Some(407)
}
