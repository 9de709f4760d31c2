use jiff::civil::Date;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use scraped_amazon::Marketplace;
use scraped_amazon::shop::decoded;

use super::series::position;
use super::*;

fn marketplace(tld: &str) -> Marketplace {
    tld.parse().unwrap()
}

fn shown(value: Option<impl ToString>) -> String {
    value.map_or("null".into(), |value| value.to_string())
}

#[test]
#[ignore = "needs ../shared"]
fn needs_shared_every_row_of_the_field_table() {
    let read = |name| String::from_utf8(scraped_testkit::shared::read(name)).unwrap();
    let table = read("inputs/fields.tsv");
    let cases = read("cases/fields.tsv");
    assert!(table.lines().count() > 30 && cases.lines().count() > 10);
    for row in table.lines().skip(1).chain(cases.lines().skip(1)) {
        let [field, tld, text, right] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let found = match field {
            "date" => shown(date(text, marketplace(tld))),
            "minutes" => shown(minutes(text)),
            "count" => shown(count(text)),
            "position" => shown(position(text, marketplace(tld))),
            "contributor" => match &split_names(&decoded(text).unwrap())[..] {
                [credit] => match split_role(credit) {
                    (name, Some(role)) => format!("{name} (role {role})"),
                    (name, None) => format!("{name} (no role)"),
                },
                several => format!("{several:?}"),
            },
            _ => panic!("{row}"),
        };
        assert_eq!(found, right.replace("one person, ", ""), "{row}");
    }
}

#[test]
fn lengths_in_every_language() {
    for (text, right) in [
        ("2 ore e 5 min", Some(125)),
        ("1 ora e 1 min", Some(61)),
        ("2 horas e 5 minutos", Some(125)),
        ("2 heures", Some(120)),
        ("2 Stunden 5 Minuten", Some(125)),
        ("2\u{a0}h\u{a0}05", Some(125)),
        ("2 時間 5 分", Some(125)),
        ("45 分", Some(45)),
        ("Less than 1 minute", Some(1)),
        ("PT2H5M30S", Some(125)),
        ("P1DT2H", Some(1560)),
        ("PT0M", None),
        ("12 episodes", None),
        ("99999999999 hrs", None),
    ] {
        assert_eq!(minutes(text), right, "{text}");
    }
}

#[test]
fn counts_with_any_separator() {
    for text in ["(1 214 324 notations)", "1\u{202f}214\u{202f}324", "12,14,324", "1,214,324件"] {
        assert_eq!(count(text), Some(1_214_324), "{text}");
    }
    assert_eq!(["4,6", "12K ratings", "1.25M"].map(count), [None; 3]);
}

#[test]
fn ratings_in_every_wording() {
    for (runs, right) in [
        (&["4.6 out of 5 stars", " 4.6 ", "\n(732 ratings)"][..], (Some(4.6), Some(732))),
        (&["5 out of 5 stars", "1 rating"], (Some(5.0), Some(1))),
        (&["4,6 von 5 Sternen", "4,6 (1.204 Bewertungen)"], (Some(4.6), Some(1204))),
        (&["4,6 sur 5 étoiles", "1\u{a0}204 notations"], (Some(4.6), Some(1204))),
        (&["5つ星のうち4.6", "（1,204件の評価）"], (Some(4.6), Some(1204))),
        (&["\n", "4.6", "32"], (Some(4.6), Some(32))),
        (&["Not rated yet"], (None, None)),
    ] {
        assert_eq!(stars(runs.iter().copied()), right, "{runs:?}");
    }
}

