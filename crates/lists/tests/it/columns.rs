use crate::harness::{check, check_feed, check_with, says, with_columns};

#[test]
fn marketplaces_go_by_country_name_or_locale() {
    for (name, tld) in [
        ("germany", "de"),
        ("Deutschland", "de"),
        ("United States", "com"),
        ("U.S.", "com"),
        ("United\u{a0}Kingdom", "co.uk"),
        ("en-GB", "co.uk"),
        ("fr_CA", "ca"),
        ("pre-amazon - uk", "co.uk"),
        ("Audible UK", "co.uk"),
        ("Audible (Japan)", "co.jp"),
        ("https://www.audible.it/", "it"),
    ] {
        check(&format!("ASIN,Country Code\nB0A0000001,{name}"), &format!("{tld}/B0A0000001"));
    }
    check("asin,country\nB0A0000001,Mexico\nB0A0000002,Sweden", "!2 !3");
    check("asin,site\nB0A0000001,Amazon.nl\nB0A0000002,Amazon.se", "!2 !3");
    check("asin,Wo\nB0A0000001,Frankreich\nB0A0000002,Mond", "fr/B0A0000001 !3");
    check("asin,tld\nB0A0000001,xx\nB0A0000002,xx", "!2 !3");
    check("asin,store\nB0A0000001,de\nB0A0000002,mars", "de/B0A0000001 !3");
}

#[test]
fn a_column_that_never_names_a_marketplace_is_not_used() {
    check("asin,store\nB0A0000001,Audible", "com/B0A0000001");
    check("asin,store,region\nB0A0000001,Audible,UK", "co.uk/B0A0000001");
    let list = "asin,store\nB0A0000001,Corner Shop\nB0A0000002,Gift";
    check(list, "com/B0A0000001 com/B0A0000002");
    says(list, "column \"store\" is ignored");
    check("asin,Author Country,Language\nB0A0000001,France,de-DE", "com/B0A0000001");
}

#[test]
fn any_url_of_the_same_id_gives_the_marketplace() {
    check("asin,x\nB0A0000001,https://www.audible.de/pd/B0A0000001", "de/B0A0000001");
    let link = r#""=HYPERLINK(""https://www.audible.co.uk/pd/B0A0000001?x=1"";""A, b"")""#;
    check(&format!("Title,ASIN\n{link},'B0A0000001"), "co.uk/B0A0000001");
    check(&format!("Title,Rating\n{link},4"), "co.uk/B0A0000001");
    check("asin,x\nB0A0000001,https://www.audible.de/webplayer?asin=B0A0000001", "de/B0A0000001");
    check("asin,Sequel URL\nB0A0000001,https://www.audible.de/pd/B0A0000009", "com/B0A0000001");
    check("asin,x,y\nB0A0000001,audible.de/pd/B0A0000001,audible.fr/pd/B0A0000001", "!2");
}

#[test]
fn the_id_column_is_chosen_by_content_as_well_as_heading() {
    for list in [
        "ASIN,ASIN (Audible)\nB0A0000009,0593000013",
        "ASIN,AudibleId\nB0A0000009,0593000013",
        "ASIN,Audible ID\n0593000013,BK_HARB_000001",
        "ISBN,ASIN/ISBN\n1250000017,0593000013",
        "Book Id,ISBN\n1700000000,0593000013",
        "ISBN,Audio ASIN,Kindle ASIN\n1250000017,0593000013,B0A0000009",
        "ISBN,Book URL\n1250000017,https://www.audible.com/pd/0593000013",
        "Series ASIN,Order,Code\nB0A0000009,1700000000,0593000013",
        "authors.0.asin,media.metadata.asin\nB0A0000009,0593000013",
    ] {
        check(list, "com/0593000013");
    }
    check("ASIN,Audible ASIN\nB0A0000009,\nB0A0000008,B0A0000001", "!2 com/B0A0000001");
    check("Title,Order\nTides,1700000000", "!2");
    says("Title,ISBN\nTides,593000013", "593000013");
    says("B0A0000001,0593000013", "column 2 also has ids");
    says("Title,US ASIN,UK ASIN\nTides,B0A0000001,B0A0000002", "--id-column");
}

#[test]
fn the_chosen_columns_are_named() {
    says(
        "ISBN,Locale\n0593000013,uk",
        "ids from column \"ISBN\", marketplaces from column \"Locale\"",
    );
    says("Tides,B0A0000001", "ids from column 2, in marketplace com (--tld)");
    says(r#"{"book":{"asin":"B0A0000001"}}"#, "ids from key \"book.asin\"");
}

#[test]
fn options_override_the_choice() {
    let list = "ASIN,Other one,Store,Bought in\nB0A0000009,B0A0000001,de,France";
    for (id, marketplace, right) in [
        (Some("other ONE"), None, "de/B0A0000001"),
        (Some("2"), Some("4"), "fr/B0A0000001"),
        (None, Some("bought in"), "fr/B0A0000009"),
        (None, Some("none"), "com/B0A0000009"),
        (Some("9"), None, "!2"),
        (Some("isbn"), None, "failed"),
        (None, Some("region"), "failed"),
    ] {
        check_with(with_columns(id, marketplace), list, right);
    }
    check_with(with_columns(Some("2"), None), "B0A0000009,B0A0000001", "com/B0A0000001");
    check_with(with_columns(Some("code"), None), "Code\nB0A0000001", "com/B0A0000001");
}

#[test]
fn a_small_first_sample_does_not_hide_a_column() {
    check_feed(&[
        ("ISBN,ASIN,Store,Where", ""),
        ("0593000013,,Audible,", "com/0593000013"),
        ("0593000013,B0A0000001,de,", "de/B0A0000001"),
        (",B0A0000002,,fr", "fr/B0A0000002"),
    ]);
    check_feed(&[("B0A0000001", "com/B0A0000001"), ("B0A0000002,de", "de/B0A0000002")]);
    let list = format!("{}B0A0000002,de", "B0A0000001,Tides\n".repeat(600));
    check(&list, &format!("{}de/B0A0000002", "com/B0A0000001 ".repeat(600)));
}

#[test]
fn countries_under_a_heading_that_means_something_else_are_not_marketplaces() {
    for heading in ["Nationality", "Country of origin", "Book", "Sprache", "Idioma", "Status"] {
        let list = format!("ASIN,{heading}\nB0A0000001,France\nB0A0000002,es");
        check(&list, "com/B0A0000001 com/B0A0000002");
    }
}

#[test]
fn the_heading_of_the_ids_may_name_their_marketplace() {
    for (heading, tld) in [
        ("UK ASIN", "co.uk"),
        ("ASIN (UK)", "co.uk"),
        ("Audible.de ASIN", "de"),
        ("asin_fr", "fr"),
        ("Audible ASIN", "com"),
        ("ASIN in stock", "com"),
    ] {
        check(&format!("Title,{heading}\nTides,B0A0000001"), &format!("{tld}/B0A0000001"));
    }
    check("US ASIN,UK ASIN\nB0A0000001,\n,B0A0000002", "com/B0A0000001 co.uk/B0A0000002");
}
