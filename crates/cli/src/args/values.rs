//! The values that options take.

use std::fmt::Display;
use std::str::FromStr;
use std::time::Duration;

use scraped::Lifetime;

pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let lifetime: Lifetime = text.parse().map_err(
        |_| "not a length of time; write a number and a unit, such as 500ms, 30s, 15m, 12h or 30d",
    )?;
    lifetime.duration().ok_or_else(|| "this needs an end; write a time such as 30s or 7d".into())
}

pub(crate) fn positive_duration(text: &str) -> Result<Duration, String> {
    Some(duration(text)?).filter(|time| !time.is_zero()).ok_or_else(|| "must be more than 0".into())
}

pub(crate) fn at_least_one(text: &str) -> Result<usize, String> {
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

/// `1000`, `20MB` or `32MiB`.
pub(crate) fn size(text: &str) -> Result<usize, String> {
    let bytes = text.trim().parse::<bytesize::ByteSize>().ok();
    let bytes = bytes.and_then(|size| usize::try_from(size.as_u64()).ok()).filter(|&n| n > 0);
    bytes.ok_or_else(|| "give a size such as 500KB or 64MiB".into())
}

pub(crate) fn name(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("the name is empty".into()) } else { Ok(text.to_owned()) }
}

pub(crate) fn date(text: &str) -> Result<jiff::civil::Date, String> {
    text.trim().parse().map_err(|_| "give a date as YEAR-MONTH-DAY, such as 2025-01-31".into())
}

pub(crate) fn category_id(text: &str) -> Result<String, String> {
    let id = text.trim();
    let is_number = !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit());
    let problem = "give a category's id, which is a number; `scraped categories` lists them";
    if is_number { Ok(id.to_owned()) } else { Err(problem.into()) }
}

/// `FIELD=SHARE`.
pub(crate) fn field_fraction(text: &str) -> Result<(String, f64), String> {
    let (field, least) = text.split_once('=').ok_or("write FIELD=SHARE, such as narrators=90%")?;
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
