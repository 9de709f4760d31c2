use scraped_lists::Reader;

use crate::harness::*;
use crate::shop::Shop;

const BOTH: &str = "com/B0A0000001 com/B0A0000002";

#[test]
fn json_is_read_by_line_as_an_array_or_indented() {
    let record = r#"{"asin":"B0A0000001","tld":"de","page_asin":"B0A0000009"}"#;
    check(
        &format!("{record}\n{{\"asin\":\n{{\"input\":\"x\"}}\n{{\"id\":1234567890}}"),
        "de/B0A0000001 !2 !3 com/1234567890",
    );
    check(&format!("[\n{record},\n{record}\n]\n"), "de/B0A0000001 de/B0A0000001");
    check(
        "{\n \"seo\": {\n },\n \"ASIN\": \"B0A0000001\"\n}\n[\"B0A0000002\"]",
        "com/B0A0000001 com/B0A0000002",
    );
}

/// Checks a document in which `<1>` and `<2>` stand for quoted ids, and `<9>` for a wrong one.
#[track_caller]
fn check_json(json: &str, right: &str) {
    let json = ["1", "2", "9"].iter().fold(json.to_owned(), |json, digit| {
        json.replace(&format!("<{digit}>"), &format!("\"B0A000000{digit}\""))
    });
    check(&json, right);
    if let Ok(value) = serde_json::from_str::<serde_json::Value>(&json)
        && !right.contains('!')
    {
        check(&format!("{value:#}"), right);
    }
}

#[test]
fn items_are_found_in_any_layout() {
    for json in [
        r#"{"data":{"total":2,"items":[{"asin":<1>},{"asin":<2>}]}}"#,
        r#"{"id":"shelf-1","url":"https://next.example/2","books":[{"code":<1>},{"code":<2>}]}"#,
        r#"{"product":{"asin":<1>}}{"item":{"asin":<2>},"response_groups":["x"]}"#,
        r#"{"owned":[<1>],"wanted":[{"asin":<2>}],"sizes":[1700000000]}"#,
        r#"{<1>:{"title":"Tides","parent":<9>},<2>:"Salt"}"#,
        r#"{"Tides":{"asin":<1>},"The Author":{"asin":<2>}}"#,
        r#"{"rows":[{"ASIN":<9>,"Audible ASIN":<1>},{"ASIN":<9>,"Audible ASIN":<2>}]}"#,
        r#"[{"items":[{"asin":<1>}]},{"items":[]},{"items":[{"asin":<2>}]}]"#,
        r#"[[{"asin":<1>}],[],[{"asin":<2>}]]"#,
        r#"[[<1>,<2>,<2>]]"#,
        r#"[["Title","ASIN"],["It",<1>],["Us",<2>]]"#,
        r#"{"asin":{"0":<1>,"1":<2>},"isbn":{"0":"0593000013","1":null}}"#,
        r#"{"files":["a/Tides [B0A0000001].m4b","B0A0000002_Salt.aax"]}"#,
        r#"[{"path":"a/Tides [B0A0000001].m4b"},{"path":"B0A0000002_Salt.aax"}]"#,
        r#"["https:\/\/www.audible.com\/pd\/B0A0000001","B0A000000\u0032"]"#,
        "[\n<1>\n<2>\n]",
        "[B0A0000001, B0A0000002]",
        "window.books = [{asin: <1>}, {asin: <2>}];",
    ] {
        check_json(json, BOTH);
    }
}

#[test]
fn python_literals_are_read() {
    check("[{'asin': 'B0A0000001', 'x': None, 't': \"It's\"}, {u'asin': u'B0A0000002'}]", BOTH);
    check("asins = [\n  'B0A0000001',  # it's good\n  'B0A0000002',\n]", BOTH);
    check("('B0A0000001', 'B0A0000002')", BOTH);
    check("[('B0A0000001', 'de'), ('B0A0000002', 'fr')]", "de/B0A0000001 fr/B0A0000002");
}

