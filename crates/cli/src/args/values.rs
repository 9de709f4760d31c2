//! The values that options take.

use std::fmt::Display;
use std::str::FromStr;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::Offset;
use scraped::{Lifetime, Threshold};

pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let lifetime: Lifetime = text.parse().map_err(
        |_| "not a valid duration; write a number and a unit, such as 500ms, 30s, 15m, 12h or 30d",
    )?;
    lifetime.duration().ok_or_else(|| "must be finite; write a duration such as 30s or 7d".into())
}

pub(crate) fn positive_duration(text: &str) -> Result<Duration, String> {
    Some(duration(text)?).filter(|time| !time.is_zero()).ok_or_else(|| "must be more than 0".into())
}

/// Parses a count, as a `value_parser`.
///
/// # Errors
///
/// Fails unless the text is a whole number above 0.
pub fn at_least_one(text: &str) -> Result<usize, String> {
    let count = text.trim().parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| "give a whole number, 1 or more".into())
}

pub(crate) fn non_negative(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|n: &f64| n.is_finite() && *n >= 0.0);
    number.ok_or_else(|| "give a number such as 2 or 0.5, not below 0".into())
}

/// `0.8` or `80%`.
pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    let share = match text.trim().strip_suffix('%') {
        Some(percent) => non_negative(percent).map(|percent| percent / 100.0),
        None => non_negative(text),
    };
    share.ok().filter(|&share| share <= 1.0).ok_or_else(|| "give a share, as 0.8 or 80%".into())
}

/// A threshold, which may follow `MODEL=`.
pub(crate) fn model_threshold(text: &str) -> Result<(Option<String>, Threshold), &'static str> {
    match text.split_once('=') {
        Some((model, rest)) => Ok((Some(model.trim().to_owned()), threshold(rest)?)),
        None => Ok((None, threshold(text)?)),
    }
}

/// `25` or `2.5%`.
fn threshold(text: &str) -> Result<Threshold, &'static str> {
    text.parse()
        .map_err(|_| "give a whole number such as 25, or a share of the inputs such as 2.5%")
}

/// `1000`, `20MB` or `32MiB`.
pub(crate) fn size(text: &str) -> Result<usize, String> {
    let bytes = text.trim().parse::<bytesize::ByteSize>().ok();
    let bytes = bytes.and_then(|size| usize::try_from(size.as_u64()).ok()).filter(|&n| n > 0);
    bytes.ok_or_else(|| "give a size such as 500KB or 64MiB".into())
}

pub(crate) fn name(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("the name is empty".into()) } else { Ok(text.to_owned()) }
}

/// A date, which starts at midnight UTC, or a time with its offset.
pub(crate) fn timestamp(text: &str) -> Result<Timestamp, String> {
    let text = text.trim();
    let in_utc = || Offset::UTC.to_timestamp(text.parse().ok()?).ok();
    let time = text.parse().ok().or_else(in_utc);
    time.ok_or_else(|| "give a date or time, such as 2025-01-31 or 2025-01-31T12:00Z".into())
}

/// `FIELD=SHARE`.
pub(crate) fn field_fraction(text: &str) -> Result<(String, f64), String> {
    let (field, least) = text.split_once('=').ok_or("write FIELD=SHARE, such as title=90%")?;
    Ok((field.trim().to_owned(), fraction(least)?))
}

/// `KEY=VALUE`, where the key may itself hold `=`, as a URL pattern does.
pub(crate) fn pair<K: FromStr<Err: Display>, V: FromStr<Err: Display>>(
    text: &str,
) -> Result<(K, V), String> {
    let (key, value) = text.rsplit_once('=').ok_or("join the two parts with =")?;
    let key = key.parse().map_err(|cause: K::Err| cause.to_string())?;
    Ok((key, value.parse().map_err(|cause: V::Err| cause.to_string())?))
}

/// `WIDTHxHEIGHT`.
#[cfg(feature = "browser")]
pub(crate) fn viewport(text: &str) -> Result<(u32, u32), String> {
    let sides = text.split_once(['x', 'X', '×']);
    sides
        .and_then(|(width, height)| width.trim().parse().ok().zip(height.trim().parse().ok()))
        .ok_or_else(|| "write WIDTHxHEIGHT, such as 1280x720".into())
}

/// A default as the help shows it, and as [`duration`] reads it.
pub(crate) fn in_seconds(time: Duration) -> String {
    format!("{}s", time.as_secs())
}

/// A default as the help shows it, and as [`size`] reads it.
pub(crate) fn in_mebibytes(bytes: usize) -> String {
    format!("{}MiB", bytes >> 20)
}

/// The same in days or minutes, if it is a whole number of those.
pub(crate) fn in_largest_unit(time: Duration) -> String {
    match time.as_secs() {
        seconds if seconds.is_multiple_of(86_400) => format!("{}d", seconds / 86_400),
        seconds if seconds.is_multiple_of(60) => format!("{}m", seconds / 60),
        _ => in_seconds(time),
    }
}

/// The help of an option that is left unset unless given, so that the library's default applies.
pub(crate) fn with_default(help: &str, default: impl Display) -> String {
    format!("{help} [default: {default}]")
}
