use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use scraped_lists::Reader;

use crate::harness::{LIMIT, check, events, options, read_as, shown};
use crate::shop::Shop;

#[test]
fn lines_hold_ids_or_urls_among_blanks_comments_and_quotes() {
    check(
        "B0A0000001\n\n# note\n// note\n audible.fr/pd/B0A0000002 \n",
        "com/B0A0000001 fr/B0A0000002",
    );
    check(
        "\"B0A0000001\",\n'b0a0000002'\n“B0A0000003”",
        "com/B0A0000001 com/B0A0000002 com/B0A0000003",
    );
    check("=\"0123456789\"\n'0123456780", "com/0123456789 com/0123456780");
    check("\u{200b}B0A0000001\u{a0} # the first\n#B0A0000002\n\u{1a}", "com/B0A0000001");
    check("```text\nB0A0000001\n```", "com/B0A0000001");
    check("My list\nASINs\nB0A0000001", "com/B0A0000001");
    check("https://www.audible.de/pd/Salz,Meer/B0A0000001", "de/B0A0000001");
}

#[test]
fn a_bad_row_keeps_its_line_number_and_place() {
    check("Tides\nB0A0000001\r\n\r\n123456789\rB0A0000002", "!1 com/B0A0000001 !4 com/B0A0000002");
    check("only\nwords", "!1 !2");
    check(
        "asin,title\n,Tides\nTides,1700000000\nB0A0000001,URL\nbad,URL",
        "!2 !3 com/B0A0000001 !5",
    );
    check("123456789,fr,Tides\nB0A0000001,fr,Salt", "!1 fr/B0A0000001");
}

#[test]
fn columns_are_found_by_header() {
    check(
        "Title;Marketplace;Audible ASIN\nIt;UK;B0A0000001\nIT;;B0A0000002",
        "co.uk/B0A0000001 com/B0A0000002",
    );
    check(
        "Export,,\n2026-01-01,,\n,,\nid,asin,author_id\n1700000000,B0A0000001,B0A0000009",
        "com/B0A0000001",
    );
    check("sep=|\nasin|tld\nB0A0000001|de\nasin|tld\nB0A0000002|fr", "de/B0A0000001 fr/B0A0000002");
    check("#,ASIN,Language\n1,B0A0000001,de", "com/B0A0000001");
    check("title,asin\n#Trending,B0A0000001\n# Tides,B0A0000002", "com/B0A0000001");
    let list = b"asin,author_id\nB0A0000001,B0A0000009";
    assert_eq!(read_as(Shop::Authors, list, 64), ["com/B0A0000009"]);
}

#[test]
fn columns_are_found_by_content() {
    check("It\tB0A0000001\nSalt\tB0A0000002\tfr", "com/B0A0000001 fr/B0A0000002");
    check("It.,B0A0000001\nSalt,B0A0000002,ｊｐ", "com/B0A0000001 co.jp/B0A0000002");
    check("B0A0000001,co.uk.", "co.uk/B0A0000001");
    check("Nummer;Land\nB0A0000001;DE", "de/B0A0000001");
    check("1700000000,B0A0000001\n1700000001,oops", "com/B0A0000001 !2");
    check("id,code\n1,B0A0000001", "com/B0A0000001");
}

#[test]
fn a_url_gives_the_marketplace_and_replaces_a_damaged_id() {
    let list = "asin,url\nB0A0000001,https://www.audible.de/pd/B0A0000001\n\
                123456789,https://www.audible.fr/pd/0123456789\nB0A0000003,https://img.example/3";
    check(list, "de/B0A0000001 fr/0123456789 com/B0A0000003");
}

#[test]
fn a_row_that_contradicts_itself_is_refused() {
    check("B0A0000001,B0A0000002", "!1");
    check("asin,store\nB0A0000001,mars", "!2");
    check("asin,url\nB0A0000001,https://www.audible.de/pd/B0A0000002", "!2");
    check("url,store\nhttps://www.audible.de/pd/B0A0000002,fr", "!2");
    check("asin,url\nB0A0000001,https://www.audible.de/series/Tides/B0A0000001", "!2");
}

#[test]
fn a_cell_may_span_lines_and_a_stray_quote_loses_no_row() {
    check("note,asin\n\"one\n\n# \"\"two\"\",\nthree\",B0A0000001\nx,bad", "com/B0A0000001 !6");
    check("title,asin\n\"Tides,B0A0000001\n12\",B0A0000002", "com/B0A0000001 com/B0A0000002");
    check("B0A0000001,\"one\ntwo\"\nB0A0000002,x", "com/B0A0000001 com/B0A0000002");
    let list = "asin,title\nB0A0000001,\"Tides\nB0A0000002,Salt\nB0A0000003,12\"\nB0A0000004,\"a";
    check(list, "com/B0A0000001 com/B0A0000002 com/B0A0000003 com/B0A0000004");
}

