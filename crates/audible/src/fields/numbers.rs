//! Dates, lengths, counts and ratings.

use jiff::civil::Date;
use scraped_amazon::Marketplace;

use super::text::mentions;

/// Each run of digits, with the text up to the next.
fn digit_runs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = text.trim_start_matches(|c: char| !c.is_ascii_digit());
    std::iter::from_fn(move || {
        let (digits, after);
        (digits, rest) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        (after, rest) =
            rest.split_at(rest.find(|c: char| c.is_ascii_digit()).unwrap_or(rest.len()));
        (!digits.is_empty()).then_some((digits, after))
    })
}

/// A date in figures, in the marketplace's order.
pub(crate) fn date(text: &str, marketplace: Marketplace) -> Option<Date> {
    let mut runs = digit_runs(text).map(|(digits, _)| digits);
    let first = runs.next()?;
    let second = runs.next()?;
    let third = runs.next()?;
    match marketplace.tld() {
        _ if first.len() == 4 => from_parts(first, second, third),
        "co.jp" if third.len() <= 2 => from_parts(first, second, third),
        "com" => from_parts(third, first, second),
        _ => from_parts(third, second, first),
    }
}

/// A date that starts with its year, whatever follows its day.
pub(crate) fn iso_date(text: &str) -> Option<Date> {
    text.trim().get(..10)?.parse().ok()
}

fn from_parts(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, year @ ..69) => 2000 + year,
        (2, year) => 1900 + year,
        (4, year) => year,
        _ => return None,
    };
    Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()
}

/// A length such as `9 hrs and 56 mins`, `25 Std. 39 Min.`, `5時間3分` or `PT9H56M`.
pub(crate) fn minutes(text: &str) -> Option<u32> {
    let mut total = 0_u32;
    let mut after_hours = false;
    for (digits, after) in digit_runs(text) {
        let unit = after.trim().to_lowercase();
        let is = |names: &[&str]| names.iter().any(|name| unit.starts_with(name));
        let worth = match () {
            () if is(&["h", "st", "or", "時", "घं"]) => 60,
            () if is(&["m", "分", "मि"]) || (unit.is_empty() && after_hours) => 1,
            () if is(&["d"]) => 24 * 60,
            () if is(&["s", "秒"]) => 0,
            () => return None,
        };
        after_hours = worth == 60;
        total = total.checked_add(digits.parse::<u32>().ok()?.checked_mul(worth)?)?;
    }
    (total > 0).then_some(total)
}

/// The first whole number, whatever separates its thousands.
pub(crate) fn count(text: &str) -> Option<u64> {
    let mut figures = String::new();
    for (digits, after) in digit_runs(text) {
        // Groups are of three digits, or of two in India. Anything else is a fraction.
        if !figures.is_empty() && !matches!(digits.len(), 2 | 3) {
            return None;
        }
        // `12K` is rounded.
        if after
            .split(|c: char| !c.is_alphabetic())
            .next()
            .is_some_and(|suffix| ["K", "k", "M"].contains(&suffix))
        {
            return None;
        }
        figures.push_str(digits);
        if !matches!(after, "," | "." | " " | "\u{a0}" | "\u{202f}" | "'") {
            break;
        }
    }
    figures.parse().ok()
}

/// The average and the number of ratings, from the runs of text in a rating's label.
pub(crate) fn stars<'a>(runs: impl Iterator<Item = &'a str>) -> (Option<f64>, Option<u64>) {
    const STAR_WORDS: [&str; 6] = ["star", "stern", "étoile", "stell", "estrel", "星"];
    let mut average = None;
    let mut ratings = None;
    for part in runs.flat_map(|run| run.split(['(', '（'])).map(str::trim) {
        // The Japanese wording puts the scale first.
        let part = part.trim_start_matches("5つ星のうち").trim_start();
        let is_figure = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
        let figure = part.split(|c| !is_figure(c)).find(|run| !run.is_empty()).unwrap_or_default();
        let is_decimal = matches!(figure.as_bytes(), [_, b'.' | b',', _] | [_, b'.' | b',', _, _]);
        if is_decimal || mentions(part, &STAR_WORDS) || (figure == part && average.is_none()) {
            average = average.or_else(|| figure.replace(',', ".").parse().ok());
        } else {
            ratings = ratings.or_else(|| count(part));
        }
    }
    (average, ratings)
}
