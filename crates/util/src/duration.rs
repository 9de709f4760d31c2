use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

/// Parses a duration such as `500ms`, `90s`, `1.5d`, `2w`, `1h 30m`, `3 days`, `PT15M` or `0`.
///
/// Case and surrounding whitespace are ignored, and a day is 24 hours. Returns `None` for a
/// negative duration, a number without a unit, and months or years, whose length varies.
///
/// ```
/// use std::time::Duration;
///
/// assert_eq!(scraped_util::parse_duration("1h 30m"), Some(Duration::from_mins(90)));
/// assert_eq!(scraped_util::parse_duration("30"), None);
/// ```
pub fn parse_duration(text: &str) -> Option<Duration> {
    let text = text.trim().to_ascii_lowercase();
    if text == "0" {
        return Some(Duration::ZERO);
    }
    parse_span(&text).or_else(|| parse_decimal(&text))
}

fn parse_span(text: &str) -> Option<Duration> {
    let span: Span = text.parse().ok()?;
    span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok()
}

/// One number and one unit, for what `jiff` rejects: `1.5d` and `.5s`.
fn parse_decimal(text: &str) -> Option<Duration> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.')?);
    let unit_seconds = match unit {
        "ms" => 0.001,
        "s" => 1.0,
        "m" => 60.0,
        "h" => 3600.0,
        "d" => 86_400.0,
        "w" => 604_800.0,
        _ => return None,
    };
    Duration::try_from_secs_f64(number.parse::<f64>().ok()? * unit_seconds).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_length() {
        for (text, millis) in [
            ("0", 0),
            ("0s", 0),
            ("250MS", 250),
            (".5s", 500),
            ("5.s", 5000),
            (" 1h 30m ", 5_400_000),
            ("PT15M", 900_000),
            ("1.5d", 129_600_000),
            ("3 days", 259_200_000),
            ("2w", 1_209_600_000),
        ] {
            assert_eq!(parse_duration(text), Some(Duration::from_millis(millis)), "{text}");
        }
    }

    #[test]
    fn other_text_is_rejected() {
        for text in ["", "30", "d", "-1d", "1 month", "never", "1.2.3s", "99999999999999999999d"] {
            assert_eq!(parse_duration(text), None, "{text}");
        }
    }
}