#[test]
fn ids_of_other_things_are_not_the_items() {
    for json in [
        r#"{"authors":[{"asin":<9>}],"related":[{"asin":<9>}],"asin":<1>}"#,
        r#"{"ino":"0593000013","media":{"metadata":{"series":{"asin":<9>},"asin":<1>}}}"#,
        r#"{"id":1700000000,"media":{"isbn":"0593000013","asin":<1>},"files":["B0A0000009.aax"]}"#,
        r#"{"media":{"metadata":{"asin":<1>},"audioFiles":[{"metaTags":{"asin":<9>}}]}}"#,
        r#"{"series":[{"asin":<9>}],"books":[{"asin":<1>}]}"#,
        r#"{"books":[{"asin":<1>}],"collections":[{"id":"x","books":[]}]}"#,
    ] {
        check_json(json, "com/B0A0000001");
    }
    says(r#"{"series":[{"asin":"B0A0000009"}],"books":["B0A0000001"]}"#, "\"series\" are skipped");
    says(r#"[{"asin":"B0A0000009","books":[{"asin":"B0A0000001"}]}]"#, "\"books\" are skipped");
    let list = r#"{"asin":"B0A0000009","tld":"de","parts":[{"asin":"B0A0000001"}]}"#;
    check_with(with_columns(Some("parts.asin"), None), list, "de/B0A0000001");
    let list = r#"{"shop":"de","books":[{"ref":"B0A0000001","asin":"B0A0000009"}]}"#;
    check_with(with_columns(Some("ref"), Some("shop")), list, "de/B0A0000001");
}

#[test]
fn an_item_without_its_id_is_a_bad_row() {
    check_json(
        r#"[{"asin":<1>,"isbn":null},{"asin":null,"isbn":"0593000013"}]"#,
        "com/B0A0000001 !1",
    );
    check_json(r#"[{"asin":<1>,"isbn":null},{"isbn":"0593000013"}]"#, "com/B0A0000001 !1");
    check_json(r#"{"ino":"0593000013","media":{"asin":null},"authors":[{"asin":<9>}]}"#, "!1");
    check_json(r#"{"title":"Tides","added":1700000000,"authors":[{"asin":<9>}]}"#, "!1");
    check_json(r#"{"one":<1>,"other":<2>}"#, "!1");
    check_json("[\n<1>,\n593000013,\nnull]", "com/B0A0000001 !3 !4");
}

#[test]
fn a_wrapper_or_a_key_may_name_the_marketplace() {
    check_json(r#"{"books":[{"asin":<1>}],"extras":{"domain-extension":".de"}}"#, "de/B0A0000001");
    check_json(r#"{"country":"Mexico","ids":[<1>]}"#, "!1");
    check_json(r#"{"tld":"fr","ids":[<1>]}"#, "fr/B0A0000001");
    check_json(r#"{"uk":[<1>],"Germany":[{"asin":<2>}]}"#, "co.uk/B0A0000001 de/B0A0000002");
    check_json(r#"{"asin":[<1>,<2>],"tld":["de","fr"]}"#, "de/B0A0000001 fr/B0A0000002");
    check_json(r#"{<1>:"de",<2>:"fr"}"#, "de/B0A0000001 fr/B0A0000002");
}

#[test]
fn a_broken_document_is_reported_and_its_rest_is_not_guessed_at() {
    check_json("{\"items\":[\n{\"asin\":<1>},\n{\"asin\":\"B0A", "com/B0A0000001 !3");
    check_json(
        "[\n {\n  \"title\" 1,\n  \"authors\": [\n   <9>\n  ]\n }\n]\n[<2>]",
        "!3 com/B0A0000002",
    );
    check_json("{\"asin\":<9> x}\nB0A0000001\n{\"asin\":<2>}", &format!("!1 {BOTH}"));
    check_json("{\"asin\":<9>,\"authors\":[{\"id\":1}\n{\"asin\":<2>}", "!1 com/B0A0000002");
    check(&"[".repeat(100_000), "!1");
}

#[test]
fn a_large_document_is_read_before_it_ends() {
    let item = format!(r#"{{"asin":"B0A0000001","about":"{}"}},"#, "x".repeat(4000));
    let mut reader = Reader::new(Shop::Products, options());
    let start = format!(r#"{{"data":{{"items":[{}"#, item.repeat(5000));
    let early = shown(Shop::Products, &reader.push(start.as_bytes())).len();
    assert!(early > 4900, "{early}");
    let rest = [reader.push(br#"{"asin":"B0A0000002"}]},"tld":"de"}"#), reader.finish()].concat();
    let rest = shown(Shop::Products, &rest);
    assert_eq!(rest[5000 - early..], ["com/B0A0000002", "!1"]);
}

#[test]
fn an_open_pipe_is_answered_line_by_line() {
    check_feed(&[
        (r#"{"asin":"B0A0000001"}"#, "com/B0A0000001"),
        (r#"{"asin":"B0A0000002","tld":"de"}"#, "de/B0A0000002"),
        ("B0A0000003", "com/B0A0000003"),
        ("[", ""),
        (r#"{"url":"https://www.audible.fr/pd/B0A0000004"},"#, "fr/B0A0000004"),
    ]);
    let mut reader = Reader::new(Shop::Products, options());
    assert!(reader.push(b"{\"asin\":\n").is_empty());
    assert_eq!(shown(Shop::Products, &reader.pause()), ["!1"]);
}
