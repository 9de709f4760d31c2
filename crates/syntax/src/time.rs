//! Date formats and lifetimes.

use std::time::Duration;

use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo, Timestamp};

use crate::{Checked, require};

/// A `strptime` format. It must read back a date that was written with it.
pub fn date_format(text: &str) -> Checked {
    const HINT: &str = "write it as for strptime, such as \"%d/%m/%Y\"";
    let sample = Timestamp::constant(1_700_000_000, 0).to_zoned_datetime(TimeZone::UTC);
    let read = strtime::format(text, &sample).and_then(|written| strtime::parse(text, written));
    let read = read.map_err(|cause| format!("invalid format: {cause}; {HINT}"))?;
    let has_year = read.year().is_some() || read.to_date().is_ok() || read.to_timestamp().is_ok();
    require(has_year, &format!("the format has no year; {HINT}"))
}

/// The length of a lifetime, or `None` for one that never ends.
pub fn lifetime(text: &str) -> Result<Option<Duration>, String> {
    let text = text.trim().to_ascii_lowercase();
    if matches!(text.as_str(), "never" | "forever") {
        return Ok(None);
    }
    let span = text.parse::<Span>().ok();
    let signed = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok());
    match signed.map(Duration::try_from) {
        Some(Ok(duration)) => Ok(Some(duration)),
        _ => {
            Err("invalid lifetime; write a number and a unit, such as 12h or 30d, or never".into())
        }
    }
}
