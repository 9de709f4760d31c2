//! From a response to its outcome.

use std::time::{Duration, SystemTime};

use http::StatusCode;
use http::header::{IF_MODIFIED_SINCE, IF_NONE_MATCH, RANGE};

use crate::settings::seconds;
use crate::{Download, Error, ErrorKind, Page, Request, Verdict};

const BLOCK_REMEDY: &str = "wait, or lower the rate";

/// The outcome of a response for which the browser can do no more.
pub(super) fn judge(request: &Request, page: Page, verdict: Verdict) -> Result<Download, Error> {
    use ErrorKind::{Blocked, RateLimited, Server, WrongPage};

    let status = page.status();
    let named = || match StatusCode::from_u16(status).ok().and_then(|code| code.canonical_reason())
    {
        Some(reason) => format!("status {status} ({reason})"),
        None => format!("status {status}"),
    };
    let asked = |name| request.headers().contains_key(name);
    let (kind, problem) = match (status, verdict) {
        (429, _) => (RateLimited, format!("the site answered with {}; lower the rate", named())),
        (_, Verdict::Blocked(by)) => (Blocked, format!("blocked by {by}; {BLOCK_REMEDY}")),
        (_, Verdict::Challenge) => (Blocked, "blocked by a script challenge".to_owned()),
        (407, _) => {
            (Blocked, format!("blocked with {}; check the proxy's user name and password", named()))
        }
        (401 | 403, _) => (Blocked, format!("blocked with {}; {BLOCK_REMEDY}", named())),
        (500.., _) => (Server, format!("the site failed with {}; try later", named())),
        (304, _) if asked(IF_NONE_MATCH) || asked(IF_MODIFIED_SINCE) => {
            return Ok(Download::NotModified(page));
        }
        (404 | 410, _) | (200..=299, Verdict::NotFound) => return Ok(Download::NotFound(page)),
        (206, _) if !asked(RANGE) => {
            (WrongPage, "the site sent only a part of the page".to_owned())
        }
        (200..=299, Verdict::Page | Verdict::NeedsBrowser) => return Ok(Download::Found(page)),
        (200..=299, Verdict::ServerError) => {
            (Server, "the site sent its error page; try later".to_owned())
        }
        (200..=299, Verdict::WrongPage(what)) => {
            (WrongPage, format!("the site sent {what} instead of the page{}", destination(&page)))
        }
        _ => (WrongPage, format!("the site answered with {}{}", named(), destination(&page))),
    };
    Err(Error::new(kind, problem).with_status(status))
}

fn destination(page: &Page) -> String {
    if page.redirects().is_empty() {
        String::new()
    } else {
        format!(", after a redirect to {}", page.final_url())
    }
}

/// Whether the host is telling us to slow down. A 407 is the proxy's word, not the host's.
pub(super) fn is_refusal(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Blocked => error.status() != Some(407),
        ErrorKind::RateLimited => true,
        _ => error.status() == Some(503),
    }
}

/// The wait that a `Retry-After` header asks for. A date is read by the server's own clock.
pub(super) fn retry_after(page: &Page) -> Option<Duration> {
    let value = page.header("retry-after")?.trim();
    if value.starts_with(|c: char| c.is_ascii_digit()) {
        return value.parse().ok().map(seconds);
    }
    let date = |text| httpdate::parse_http_date(text).ok();
    let now = page.header("date").and_then(date).unwrap_or_else(SystemTime::now);
    Some(date(value)?.duration_since(now).unwrap_or_default())
}
