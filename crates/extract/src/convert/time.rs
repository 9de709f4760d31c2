//! Dates, times and durations as pages write them.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::Pieces;
use jiff::fmt::{rfc2822, strtime};
use jiff::tz::TimeZone;
use regex::Regex;

/// `03/04/2024` is not among them: it is March in one country and April in the next.
const DATE_FORMATS: [&str; 13] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%B %d, %Y",
    "%b %d, %Y",
    "%b. %d, %Y",
    "%B %d %Y",
    "%b %d %Y",
    "%d %B %Y",
    "%d %B, %Y",
    "%d %b %Y",
    "%A, %B %d, %Y",
    "%A, %d %B %Y",
    "%Y-%m-%d %H:%M:%S %z",
];

/// The date as written, whatever time and offset follow it.
pub(crate) fn date(text: &str, format: Option<&str>) -> Result<Date, String> {
    if let Some(format) = format {
        return by_format(text, format, |time| time.to_date().or_else(|_| Ok(utc(time)?.date())));
    }
    let iso = Pieces::parse(text).ok().map(|pieces| pieces.date());
    let in_words = || {
        let text = without_ordinals(text);
        // A year of two digits is more likely a day.
        let read =
            |format| strtime::parse(format, &*text).ok()?.to_date().ok().filter(has_full_year);
        DATE_FORMATS.into_iter().find_map(read)
    };
    let date = iso.or_else(in_words).or_else(|| Some(rfc2822::parse(text).ok()?.date()));
    date.filter(has_full_year).ok_or_else(|| {
        "expected a date such as 2024-03-05 or March 5, 2024; read others with `format`".to_owned()
    })
}

fn has_full_year(date: &Date) -> bool {
    date.year() >= 1000
}

/// The date and time as written, whatever offset follows them.
pub(crate) fn date_time(text: &str, format: Option<&str>) -> Result<DateTime, String> {
    if let Some(format) = format {
        return by_format(text, format, |time| time.to_datetime().or_else(|_| utc(time)));
    }
    let pieces = Pieces::parse(text).ok();
    pieces.and_then(|pieces| Some(pieces.date().to_datetime(pieces.time()?))).ok_or_else(|| {
        "expected a date and time such as 2024-03-05T09:30; read others with `format`".to_owned()
    })
}

pub(crate) fn timestamp(text: &str, format: Option<&str>) -> Result<Timestamp, String> {
    const EXPECTED: &str =
        "expected a time with an offset, such as 2024-03-05T09:30Z; a `Date` needs neither";
    if let Some(format) = format {
        return by_format(text, format, BrokenDownTime::to_timestamp);
    }
    text.parse()
        .ok()
        .or_else(|| Timestamp::strptime("%Y-%m-%d %H:%M:%S %z", text).ok())
        .or_else(|| Some(rfc2822::parse(text).ok()?.timestamp()))
        .ok_or_else(|| EXPECTED.to_owned())
}

/// Reads a text by a field's `format`. One without a day or a month stands for the first.
fn by_format<T>(
    text: &str,
    format: &str,
    finish: impl Fn(&BrokenDownTime) -> Result<T, jiff::Error>,
) -> Result<T, String> {
    let read = || {
        let mut time = strtime::parse(format, text)
            .or_else(|_| strtime::parse(format, &*without_ordinals(text)))?;
        if time.year().is_some() && time.day().is_none() && time.to_date().is_err() {
            time.set_month(time.month().or(Some(1)))?;
            time.set_day(Some(1))?;
        }
        Ok::<_, jiff::Error>((time.year(), finish(&time)?))
    };
    match read() {
        Ok((Some(..1000), _)) => Err(format!("the year in `{format}` needs four digits")),
        Ok((_, value)) => Ok(value),
        Err(cause) => Err(format!("it does not fit the format `{format}`: {cause}")),
    }
}

/// For `%s`, which gives a moment and no date.
fn utc(time: &BrokenDownTime) -> Result<DateTime, jiff::Error> {
    Ok(TimeZone::UTC.to_datetime(time.to_timestamp()?))
}

/// `July 1st` as `July 1`, and `1st of July` as `1 July`.
fn without_ordinals(text: &str) -> Cow<'_, str> {
    static ORDINAL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i-u)\b([0-9]{1,2})(?:st|nd|rd|th)\b(?: of\b)?").expect("a valid regex")
    });
    ORDINAL.replace_all(text, "$1")
}

