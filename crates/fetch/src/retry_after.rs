//! The `Retry-After` header.

use std::time::{Duration, SystemTime};

use crate::Page;
use crate::limits::seconds;

/// The wait that a response asks for. A date is read by the server's own clock.
pub(crate) fn retry_after(page: &Page) -> Option<Duration> {
    let value = page.header("retry-after")?.trim();
    if value.starts_with(|c: char| c.is_ascii_digit()) {
        return value.parse().ok().map(seconds);
    }
    let date = |text| httpdate::parse_http_date(text).ok();
    let now = page.header("date").and_then(date).unwrap_or_else(SystemTime::now);
    Some(date(value)?.duration_since(now).unwrap_or_default())
}