#[test]
fn places_in_a_series() {
    for (text, right) in [
        (", Book 0.5,", "0.5"),
        ("Volume 2,5", "2.5"),
        ("Libros 1 – 3", "1-3"),
        ("第3巻", "3"),
        ("Book 2a", "2a"),
        ("Book One", "One"),
        (", ", "null"),
        ("Book .25", "0.25"),
        ("Books .5-3", "0.5-3"),
        ("Books 1,5", "1,5"),
        ("1,2", "1,2"),
        ("Books 1, 2 & 3", "1, 2 & 3"),
        ("Vol. 3", "3"),
        ("#4", "4"),
        ("Episode 3", "3"),
        ("Season 2, Episode 3", "Season 2, Episode 3"),
        ("Book 1, Part 2", "1, Part 2"),
        ("Book 2 (Dramatized)", "2 (Dramatized)"),
        ("Prequel 1", "Prequel 1"),
    ] {
        assert_eq!(shown(position(text, marketplace("com"))), right, "{text}");
    }
}

#[test]
fn roles_are_split_off_and_names_stay_whole() {
    for (credit, name, role) in [
        ("Anne-Marie Roux - traductrice", "Anne-Marie Roux", Some("translator")),
        ("Ben Reed - editor and foreword", "Ben Reed", Some("editor, foreword")),
        ("Ben Reed (Herausgeber)", "Ben Reed", Some("editor")),
        ("Luc Roux - avant-propos", "Luc Roux", Some("foreword")),
        ("山田 花子（翻訳）", "山田 花子", Some("translator")),
        ("Harbour - Audio Drama", "Harbour - Audio Drama", None),
        ("-editor", "-editor", None),
        ("Di Wren-co-author", "Di Wren", Some("co-author")),
        ("Di Wren (Co-Autorin)", "Di Wren", Some("co-author")),
        ("Anne-Marie Roux – guest-editor", "Anne-Marie Roux", Some("guest-editor")),
        ("Bo Renn - Series Editor", "Bo Renn", Some("series editor")),
        ("Bo Renn - Ubersetzer", "Bo Renn", Some("translator")),
        ("Bo Renn (guest-editor)", "Bo Renn (guest-editor)", None),
        ("Kim Ji-young", "Kim Ji-young", None),
    ] {
        assert_eq!(split_role(credit), (name, role.map(String::from)));
    }
}

#[test]
fn prices_in_every_marketplace() {
    for (tld, text, right) in [
        ("com", "Buy for $29.95", "29.95 USD"),
        ("com", "Pre-order for $1,029.9", "1029.90 USD"),
        ("com", "Comprar por US$\u{a0}7", "7.00 USD"),
        ("ca", "Buy Now for $16.76", "16.76 CAD"),
        ("ca", "Acheter pour 16,76\u{a0}$", "16.76 CAD"),
        ("ca", "Buy for CDN$ 16.76.", "16.76 CAD"),
        ("com.au", "Buy Now for $39.99", "39.99 AUD"),
        ("co.uk", "Buy Now for £12.99", "12.99 GBP"),
        ("in", "Buy Now for ₹1,23,456.00", "123456.00 INR"),
        ("in", "Buy for Rs. 1,005", "1005.00 INR"),
        ("de", "Für 1.024,95\u{a0}€ kaufen", "1024.95 EUR"),
        ("fr", "Acheter pour 1\u{202f}022,99\u{a0}€", "1022.99 EUR"),
        ("fr", "Acheter pour 22€99", "22.99 EUR"),
        ("it", "Acquista ora a € 9,95", "9.95 EUR"),
        ("es", "Compra ahora por 17,99 EUR", "17.99 EUR"),
        ("co.jp", "￥3,000で購入", "3000 JPY"),
        ("co.jp", "¥ 880 で購入", "880 JPY"),
        ("co.jp", "12,500円で購入する", "12500 JPY"),
        ("com.br", "Compre agora por R$\u{a0}1.059,99", "1059.99 BRL"),
        ("com", "Buy for $29.95 100% yours", "29.95 USD"),
        ("com", "Buy with 1 Credit", "null"),
        ("de", "Für 1 Guthaben kaufen", "null"),
        ("com", "$5.00 now, then $14.95", "null"),
    ] {
        let found = price(text, None, marketplace(tld));
        assert_eq!(
            shown(found.map(|it| format!("{} {}", it.amount, it.currency))),
            right,
            "{text}"
        );
    }
    assert_eq!(price("$5", Some("CAD"), marketplace("com")).unwrap().currency, "CAD");
}