/// `None` for a template that was left blank, such as `PT` or `PTM`.
pub(crate) fn duration(text: &str) -> Result<Option<Duration>, String> {
    let compact = text.replace(' ', "").to_ascii_uppercase();
    if compact.starts_with('P') && compact[1..].chars().all(|c| "TDHMS".contains(c)) {
        return Ok(None);
    }
    let in_words = || scraped_util::parse_duration(&text.replace(" and ", " "));
    let duration = iso_duration(&compact).or_else(in_words);
    duration.map(Some).ok_or_else(|| "expected a duration such as PT1H30M or 90 min".to_owned())
}

/// More lenient than the standard: any number may be blank or have a fraction, and the `T` may be
/// missing before hours. Years and months have no fixed length, so they must be zero.
fn iso_duration(text: &str) -> Option<Duration> {
    const UNIT_SECONDS: [f64; 5] = [604_800.0, 86_400.0, 3600.0, 60.0, 1.0];
    static ISO: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = "^P(?:0*Y)?(?:0*M)?(?:#W)?(?:#D)?T?(?:#H)?(?:#M)?(?:#S)?$";
        Regex::new(&pattern.replace('#', "([0-9.,]*)")).expect("a valid regex")
    });
    let groups = ISO.captures(text)?;
    let is_months = groups.get(4).is_some() && !text.contains(['T', 'H']);
    if is_months {
        return None;
    }
    let mut seconds = 0.0;
    for (number, unit) in groups.iter().skip(1).zip(UNIT_SECONDS) {
        if let Some(number) = number.filter(|number| !number.is_empty()) {
            seconds += number.as_str().replace(',', ".").parse::<f64>().ok()? * unit;
        }
    }
    Duration::try_from_secs_f64((seconds * 1000.0).round() / 1000.0).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_read_as_written() {
        for text in [
            "2024-03-05",
            "2024-3-5",
            "2024/03/05",
            "2024-03-05T23:30:00-08:00",
            "2024-03-05T23:30:00.000Z",
            "2024-03-05 23:30:00 -0800",
            "March 5, 2024",
            "Mar 5, 2024",
            "5 March 2024",
            "March 5th 2024",
            "5th of March, 2024",
            "Tuesday, March 5th, 2024",
            "Tue, 05 Mar 2024 23:30:00 -0800",
        ] {
            assert_eq!(date(text, None), Ok(jiff::civil::date(2024, 3, 5)), "{text}");
        }
        for text in ["03/05/2024", "03-05-24", "2024-02-30", "2024", "today", "March 2024"] {
            assert!(date(text, None).is_err(), "{text}");
        }
    }

    #[test]
    fn a_format_reads_any_other_form() {
        for (text, format, expected) in [
            ("05/03/2024", "%d/%m/%Y", "2024-03-05"),
            ("5th Mar '24", "%d %b '%y", "2024-03-05"),
            ("2024年3月5日", "%Y年%m月%d日", "2024-03-05"),
            ("March 2024", "%B %Y", "2024-03-01"),
            ("1709631000", "%s", "2024-03-05"),
        ] {
            assert_eq!(date(text, Some(format)).unwrap().to_string(), expected);
        }
        for text in ["05/13/2024", "05/03/24", "2024-03-05"] {
            assert!(date(text, Some("%d/%m/%Y")).is_err(), "{text}");
        }
    }

    #[test]
    fn a_timestamp_needs_an_offset() {
        for text in ["2024-03-05T10:30+0100", "2024-03-05 09:30:00 +0000"] {
            assert_eq!(timestamp(text, None).unwrap().to_string(), "2024-03-05T09:30:00Z");
        }
        assert!(timestamp("2024-03-05T09:30", None).is_err());
        assert_eq!(
            date_time("2024-03-05T09:30Z", None).unwrap().to_string(),
            "2024-03-05T09:30:00"
        );
    }

    #[test]
    fn every_spelling_of_a_duration_gives_its_length() {
        for (text, minutes) in [
            ("PT1H30M", 90),
            ("PT90M", 90),
            ("P0DT0H20M", 20),
            ("P0Y0M0DT0H20M0.000S", 20),
            ("PT1.5H", 90),
            ("pt1h 30m", 90),
            ("P1H30M", 90),
            ("PTH30M", 30),
            ("PT1200S", 20),
            ("P1D", 1440),
            ("PT0S", 0),
            ("1 hour and 30 minutes", 90),
            ("20 mins", 20),
        ] {
            assert_eq!(duration(text), Ok(Some(Duration::from_mins(minutes))), "{text}");
        }
        assert_eq!([duration("PT"), duration("PTM")], [Ok(None), Ok(None)]);
        for text in ["P20M", "P1Y", "20", "PT20", "PT-5M", "PT10-15M", "overnight"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
