//! Dates as pages write them.

use jiff::civil::Date;
use jiff::fmt::temporal::Pieces;
use jiff::fmt::{rfc2822, strtime};

/// An order of day and month that depends on the country is not among them.
const FORMATS: [&str; 9] = [
    "%a %b %d %Y %H:%M:%S GMT%z",
    "%Y/%m/%d",
    "%Y-%m-%d",
    "%B %d, %Y",
    "%b %d, %Y",
    "%b. %d, %Y",
    "%A, %B %d, %Y",
    "%d %B %Y",
    "%d %b %Y",
];

/// The date in ISO 8601, with its time and offset if it has them.
pub(super) fn to_iso(text: &str) -> Option<String> {
    let text = text.trim();
    let marked =
        text.strip_suffix(" UTC").or(text.strip_suffix(" GMT")).map(|time| format!("{time}Z"));
    let pieces = Pieces::parse(marked.as_deref().unwrap_or(text)).ok().map(Pieces::into_owned);
    let pieces = pieces.or_else(|| from_email(text)).or_else(|| from_words(text))?;
    // What a template prints for a date that is not set.
    if pieces.date().year() < 1000 || pieces.date() == Date::constant(1970, 1, 1) {
        return None;
    }
    Some(pieces.to_string().split('[').next()?.to_owned())
}

fn from_email(text: &str) -> Option<Pieces<'static>> {
    let zoned = rfc2822::parse(text).ok()?;
    Some(Pieces::from(zoned.datetime()).with_offset(zoned.offset()))
}

fn from_words(text: &str) -> Option<Pieces<'static>> {
    FORMATS.iter().find_map(|format| {
        let (parts, _) = strtime::BrokenDownTime::parse_prefix(format, text).ok()?;
        let date = Pieces::from(parts.to_date().ok()?);
        Some(match (parts.to_time(), parts.offset()) {
            (Ok(time), Some(offset)) => date.with_time(time).with_offset(offset),
            _ => date,
        })
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_date_keeps_the_precision_and_offset_that_it_has() {
        for (text, expected) in [
            ("2019-11-19T13:03:00.000Z", Some("2019-11-19T13:03:00Z")),
            ("2019-11-20T09:29:08+0530", Some("2019-11-20T09:29:08+05:30")),
            ("2019-11-19 02:24:00", Some("2019-11-19T02:24:00")),
            ("2019-11-19 02:24:00 UTC", Some("2019-11-19T02:24:00Z")),
            ("Mon, 18 Nov 2019 16:07:38 -0600", Some("2019-11-18T16:07:38-06:00")),
            ("Tue Nov 19 2019 03:05:46 GMT+0000 (UTC)", Some("2019-11-19T03:05:46+00:00")),
            (" 20191118", Some("2019-11-18")),
            ("November 8, 2019 at noon", Some("2019-11-08")),
            ("Nov. 20, 2019", Some("2019-11-20")),
            ("2019/11/8", Some("2019-11-08")),
            ("03/04/2019", None),
            ("0001-01-01T00:00:00Z", None),
            ("2019-02-30", None),
            ("{{post_date}}", None),
        ] {
            assert_eq!(super::to_iso(text).as_deref(), expected, "{text}");
        }
    }
}
