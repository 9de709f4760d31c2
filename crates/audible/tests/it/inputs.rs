//! Ids and URLs.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use scraped_amazon::AmazonAuthor;
use scraped_audible::{AudibleAuthor, AudibleProduct, Marketplace, ProductInput};
use scraped_model::{ErrorKind, ScrapedModel};

#[test]
fn other_forms_of_a_product_url() {
    for (text, tld) in [
        ("HTTP://Audible.CA/fr_CA/pd/Sel-Livre-Audio/b0saltash1", "ca"),
        ("https://www.audible.com/pd/B2BSELLING/B0SALTASH1/ref=a_b", "com"),
        ("https://www.audible.com.br/pd/Fantasy/Salt/\u{200e}B0SALTASH1%20", "com.br"),
        ("https://mobile.audible.in/pd?asin=B0SALTASH1", "in"),
        ("audible.it/pd/author/B0SALTASH1?from=https://a.example", "it"),
    ] {
        let right = ProductInput::new(tld.parse().unwrap(), "B0SALTASH1".parse().unwrap());
        assert_eq!(AudibleProduct::parse_url(text).unwrap(), right, "{text}");
        assert!(
            AudibleProduct::is_audible_url(text) && !AudibleAuthor::is_audible_author_url(text)
        );
    }
}

#[test]
fn refusals_say_why() {
    for (text, reason) in [
        ("https://www.audible.com.evil.example/pd/B0SALTASH1", "not an Audible store"),
        ("https://www.audible.com@evil.example/pd/B0SALTASH1", "not an Audible store"),
        ("https://www.audible.nl/pd/B0SALTASH1", "not an Audible store"),
        ("ftp://www.audible.com/pd/B0SALTASH1", "not a web address"),
        ("https://www.audible.com/pd/Salt", "no ten-character id"),
        ("www.audible.com", "the home page, not a product"),
        ("9781781102633", "ISBN-13"),
        ("Bestseller", "a word"),
        ("", "empty"),
    ] {
        let error = text.parse::<ProductInput>().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn a_store_that_only_amazon_has_is_refused() {
    let error = AudibleProduct::parse_input("B0SALTASH1", "nl".parse().unwrap()).unwrap_err();
    assert!(
        error.to_string().contains("not an Audible marketplace; use one of com, co.uk"),
        "{error}"
    );
    assert!(
        serde_json::from_str::<ProductInput>(r#"{"tld": "nl", "asin": "B0SALTASH1"}"#).is_err()
    );
}

#[test]
fn a_series_is_named_by_its_url_a_book_or_an_id() {
    for text in ["audible.com/series/Tides/B0SERIES01", "audible.com/pd/B0SERIES01", "B0SERIES01"] {
        let input = AudibleProduct::parse_series(text, Marketplace::default()).unwrap();
        assert_eq!(input, "B0SERIES01".parse().unwrap());
    }
}

/// An item's URL and its cache key both lead back to it.
fn assert_recovered<M: ScrapedModel<Input: Clone + PartialEq + std::fmt::Debug>>(input: M::Input) {
    let item = M::from_input(input.clone());
    assert_eq!(M::recover_input(item.url().as_str()).as_ref(), Some(&input));
    assert_eq!(M::recover_input(&item.cache_key()), Some(input));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_id_survives_case_padding_and_urls(
        id in "B[0-9A-Z]{0,8}".prop_map(|start| format!("{start:7<10}")).boxed().prop_union("[0-9]{9}[0-9X]".boxed()),
        padding in "[ \t\u{a0}\u{200b}\u{200e}\u{feff}]{0,3}",
        slug in "[A-Za-z0-9é本-]{1,20}",
        store in prop::sample::select(Marketplace::all().filter(|it| it.has_audible()).collect::<Vec<_>>()),
    ) {
        let typed = format!("{padding}{}{padding}", id.to_lowercase());
        let input = AudibleProduct::parse_input(&typed, store).unwrap();
        prop_assert_eq!(input.asin.as_str(), &id);
        let url = format!("{padding}https://www.audible.{store}/pd/{slug}/{typed}?qid=1#top");
        prop_assert_eq!(url.parse::<ProductInput>().unwrap(), input);
        let stored = serde_json::to_string(&input).unwrap();
        prop_assert_eq!(serde_json::from_str::<ProductInput>(&stored).unwrap(), input);
        assert_recovered::<AudibleProduct>(input);
        assert_recovered::<AudibleAuthor>(AudibleAuthor::parse_input(&typed, store).unwrap());
        assert_recovered::<AmazonAuthor>(AmazonAuthor::parse_input(&typed, store).unwrap());
    }

    #[test]
    fn any_text_is_a_safe_key_or_a_refusal(
        text in "(https://)?(www\\.)?(audible\\.com|amazon\\.de)?(/|pd|author|B0SALTASH1|\\.\\.|%2F|%|[?#@:]|\\PC){0,8}",
    ) {
        let keys = [
            text.parse().map(|input| AudibleProduct::from_input(input).cache_key()),
            text.parse().map(|input| AudibleAuthor::from_input(input).cache_key()),
            text.parse().map(|input| AmazonAuthor::from_input(input).cache_key()),
        ];
        for key in keys {
            match key {
                Ok(key) => prop_assert!(key.chars().all(|c| c.is_ascii_alphanumeric() || "._".contains(c))),
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::InvalidInput),
            }
        }
    }
}
