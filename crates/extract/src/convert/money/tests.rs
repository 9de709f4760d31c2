use super::Money;

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let read = text.parse::<Money>().map(|money| money.to_string());
        assert_eq!(read.ok().as_deref(), Some(*expected), "{text}");
    }
}

#[test]
fn separators_are_read_by_their_position() {
    check(&[
        ("1,234.50", "1234.50"),
        ("1.234,50", "1234.50"),
        ("1 234,50", "1234.50"),
        ("1'234.50", "1234.50"),
        ("1,23,456", "123456"),
        ("1.234", "1234"),
        ("1.234.567", "1234567"),
        ("0.125", "0.125"),
        ("1234.567", "1234.567"),
        ("1,234.567", "1234.567"),
        ("KWD 1.250", "1.250 KWD"),
        ("$.45", "0.45"),
        ("Rs.45", "45"),
        ("41, 99 €", "41.99 EUR"),
        ("41€99", "41.99 EUR"),
        ("41€ 39€", "41 EUR"),
        ("41,-", "41"),
        ("£41 1000 sold", "41 GBP"),
        ("£41, 100 sold", "41 GBP"),
        ("١٢٫٥٠", "12.50"),
        ("-£3.10", "-3.10 GBP"),
        ("£1.2 million", "1200000 GBP"),
        ("3万円", "30000 JPY"),
        ("7 300Kč", "7300 CZK"),
    ]);
}

#[test]
fn the_first_price_is_read_and_other_numbers_are_not() {
    check(&[
        ("Save 20% now 41", "41"),
        ("2 books for £17", "17 GBP"),
        ("£17 £21", "17 GBP"),
        ("17,50 (was 21,00 €)", "17.50"),
        ("£17-£21", "17 GBP"),
        ("Free!", "0"),
    ]);
    for text in ["Sold out", "Free shipping", "20%", "1.2.2024", &"9".repeat(40)] {
        assert!(text.parse::<Money>().is_err(), "{text}");
    }
}

#[test]
fn a_currency_is_named_only_where_it_is_certain() {
    check(&[
        ("$17", "17"),
        ("17 kr", "17"),
        ("¥1700", "1700"),
        ("$17 CAD", "17 CAD"),
        ("NZD $17", "17 NZD"),
        ("US $17", "17 USD"),
        ("R$ 17,00", "17.00 BRL"),
        ("17,- Kč", "17 CZK"),
        ("$17 €15", "17"),
        ("17 knots", "17"),
        ("BOOKS$17", "17"),
    ]);
}