#[test]
fn a_line_may_reach_the_limit_but_not_pass_it() {
    let padded = |size| format!("B0A0000001{}\nB0A0000002", " ".repeat(size - 10));
    check(&padded(LIMIT), "com/B0A0000001 com/B0A0000002");
    check(&padded(LIMIT + 1), "!1 com/B0A0000002");
}

#[test]
fn a_pause_gives_up_waiting_for_a_header() {
    let mut reader = Reader::new(Shop::Products, options());
    assert!(reader.push(b"x\n").is_empty());
    assert_eq!(shown(Shop::Products, &reader.pause()), ["!1"]);
}

/// One way to save a table.
#[derive(Debug, Clone)]
struct Style {
    encoding: usize,
    separator: &'static str,
    line_end: &'static str,
    order: Vec<usize>,
    /// A `sep=` line, a header, a title above that, quotes, padding, and lines between the rows.
    extras: [bool; 6],
}

fn style() -> impl Strategy<Value = Style> {
    let separator = prop::sample::select(&[",", ";", "\t", "|"][..]);
    let line_end = prop::sample::select(&["\n", "\r\n", "\r"][..]);
    (0..6_usize, separator, line_end, Just(vec![0, 1, 2]).prop_shuffle(), any::<[bool; 6]>())
        .prop_map(|(encoding, separator, line_end, order, extras)| Style {
            encoding,
            separator,
            line_end,
            order,
            extras,
        })
}

fn save(rows: &[(String, &str, String)], style: &Style) -> Vec<u8> {
    let [declared, header, title, quoted, padded, spaced] = style.extras;
    let cell = |text: &str| match (quoted || text.contains([',', ';', '|', '"']), padded) {
        (true, _) => format!("\"{}\"", text.replace('"', "\"\"")),
        (_, true) => format!("\u{a0}{text} "),
        _ => text.to_owned(),
    };
    let line = |cells: [&str; 3]| {
        style.order.iter().map(|&at| cell(cells[at])).collect::<Vec<_>>().join(style.separator)
    };
    let mut lines = Vec::new();
    lines.extend(declared.then(|| format!("sep={}", style.separator)));
    lines.extend((header && title).then(|| "Books to get, 2026".to_owned()));
    lines.extend(header.then(|| line(["ASIN", "Store", "Title"])));
    for (id, store, title) in rows {
        lines.push(line([id, store, title]));
        lines.extend(
            spaced.then(|| [line(["", "", ""]), "# more".to_owned()]).into_iter().flatten(),
        );
    }
    let text = lines.join(style.line_end);
    let marked = format!("\u{feff}{text}");
    match style.encoding {
        0 => text.into_bytes(),
        1 => marked.into_bytes(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        4 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
    }
}

fn rows() -> impl Strategy<Value = Vec<(String, &'static str, String)>> {
    let store = prop::sample::select(&["com", "fr", "co.uk", "it"][..]);
    prop::collection::vec(("B0[0-9A-Z]{8}|[0-9]{9}[0-9X]", store, "The [a-zéß’ ,;|\"]{0,20}"), 1..8)
}

fn fragments() -> impl Strategy<Value = Vec<u8>> {
    let known = prop::sample::select(vec![
        "\"",
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        "{",
        "}",
        "[",
        "]",
        ":",
        "'",
        " ",
        "\\",
        "{\"asin\":",
        "{\"items\":[",
        "0593000013",
        "#",
        "sep=",
        "asin",
        "url",
        "fr",
        "é",
        "\0",
        "B0A0000001",
        "audible.de/pd/B0A0000002",
    ]);
    let fragment =
        prop_oneof![9 => known.prop_map(Vec::from), 1 => any::<[u8; 2]>().prop_map(Vec::from)];
    prop::collection::vec(fragment, 0..40).prop_map(|fragments| fragments.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn however_a_table_is_saved_it_gives_the_same_inputs(rows in rows(), style in style(), chunk in 1..90_usize) {
        let right: Vec<_> = rows.iter().map(|(id, store, _)| format!("{store}/{id}")).collect();
        prop_assert_eq!(read_as(Shop::Products, &save(&rows, &style), chunk), right);
    }

    #[test]
    fn any_bytes_read_the_same_however_they_are_cut(bytes in fragments(), chunk in 1..9_usize) {
        prop_assert_eq!(events(Shop::Products, options(), &bytes, chunk), events(Shop::Products, options(), &bytes, LIMIT));
    }
}
