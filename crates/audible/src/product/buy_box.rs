//! The price on the buy button. The JSON-LD often has the membership fee instead.

use scraped_amazon::Marketplace;
use scraped_fetch::scraper::{ElementRef, Html};
use scraped_fetch::{Select, css};

use crate::draft::ProductDraft;
use crate::fields;

pub(super) const REGIONS: &str = "[id^='adbl-buy-now-'], .buying-price-mosaic-header";
const BUTTON: &str =
    "[id^='adbl-buy-now-'][id$='-button']:not([id*=credit], [data-testid*=credit])";
const STRUCK_OUT: &str = "s, del, strike, .bc-text-strike, [style*='line-through']";

pub(super) fn read(
    document: &Html,
    page_currency: Option<&str>,
    marketplace: Marketplace,
) -> ProductDraft {
    let price = |text: String| fields::price(&text, page_currency, marketplace);
    // Elsewhere in the box, a struck-out amount is the usual membership fee.
    let before_discount = document.first(css!(".buying-price-mosaic-header"));
    let before_discount = before_discount.and_then(|header| header.first(css!(STRUCK_OUT)));
    ProductDraft {
        price: document.all(css!(BUTTON)).map(current_text).find_map(price),
        list_price: before_discount.and_then(|amount| price(amount.text().collect())),
        ..ProductDraft::default()
    }
}

/// The button's text without what is struck out.
fn current_text(button: ElementRef<'_>) -> String {
    let is_ignored =
        |element| css!(STRUCK_OUT).matches(&element) || css!("style, script").matches(&element);
    let current = button.descendants().filter(|node| {
        let inside_button = node.ancestors().take_while(|ancestor| ancestor.id() != button.id());
        !inside_button.filter_map(ElementRef::wrap).any(is_ignored)
    });
    let mut text = String::new();
    for node in current {
        let Some(run) = node.value().as_text() else { continue };
        let parent = node.parent().and_then(ElementRef::wrap);
        let follows_digit = text.ends_with(|c: char| c.is_ascii_digit());
        if parent.is_some_and(|parent| parent.value().name() == "sup") && follows_digit {
            // Raised cents may have no decimal sign before them. Other digits are a footnote.
            match run.trim().as_bytes() {
                [b'0'..=b'9', b'0'..=b'9'] if !has_cents(&text) => text.push('.'),
                [b'0'..=b'9', ..] => continue,
                _ => {}
            }
        }
        text += run;
    }
    text
}

fn has_cents(text: &str) -> bool {
    matches!(text.as_bytes(), [.., b'.' | b',', b'0'..=b'9', b'0'..=b'9'])
}
