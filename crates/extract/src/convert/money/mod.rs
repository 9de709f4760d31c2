//! Prices as people write them.

mod amount;
mod currency;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use rust_decimal::Decimal;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use self::amount::Written;
use self::currency::Sign;
use scraped_model::ParseError;

const EXPECTED: &str = "expected a price such as $12.50 or 1.234,50 €";
/// Whole texts that stand for a price of zero.
const FREE: [&str; 6] = ["free", "gratis", "gratuit", "gratuito", "kostenlos", "бесплатно"];

/// A price. It serialises as `{"amount": "1234.50", "currency": "EUR"}`.
///
/// ```
/// let price: scraped_extract::Money = "ab 1.234,50 €".parse()?;
/// assert_eq!(price.to_string(), "1234.50 EUR");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Money {
    /// The exact amount, with the decimal places that the page gave it.
    #[serde(with = "rust_decimal::serde::str")]
    pub amount: Decimal,
    /// The ISO 4217 code. `None` if the page gives none, or a sign that several share, such as `$`.
    pub currency: Option<String>,
}

/// Reads the first price in a text.
impl FromStr for Money {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        in_prose(text, None).map_err(ParseError::new)
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.currency {
            Some(currency) => write!(f, "{} {currency}", self.amount),
            None => write!(f, "{}", self.amount),
        }
    }
}

impl JsonSchema for Money {
    fn schema_name() -> Cow<'static, str> {
        "Money".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "type": "object",
            "properties": {
                "amount": {"type": "string", "format": "decimal"},
                "currency": {"type": ["string", "null"]},
            },
            "required": ["amount", "currency"],
        })
    }
}

pub(crate) fn read(found: super::Text<'_>) -> Result<Money, &'static str> {
    let currency = found.currency;
    // In data, `1.250` has three decimals, unless the currency has none.
    if found.is_data
        && !currency.is_some_and(currency::has_no_decimals)
        && let Ok(amount) = Decimal::from_str_exact(found.text)
    {
        return Ok(Money { amount, currency: currency.map(String::from) });
    }
    in_prose(found.text, currency)
}

/// The code of a currency that a page gives by itself, as a code or a sign.
pub(crate) fn currency_code(text: &str) -> Option<&'static str> {
    let sign = Sign::at_start(text).or_else(|| Sign::at_start(&text.to_ascii_uppercase()));
    sign?.code
}

/// Whether a text has a number with a currency's sign or code beside it.
pub(crate) fn has_sign(text: &str) -> bool {
    amount::all(text).any(|written| sign_beside(&written).is_some())
}

fn in_prose(text: &str, fallback: Option<&str>) -> Result<Money, &'static str> {
    let text = amount::with_ascii_digits(text);
    let first = || amount::all(&text).next();
    let is_price = |written: &Written<'_>| sign_beside(written).is_some() || written.has_cents();
    let Some(written) = amount::all(&text).find(is_price).or_else(first) else {
        let word = text.trim_matches(|c: char| !c.is_alphabetic()).to_lowercase();
        let free = Money { amount: Decimal::ZERO, currency: fallback.map(String::from) };
        return if FREE.contains(&word.as_str()) { Ok(free) } else { Err(EXPECTED) };
    };
    let currency = sign_beside(&written).and_then(|sign| sign.code).or(fallback);
    let amount = written.value(currency.is_some_and(currency::has_three_decimals));
    Ok(Money { amount: amount.ok_or(EXPECTED)?, currency: currency.map(String::from) })
}

/// The most telling sign around a number: in `$5 CAD` the code, and in `NZD $5` too.
fn sign_beside(written: &Written<'_>) -> Option<Sign> {
    let before = Sign::at_end(written.before);
    let after = Sign::at_start(written.after);
    // In `$5 €4`, the second sign is the next price's.
    let after = after.filter(|sign| before.is_none() || sign.is_code);
    match (before, after) {
        (Some(before), _) if before.is_code => Some(before),
        (before, after) => after.or(before),
    }
}
