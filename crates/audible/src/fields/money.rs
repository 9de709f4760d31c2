//! Prices, as each marketplace writes them.

use std::sync::LazyLock;

use regex::Regex;
use scraped_amazon::Marketplace;

use crate::data::Price;

/// Each currency and its signs. A bare `$` is not among them, as three marketplaces use it.
const SIGNS: [(&str, &[&str]); 8] = [
    ("USD", &["USD", "US$", "$US"]),
    ("CAD", &["CAD", "CDN$", "CA$", "C$", "$CA"]),
    ("AUD", &["AUD", "AU$", "A$"]),
    ("BRL", &["BRL", "R$"]),
    ("GBP", &["GBP", "£"]),
    ("EUR", &["EUR", "€"]),
    ("JPY", &["JPY", "¥", "￥", "円"]),
    ("INR", &["INR", "₹", "Rs.", "Rs"]),
];

/// A number with a currency's sign before or after it. A space in it separates thousands.
static MONEY: LazyLock<Regex> = LazyLock::new(|| {
    let signs = SIGNS.iter().flat_map(|(_, signs)| *signs).chain(&["$"]);
    let sign = signs.map(|sign| regex::escape(sign)).collect::<Vec<_>>().join("|");
    // India groups by two digits before the last three.
    let number = r"[0-9]+(?:(?:(?:,[0-9]{2})*,|[.\s'])[0-9]{3}(?-u:\b))*(?:[.,][0-9]{1,2})?";
    Regex::new(&format!(r"({sign})\s*({number})|({number})\s*({sign})")).expect("a valid pattern")
});

/// French shops also write `22€99`.
static EURO_AS_POINT: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"([0-9])€([0-9]{2})(?-u:\b)").expect("a valid pattern"));

/// The price in text such as `Buy for $29.95` or `Acheter pour 22,99 €`. It is `None` if the text
/// has no amount with a currency, as in `Buy with 1 Credit`, or has several that differ.
///
/// `page_currency` is the code in the page's JSON-LD.
pub(crate) fn price(
    text: &str,
    page_currency: Option<&str>,
    marketplace: Marketplace,
) -> Option<Price> {
    let text = EURO_AS_POINT.replace_all(text, "$1,$2 €");
    let mut prices = MONEY.captures_iter(&text).map(|found| {
        let sign = found.get(1).or(found.get(4))?.as_str();
        let number = found.get(2).or(found.get(3))?.as_str();
        let named = SIGNS.iter().find(|(_, signs)| signs.contains(&sign)).map(|(code, _)| *code);
        Price::new(amount(number)?, named.or(page_currency).unwrap_or(dollar_of(marketplace)))
    });
    let Some(Some(first)) = prices.next() else { return None };
    prices.all(|other| other.as_ref() == Some(&first)).then_some(first)
}

fn dollar_of(marketplace: Marketplace) -> &'static str {
    match marketplace.tld() {
        "ca" => "CAD",
        "com.au" => "AUD",
        _ => "USD",
    }
}

/// Either `.` or `,` may be the decimal sign. Cents have at most two digits, and thousands three.
fn amount(number: &str) -> Option<f64> {
    let (whole, cents) = match number.rsplit_once(['.', ',']) {
        Some((whole, cents)) if cents.len() <= 2 => (whole, cents),
        _ => (number, "0"),
    };
    let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
    format!("{whole}.{cents}").parse().ok()
}
