//! Numbers as pages write them.

use std::any::type_name;
use std::str::FromStr;

const HINT: &str = "narrow the text with `regex`";

pub(crate) fn integer<T: FromStr>(text: &str) -> Result<T, String> {
    let whole = plain(text).and_then(|number| match number.split_once('.') {
        None => number.parse().ok(),
        // `1.000` is a thousand in much of the world.
        Some((whole, "0" | "00")) => whole.parse().ok(),
        Some(_) => None,
    });
    whole.ok_or_else(|| format!("expected a whole number that fits {}; {HINT}", type_name::<T>()))
}

pub(crate) fn decimal<T: FromStr + Into<f64> + Copy>(text: &str) -> Result<T, String> {
    let number = plain(text).as_deref().unwrap_or(text).parse::<T>().ok();
    number
        .filter(|&number| number.into().is_finite())
        .ok_or_else(|| format!("expected a number; {HINT}"))
}

/// The number without group separators and with a decimal point, from `1,234.5`, `1.234,5`,
/// `1 234,5` or `4,5`. `1,234` and `1.234` are read as in English.
fn plain(text: &str) -> Option<String> {
    let (sign, digits) = match text.strip_prefix(['-', '−']) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let with_mark = |mark: char| {
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        if !is_digits(fraction) {
            return None;
        }
        let whole = ungrouped(whole)?;
        let point = if fraction.is_empty() { "" } else { "." };
        Some(format!("{sign}{whole}{point}{fraction}"))
    };
    with_mark('.').or_else(|| with_mark(','))
}

/// The digits of a whole number, which may be in groups of three.
fn ungrouped(whole: &str) -> Option<String> {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let (first, rest) = whole.split_once(separator)?;
    let is_grouped = ",. '’\u{202f}\u{2009}".contains(separator)
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.split(separator).all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| whole.replace(separator, ""))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::{decimal, integer};

    #[test]
    fn separators_are_read_by_their_position() {
        for (text, number) in
            [("4", 4), ("4.0", 4), ("−7", -7), ("12,345", 12_345), ("1.234.567", 1_234_567)]
        {
            assert_eq!(integer::<i32>(text), Ok(number), "{text}");
        }
        for (text, number) in [
            ("4.5", 4.5),
            ("4,5", 4.5),
            ("0,125", 0.125),
            (".5", 0.5),
            ("1,299", 1299.0),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1 234,5", 1234.5),
            ("1e-3", 0.001),
        ] {
            assert_eq!(decimal::<f64>(text), Ok(number), "{text}");
        }
    }

    #[test]
    fn anything_else_is_an_error() {
        for text in ["4.5", "1.000", "4 servings", "4-6", "1 2", "-1", "70000", "-", "."] {
            assert!(integer::<u16>(text).is_err(), "{text}");
        }
        for text in ["NaN", "inf", "1e999", "$5", "1,2,3", "1.2.3", "1/2", ",", "-"] {
            assert!(decimal::<f64>(text).is_err(), "{text}");
        }
    }
}