#[test]
fn the_copyright_notice_leaves_the_summary() {
    for (text, summary, notice) in [
        ("A.\n\n©2024 Ada", "A.", "©2024 Ada"),
        ("A.©2024 Ada (P)2024 B", "A.", "©2024 Ada (P)2024 B"),
        ("A.\nPublic Domain (P)2024 B", "A.", "Public Domain (P)2024 B"),
        ("The © sign.", "The © sign.", "null"),
    ] {
        let (left, right) = split_copyright(text);
        assert_eq!((&*shown(left), &*shown(right)), (summary, notice));
    }
}

#[test]
fn links_are_absolute_and_keep_only_the_search() {
    let links = Links::new(marketplace("de"));
    for (href, right) in [
        (
            "/search?ref=a&searchAuthor=A+%26+B&pf_rd_p=1#top",
            "https://www.audible.de/search?searchAuthor=A+%26+B",
        ),
        ("/author/A/B0AUTHOR01/ref=a_b?x=1", "https://www.audible.de/author/A/B0AUTHOR01"),
        ("#reviews", "null"),
        ("javascript:void(0)", "null"),
    ] {
        assert_eq!(shown(links.url(href)), right);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_date_reads_back_from_each_marketplace(year in 1969..2069_i16, month in 1..=12_i8, day in 1..=28_i8) {
        let written = Date::new(year, month, day).unwrap();
        for (tld, format) in [
            ("com", "%m-%d-%y"), ("co.uk", "%d-%m-%y"), ("com.au", "%d-%m-%Y"), ("in", "%d-%m-%y"),
            ("ca", "%Y-%m-%d"), ("de", "%d.%m.%Y"), ("fr", "%d/%m/%Y"), ("it", "%d/%m/%Y"),
            ("es", "%d-%m-%y"), ("com.br", "%d/%m/%Y"), ("co.jp", "%Y/%m/%d"), ("co.jp", "%Y年%m月%d日"),
        ] {
            prop_assert_eq!(date(&written.strftime(format).to_string(), marketplace(tld)), Some(written));
        }
    }

    #[test]
    fn a_length_reads_back_in_each_language(hours in 0..200_u32, rest in 1..60_u32) {
        for form in [
            "{h} hrs and {m} mins", "{h} Std. und {m} Min.", "{h} h et {m} min", "{h} ore e {m} min",
            "{h} horas y {m} mins", "{h}時間{m}分", "PT{h}H{m}M",
        ] {
            let text = form.replace("{h}", &hours.to_string()).replace("{m}", &rest.to_string());
            prop_assert_eq!(minutes(&text), Some(hours * 60 + rest));
        }
    }

    #[test]
    fn no_text_panics_or_invents_a_value(text in "([0-9]{1,12}|[-–,./ (（©\n]|\\(P\\)|h|min|時間|editor|\\PC){0,12}") {
        let has_digit = text.contains(|c: char| c.is_ascii_digit());
        let dated = date(&text, marketplace("com")).or(iso_date(&text)).is_some();
        let (average, ratings) = stars(text.split('\n'));
        let counted = minutes(&text).is_some() || count(&text).or(ratings).is_some();
        prop_assert!(has_digit || !(dated || counted || average.is_some()));
        prop_assert!(text.starts_with(split_role(&text).0));
        prop_assert!(position(&text, marketplace("de")).is_none_or(|place| !place.is_empty()));
        prop_assert!(split_names(&text).iter().all(|name| !name.is_empty()));
        prop_assert!(split_copyright(&text).0.is_none_or(|summary| text.contains(&summary)));
    }
}
