//! What a response's headers ask of a client.

use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::header::CACHE_CONTROL;

use crate::Page;
use crate::limits::seconds;

impl Page {
    /// Whether a cache must not keep this page under the URL that was asked for: it has
    /// `Cache-Control: no-store`, or a redirect on the way to it may not be reused.
    pub fn forbids_storing(&self) -> bool {
        self.0.has_uncacheable_redirect || has_directive(self.headers(), &["no-store"])
    }

    /// The wait that `Retry-After` asks for. A date is read by the server's own clock.
    pub(crate) fn retry_after(&self) -> Option<Duration> {
        let value = self.header("retry-after")?.trim();
        if value.starts_with(|c: char| c.is_ascii_digit()) {
            return value.parse().ok().map(seconds);
        }
        let date = |text| httpdate::parse_http_date(text).ok();
        let now = self.header("date").and_then(date).unwrap_or_else(SystemTime::now);
        Some(date(value)?.duration_since(now).unwrap_or_default())
    }
}

/// Whether a response has to be asked for again each time.
pub(crate) fn forbids_reuse(headers: &HeaderMap) -> bool {
    has_directive(headers, &["no-store", "no-cache", "max-age=0"])
}

fn has_directive(headers: &HeaderMap, wanted: &[&str]) -> bool {
    (headers.get_all(CACHE_CONTROL).iter())
        .flat_map(|value| value.to_str().unwrap_or_default().split(','))
        .any(|directive| wanted.iter().any(|it| directive.trim().eq_ignore_ascii_case(it)))
}
