//! Which of a page's amounts is the price.

use serde_json::{Value, json};

use crate::{product, read};

const FEE: &str = r#"{"@type": "Offer", "price": "14.95", "priceCurrency": "USD"}"#;

/// The price's amount, which must be the same in both layouts.
fn amount(buy_box: &str, offers: &str) -> Value {
    let [components, list] = [
        format!(
            "<adbl-product-hero><h1 slot=title>Salt</h1><div slot=buybox>{buy_box}</div>\
             </adbl-product-hero><adbl-product-details></adbl-product-details>"
        ),
        format!("<ul><li><h1>Salt</h1><li class=authorLabel>By: Ada Marsh</ul><div>{buy_box}</div>"),
    ]
    .map(|body| {
        let page = format!(
            r#"{body}<script type=application/ld+json>{{"@type": "Audiobook", "offers": {offers}}}</script>"#
        );
        read(&product("B0SALTASH1"), page).unwrap()["price"]["amount"].clone()
    });
    assert_eq!(components, list, "{buy_box}");
    components
}

#[test]
fn the_buy_button_comes_first() {
    let others = "<span id=adbl-buy-now-credit-button>Buy with 1 Credit (worth $14.95)</span>\
        <a id=adbl-trial-button>Try for $0.00</a><p>$14.95/month</p><adbl-product-carousel>\
        <span id=adbl-buy-now-login-button>Buy for $3.00</span></adbl-product-carousel>";
    assert_eq!(amount(others, FEE), Value::Null);
    for button in [
        "<adbl-button id=adbl-buy-now-login-button aria-label='Buy $100 Ships'>Buy for $29.95</adbl-button>",
        "<span id=adbl-buy-now-cash-button><button><span>Buy for\n $29.95</span></button></span>",
        "<span id=adbl-buy-now-cash-button>Buy for <s>$35.00</s> <b>$</b><b>29</b>.95</span>",
        "<span id=adbl-buy-now-cash-button>Buy for <sup>$</sup><b>29</b><sup>95</sup></span>",
        "<span id=adbl-buy-now-cash-button>Buy for $29<sup>.95</sup></span>",
        "<span id=adbl-buy-now-cash-button>Buy for $29.95<sup>12</sup></span>",
        "<adbl-button id=adbl-buy-now-checkout-conf-button>Buy Now with 1 Credit</adbl-button>\
         <adbl-button id=adbl-buy-now-checkout-conf-button>Buy Now for $29.95</adbl-button>",
    ] {
        assert_eq!(amount(&format!("{others}{button}"), FEE), "29.95", "{button}");
    }
    let footnote = "<span id=adbl-buy-now-cash-button>Buy for $25<sup>1</sup></span>";
    assert_eq!(amount(footnote, FEE), "25.00");
}

#[test]
fn without_a_button_only_the_high_price_counts() {
    let offer = json!({
        "@type": "AggregateOffer", "lowPrice": "14.95", "highPrice": "24.9499999", "priceCurrency": "USD",
    });
    assert_eq!(amount("", &offer.to_string()), "24.95");
    assert_eq!(
        amount("<a id=adbl-buy-now-cash-button>Buy for $17.46</a>", &offer.to_string()),
        "17.46"
    );
    assert_eq!(amount("", r#"{"lowPrice": "14.95", "priceCurrency": "USD"}"#), Value::Null);
}
