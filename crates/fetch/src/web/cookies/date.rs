//! The dates of cookies, by the lenient rules of RFC 6265, section 5.1.1.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The parts may come in any order, and any zone is read as UTC.
pub(super) fn parse(text: &str) -> Option<Timestamp> {
    let mut time = None;
    let mut day = None;
    let mut month = None;
    let mut year = None;
    for token in text.split(|c: char| !c.is_ascii_alphanumeric() && c != ':') {
        if let (None, found @ Some(_)) = (time, time_of_day(token)) {
            time = found;
        } else if let (None, found @ Some(_)) = (day, number(token, 1..=2)) {
            day = found;
        } else if let (None, found @ Some(_)) = (month, month_number(token)) {
            month = found;
        } else if year.is_none() {
            year = number::<i16>(token, 2..=4);
        }
    }
    let year = match year? {
        year @ 0..=69 => year + 2000,
        year @ 70..=99 => year + 1900,
        year => year,
    };
    let [hour, minute, second] = time?;
    let civil = DateTime::new(year, month?, day?, hour, minute, second, 0).ok()?;
    // Only the last hours of the year 9999 are out of range.
    Some(Offset::UTC.to_timestamp(civil).unwrap_or(Timestamp::MAX))
}

fn time_of_day(token: &str) -> Option<[i8; 3]> {
    let (hour, rest) = token.split_once(':')?;
    let (minute, second) = rest.split_once(':')?;
    Some([number(hour, 1..=2)?, number(minute, 1..=2)?, number(second, 1..=2)?])
}

fn month_number(token: &str) -> Option<i8> {
    let start = token.get(..3)?;
    (1..).zip(MONTHS).find_map(|(number, name)| name.eq_ignore_ascii_case(start).then_some(number))
}

/// The number that a token starts with, if it has so many digits.
fn number<T: std::str::FromStr>(token: &str, digits: std::ops::RangeInclusive<usize>) -> Option<T> {
    let length = token.bytes().take_while(u8::is_ascii_digit).count();
    if !digits.contains(&length) {
        return None;
    }
    token[..length].parse().ok()
}
