//! The value that is looked for, and the ways in which a page may have written it.

use jiff::civil::Date;
use rust_decimal::Decimal;
use scraped_fetch::one_line;
use serde_json::Value;

use crate::convert::money::{self, Money};
use crate::convert::{number, time};

/// How much longer than the value a text can be, and still count as a place of it.
const MAX_SURROUNDING: usize = 120;
/// The same for a price, whose other numbers would otherwise be anyone's.
const MAX_PRICE_BYTES: usize = 60;

pub(super) struct Target {
    text: String,
    lower_case: String,
    amount: Option<Decimal>,
    has_currency: bool,
    date: Option<Date>,
}

/// How a text gives the value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Fit {
    /// As it is, but perhaps for its letter case.
    Whole,
    /// When it is read as this type.
    As(&'static str),
    /// When it is narrowed by this regex.
    Part(String),
}

impl Target {
    /// `None` if the text is blank.
    pub(super) fn new(text: &str) -> Option<Self> {
        let text = one_line(text)?;
        let is_number = number::decimal::<f64>(&text).is_ok();
        let letters = text.chars().filter(|c| c.is_alphabetic()).count();
        let has_currency = money::has_sign(&text) && letters <= 4;
        let price = text.parse::<Money>().ok().filter(|_| is_number || has_currency);
        // Plain `1.250` is how this program itself writes an amount with three decimals.
        let plain = Decimal::from_str_exact(&text).ok();
        // With a leading zero it is a code, and no other spelling is the same code.
        let is_code = text.len() > 1 && text.starts_with('0') && !text.contains(['.', ',']);
        Some(Self {
            lower_case: text.to_lowercase(),
            amount: plain.or(price.map(|price| price.amount)).filter(|_| !is_code),
            has_currency,
            date: time::date(&text, None).ok(),
            text,
        })
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn is_amount(&self) -> bool {
        self.amount.is_some()
    }

    /// No longer text is a place of it.
    pub(super) fn max_bytes(&self) -> usize {
        self.text.len() + MAX_SURROUNDING
    }

    pub(super) fn fit(&self, text: &str) -> Option<Fit> {
        if text.len() > self.max_bytes() {
            return None;
        }
        if text == self.text || text.to_lowercase() == self.lower_case {
            return Some(Fit::Whole);
        }
        let has_digit = text.len() <= MAX_PRICE_BYTES && text.contains(char::is_numeric);
        let typed = has_digit.then(|| self.type_of(text)).flatten();
        typed.map(Fit::As).or_else(|| self.regex_for(text).map(Fit::Part))
    }

    fn type_of(&self, text: &str) -> Option<&'static str> {
        if self.date.is_some() {
            return (time::date(text, None).ok() == self.date).then_some("date");
        }
        let amount = self.amount?;
        let is_number = number::decimal::<f64>(text).is_ok();
        let is_same = text.parse::<Money>().is_ok_and(|money| money.amount == amount);
        if !is_same {
            None
        } else if money::has_sign(text) || (is_number && self.has_currency) {
            Some("money")
        } else {
            is_number.then_some("number")
        }
    }

    /// A regex that goes by the words around the value, so that it also serves other pages.
    fn regex_for(&self, text: &str) -> Option<String> {
        let (before, after) = text.split_once(&self.text)?;
        let is_number = self.amount.is_some() && !self.has_currency;
        let continues = |c: char| c.is_ascii_alphanumeric() || (is_number && ".,".contains(c));
        if before.ends_with(continues) || after.trim_end_matches(['.', ',']).starts_with(continues)
        {
            return None;
        }
        // Another number would change from page to page.
        let before = before.rsplit(char::is_numeric).next().unwrap_or_default();
        let after = after.split(char::is_numeric).next().unwrap_or_default();
        let words_before: Vec<_> = before.split_inclusive(' ').collect();
        let start = words_before[words_before.len().saturating_sub(2)..].concat();
        let end: String = after.split_inclusive(' ').take(3).collect();
        let start = if start.is_empty() { "^".to_owned() } else { regex::escape(&start) };
        let end = if end.is_empty() { "$".to_owned() } else { regex::escape(end.trim_end()) };
        let value = if is_number { r"\d[\d.,]*" } else { ".+?" };
        Some(format!("{start}({value}){end}"))
    }

    /// Whether a field's value is the one that is looked for.
    pub(super) fn is(&self, value: &Value) -> bool {
        let is_amount = |text: &str| self.amount.is_some() && text.parse().ok() == self.amount;
        match value {
            Value::String(text) => {
                text.to_lowercase() == self.lower_case
                    || self.date.is_some_and(|date| date.to_string() == *text)
            }
            Value::Number(number) => is_amount(&number.to_string()),
            _ => value["amount"].as_str().is_some_and(is_amount),
        }
    }
}
