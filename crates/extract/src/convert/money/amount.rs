//! The numbers in a text, and what their separators mean.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;
use rust_decimal::Decimal;

/// The zeros of Arabic, Persian, Devanagari, Bengali, Thai and full-width digits.
const ZEROS: [char; 6] = ['٠', '۰', '०', '০', '๐', '０'];
/// Words after a number that multiply it.
const SCALES: [(&str, i64); 10] = [
    ("k", 1000),
    ("тыс", 1000),
    ("万", 10_000),
    ("萬", 10_000),
    ("만", 10_000),
    ("million", 1_000_000),
    ("mio", 1_000_000),
    ("млн", 1_000_000),
    ("billion", 1_000_000_000),
    ("bn", 1_000_000_000),
];

/// A number in a text.
pub(super) struct Written<'a> {
    pub(super) before: &'a str,
    pub(super) after: &'a str,
    /// From its first digit or point to its last digit.
    number: &'a str,
    /// The cents in `35€99`.
    cents: Option<&'a str>,
    scale: i64,
}

/// The numbers of a text, except percentages.
pub(super) fn all(text: &str) -> impl Iterator<Item = Written<'_>> {
    static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
        let spaced = r"[0-9]{1,3}(?:[ '’\u{a0}\u{202f}\u{2009}][0-9]{3})+";
        // Markup often splits off the cents, which leaves a space beside their separator.
        let rest = r"(?:[.,][0-9]+)*(?:(?: [.,] ?|[.,] )[0-9]{2})?";
        Regex::new(&format!("(?:{spaced}|[0-9]+){rest}")).expect("a valid regex")
    });
    let mut position = 0;
    let numbers = std::iter::from_fn(move || {
        let found = NUMBER.find_at(text, position)?;
        let mut number = found.as_str();
        // In `5 1000`, what follows the space is a number of its own.
        if text[found.end()..].starts_with(|c: char| c.is_ascii_digit()) {
            number = number.trim_end_matches(|c: char| c.is_ascii_digit());
            number = number.trim_end_matches(|c: char| !c.is_ascii_digit());
        }
        position = found.start() + number.len();
        Some(Written::at(text, found.start(), position))
    });
    numbers.filter(|written| !written.after.trim_start().starts_with(['%', '％']))
}

impl<'a> Written<'a> {
    fn at(text: &'a str, mut start: usize, end: usize) -> Self {
        let is_plain = text[start..end].bytes().all(|byte| byte.is_ascii_digit());
        // `.75` is a fraction, but the point of `Rs.75` is not its own.
        if let Some(earlier) = text[..start].strip_suffix('.')
            && is_plain
            && end - start <= 2
            && !earlier.ends_with(|c: char| c.is_alphanumeric() || c == '.' || c == '/')
        {
            start -= 1;
        }
        let before = &text[..start];
        let (scale, after) = split_scale(&text[end..]);
        let cents = cents_after_sign(after).filter(|_| is_plain);
        Self { before, after, number: &text[start..end], cents, scale }
    }

    /// Whether it ends in a separator and two digits, as prices do and little else.
    pub(super) fn has_cents(&self) -> bool {
        let is_date = self.number.matches('.').count() > 1;
        !is_date && self.number.rsplit_once(['.', ',']).is_some_and(|(_, end)| end.len() == 2)
    }

    /// `None` if the separators make no number, or it is too large.
    pub(super) fn value(&self, has_three_decimals: bool) -> Option<Decimal> {
        let is_kept = |c: &char| c.is_ascii_digit() || matches!(c, '.' | ',');
        let number: String = self.number.chars().filter(is_kept).collect();
        let (whole, fraction) = match number.rsplit_once(['.', ',']) {
            Some((whole, end)) if self.is_fraction(whole, end, has_three_decimals) => (whole, end),
            _ => (number.as_str(), self.cents.unwrap_or_default()),
        };
        // India groups by two, before a last group of three.
        let mut groups = whole.split(['.', ',']).skip(1).map(str::len);
        if groups.clone().last().is_some_and(|last| last != 3) || groups.any(|size| size > 3) {
            return None;
        }
        let sign = if self.is_negative() { "-" } else { "" };
        let whole = whole.replace(['.', ','], "");
        let point = if fraction.is_empty() { "" } else { "." };
        let amount = Decimal::from_str_exact(&format!("{sign}0{whole}{point}{fraction}")).ok()?;
        if self.scale == 1 {
            return Some(amount);
        }
        Some(amount.checked_mul(self.scale.into())?.normalize())
    }

    /// Whether the digits after the last separator are decimals. Three are usually thousands.
    fn is_fraction(&self, whole: &str, end: &str, has_three_decimals: bool) -> bool {
        if end.len() != 3 {
            return true;
        }
        let separator = self.number.chars().rfind(|c| matches!(c, '.' | ','));
        let has_other_separator =
            self.number.contains(|c: char| !c.is_ascii_digit() && Some(c) != separator);
        let is_only_separator = !whole.contains(['.', ',']);
        let cannot_be_group = whole.len() > 3 || whole.starts_with('0');
        has_other_separator || (is_only_separator && (cannot_be_group || has_three_decimals))
    }

    /// Whether a minus touches the number or its sign, and is not the dash of a range.
    fn is_negative(&self) -> bool {
        let before = self.before.trim_end_matches(['$', '€', '£', '¥']);
        before.strip_suffix(['-', '−']).is_some_and(|earlier| {
            earlier.is_empty() || earlier.ends_with([' ', '(', '$', '€', '£', '¥'])
        })
    }
}

fn split_scale(after: &str) -> (i64, &str) {
    for (word, scale) in SCALES {
        // A lone letter counts only where it touches the number.
        let text = if word.len() == 1 { after } else { after.trim_start() };
        let Some((start, rest)) = text.split_at_checked(word.len()) else { continue };
        let is_whole = scale == 10_000 || !rest.starts_with(char::is_alphabetic);
        if start.eq_ignore_ascii_case(word) && is_whole {
            return (scale, rest.strip_prefix('.').unwrap_or(rest));
        }
    }
    (1, after)
}

fn cents_after_sign(after: &str) -> Option<&str> {
    let rest = after.trim_start().strip_prefix('€')?.trim_start();
    let (cents, rest) = rest.split_at_checked(2)?;
    let is_own_number = rest.starts_with(|c: char| c.is_alphanumeric() || ".,".contains(c))
        || rest.trim_start().starts_with(|c: char| c.is_ascii_digit() || "€%".contains(c));
    // In `35 €12` and `35 € 12 in stock`, the spaces say that it is another number.
    let belongs = after.starts_with('€') || (rest.is_empty() && after.starts_with(" € "));
    (cents.bytes().all(|byte| byte.is_ascii_digit()) && !is_own_number && belongs).then_some(cents)
}

pub(super) fn with_ascii_digits(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let in_ascii = |c: char| {
        let digit_after = |zero: char| char::from_digit(u32::from(c).checked_sub(zero.into())?, 10);
        match c {
            '٫' | '．' => '.',
            '٬' | '，' => ',',
            _ => ZEROS.into_iter().find_map(digit_after).unwrap_or(c),
        }
    };
    text.chars().map(in_ascii).collect()
}
