use regex::Regex;
use scraped_amazon::AmazonAuthor;
use scraped_audible::{AudibleAuthor, AudibleProduct};
use scraped_model::{ErrorKind, ScrapedModel};
use scraped_testkit::expected;
use scraped_testkit::shared::Replay;
use scraped_testkit::site::{Reply, Site};
use scraped_testkit::variants::real_page;
use serde_json::{Value, json};

use super::usable;
use crate::recognition::refusals;
use crate::{assert_fields, author, client, json, product, read};

const JSON_LD: &str = r#"(?s)<script type="application/ld\+json">.*?</script>"#;
const COMPONENT_JSON: &str = r#"(?s)<script type="application/json">.*?</script>"#;

/// The record of the saved page with this name, from these bytes, without the time.
pub(super) fn record(name: &str, bytes: impl Into<Vec<u8>>) -> Value {
    let [id, tld, model] = name.rsplitn(3, '-').collect::<Vec<_>>()[..] else { panic!("{name}") };
    let record = match model {
        "product" => read(&product(&format!("audible.{tld}/pd/{id}")), bytes),
        "audible-author" => read(&author(id), bytes),
        _ => read(&AmazonAuthor::from_input(id.parse().unwrap()), bytes),
    };
    let mut record = record.unwrap();
    record["cached_at"].take();
    record
}

fn url_of(product_page: &str) -> String {
    format!("audible.{}", product_page["product-".len()..].replace('-', "/pd/"))
}

fn without(pattern: &str, html: &str) -> String {
    let rest = Regex::new(pattern).unwrap().replace_all(html, "").into_owned();
    assert!(rest.len() < html.len(), "nothing matches {pattern}");
    rest
}

#[test]
#[ignore = "needs ../shared"]
fn every_expected_value() {
    for name in expected::pages("") {
        expected::check(&name, &record(&name, real_page(&name)));
    }
    for (name, values) in expected::cases() {
        expected::check_values(&name, &values, &record(&name, real_page(&name)));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_page_that_a_browser_saved_is_read_without_its_json_ld() {
    for name in ["product-ca-B0H6PKSQ48", "product-ca-B0DJC65LZF"] {
        let html = real_page(name);
        let (whole, rest) = (record(name, &*html), record(name, without(JSON_LD, &html)));
        let fields = "title authors narrators rating num_ratings image_url language format \
                      released_on length_minutes publisher price";
        for field in fields.split(' ') {
            assert_eq!(rest[field], whole[field], "{field} of {name}");
        }
    }
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn every_product_and_refusal_through_the_replay_server() {
    let replay = Replay::start();
    let client = client(replay.url()).await;
    let scrape = |input: String| AudibleProduct::scrape(&client, input.parse().unwrap());
    for name in expected::pages("product-") {
        expected::check(&name, &json(&scrape(url_of(&name)).await.unwrap()));
    }
    assert!(scrape("B0UNKNOWN1".into()).await.unwrap().not_found());
    for (id, kind) in [
        ("B0WRONGGEO", ErrorKind::WrongPage),
        ("B0CAPTCHA1", ErrorKind::Blocked),
        ("B0CHALLENG", ErrorKind::Blocked),
    ] {
        // A client of its own, as a block slows the one that met it.
        let client = crate::client(replay.url()).await;
        let error = AudibleProduct::scrape(&client, id.parse().unwrap()).await.unwrap_err();
        assert_eq!(error.kind(), kind, "{id}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_added_fields() {
    let of = |name: &str| record(name, real_page(name));
    let newer = of("product-com-B08G9PRS1K");
    assert_eq!(newer["authors"][0]["id"], "B00G0WYW92");
    assert_eq!(newer["categories"][1]["name"], "Science Fiction");
    assert!(newer["publisher_summary"].as_str().unwrap().ends_with("author Andy Weir."));
    assert_fields(
        &newer,
        json!({
            "price": {"amount": "29.95", "currency": "USD"}, "page_asin": "B08G9PRS1K",
            "copyright": "©2021 Andy Weir (P)2021 Audible Studios", "abridged": false,
            "is_podcast": false, "is_virtual_voice": false, "source": "page",
        }),
    );
    let expected =
        json!({"is_virtual_voice": true, "price": {"amount": "5.90", "currency": "USD"}});
    assert_fields(&of("product-com-B0FQSDKVQ8"), expected);
    let expected =
        json!({"copyright": "©2022 Dakota Krout (P)2022 Mountaindale Press", "release_date": null});
    assert_fields(&of("product-com-B09PNVB5FN"), expected);
    assert_fields(&of("product-com-B0BFK1K36D"), json!({"abridged": null}));
    let biography = of("amazon-author-com-B001KDF9NY")["description"].take();
    assert!(biography.as_str().unwrap().starts_with("Tahl Raz is a storyteller"));
}

#[test]
#[ignore = "needs ../shared"]
fn scraperators_fields_keep_their_values() {
    let name = "product-com-B08G9PRS1K";
    let (ours, theirs) =
        (record(name, real_page(name)), usable::<AudibleProduct>("audible_product_com_B08G9PRS1K"));
    for field in "narrators tags release_date rating publisher available_regions seo".split(' ') {
        assert_eq!(ours[field], theirs.as_ref().unwrap()[field], "{field}");
    }
    let name = "audible-author-com-B000AQ0842";
    let theirs = usable::<AudibleAuthor>("audible_author_com_B000AQ0842").unwrap();
    let expected = theirs["description"].as_str().unwrap().replace("  ", " ");
    let expected = json!({"audiobooks": theirs["audiobooks"], "description": expected});
    assert_fields(&record(name, real_page(name)), expected);
}

#[test]
#[ignore = "needs ../shared"]
fn either_kind_of_json_is_enough() {
    let main_values = |record: Value| {
        let names = |key: &str| {
            record[key].as_array().unwrap().iter().map(|it| it["name"].clone()).collect()
        };
        let fields =
            ["title", "length_minutes", "released_on", "rating", "num_ratings", "image_url"];
        let plain = fields.iter().map(|field| record[field].to_string()).collect();
        [plain, names("authors"), names("narrators"), record["publisher"]["name"].clone()]
    };
    for name in ["product-com-B08G9PRS1K", "product-com-B0FQSDKVQ8", "product-fr-B0FW58J539"] {
        let html = real_page(name);
        let whole = main_values(record(name, &*html));
        for removed in [JSON_LD, COMPONENT_JSON] {
            assert_eq!(
                main_values(record(name, without(removed, &html))),
                whole,
                "{name}, {removed}"
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn older_and_author_pages_are_read_without_their_json() {
    for (name, removed, fields) in [
        (
            "product-com-B09PNVB5FN",
            JSON_LD,
            "title subtitle authors all_series tags length_minutes num_ratings image_url publisher_summary",
        ),
        ("product-com-B0BFK1K36D", JSON_LD, "title narrators length_minutes num_ratings image_url"),
        ("audible-author-com-B000AQ0842", JSON_LD, "name image_url description audiobooks"),
        ("audible-author-com-B000AQ0842", r#"<h1[^>]*>Stephen King</h1>"#, "name"),
        ("amazon-author-com-B001KDF9NY", "var config", "name image_url"),
        (
            "amazon-author-com-B001KDF9NY",
            "<h1.*?</h1>|<meta[^>]*>|<link[^>]*>",
            "name image_url description",
        ),
    ] {
        let html = real_page(name);
        let (whole, rest) = (record(name, &*html), record(name, without(removed, &html)));
        for field in fields.split(' ') {
            assert_eq!(rest[field], whole[field], "{field} of {name} without {removed}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_encoding_changes_nothing() {
    let declaration = Regex::new(r#"(?i)(<meta[^>]*charset=["']?)utf-8"#).unwrap();
    for name in expected::pages("") {
        let html = real_page(&name);
        let marked = format!("\u{feff}{html}");
        let mut encoded = vec![
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        // What the charset lacks is written as a character reference.
        let legacy = format!(
            "<meta charset=windows-1252>{}",
            declaration.replace_all(&html, "${1}windows-1252")
        );
        encoded.push(encoding_rs::WINDOWS_1252.encode(&legacy).0.into_owned());
        let plain = record(&name, html);
        for (variant, bytes) in encoded.into_iter().enumerate() {
            assert_eq!(record(&name, bytes), plain, "{name}, variant {variant}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn no_other_page_becomes_a_record() {
    for (name, kind) in [
        ("amazon-captcha", ErrorKind::Blocked),
        ("amazon-script-challenge", ErrorKind::Blocked),
        ("amazon-server-error", ErrorKind::Server),
        ("amazon-503", ErrorKind::Server),
        ("audible-wrong-country-home", ErrorKind::WrongPage),
    ] {
        assert_eq!(refusals(&real_page(name)), [kind; 3], "{name}");
    }
    let missing = real_page("audible-not-found");
    assert_eq!(read(&product("B0UNKNOWN1"), &*missing).unwrap()["not_found"], true);
    assert_eq!(read(&author("B0UNKNOWN1"), missing).unwrap()["not_found"], true);

    let on_amazon = AmazonAuthor::from_input("B000AQ0842".parse().unwrap());
    assert_eq!(read(&on_amazon, real_page("amazon-not-found")).unwrap()["not_found"], true);
    for swapped in [
        read(&product("B000AQ0842"), real_page("audible-author-com-B000AQ0842")),
        read(&author("B08G9PRS1K"), real_page("product-com-B08G9PRS1K")),
        read(&author("B001KDF9NY"), real_page("amazon-author-com-B001KDF9NY")),
        read(&on_amazon, real_page("audible-author-com-B000AQ0842")),
        read(&on_amazon, real_page("product-com-B09PNVB5FN")),
    ] {
        assert_eq!(swapped.unwrap_err().kind(), ErrorKind::WrongPage);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_page_that_breaks_off_is_an_error_or_the_whole_record() {
    for name in expected::pages("product-") {
        let html = real_page(&name);
        let whole = read(&product("B0SALTASH1"), &*html).unwrap();
        for tenths in 1..10 {
            let start = &html.as_bytes()[..html.len() * tenths / 10];
            if let Ok(mut record) = read(&product("B0SALTASH1"), start) {
                record["cached_at"] = whole["cached_at"].clone();
                assert_eq!(record, whole, "{tenths} tenths of {name}");
            }
        }
    }
}

/// The warnings of a batch of the real product pages, each after `change`.
async fn warnings(change: impl Fn(String) -> String) -> Vec<String> {
    let names = expected::pages("product-");
    let pages: Vec<_> = names.iter().map(|name| (name.clone(), change(real_page(name)))).collect();
    let site = Site::start(move |hit| {
        let id = hit.path.rsplit('/').next().unwrap();
        Reply::html(pages.iter().find(|(name, _)| name.ends_with(id)).unwrap().1.clone())
    });
    let inputs: Vec<_> = names.iter().map(|name| url_of(name).parse().unwrap()).collect();
    let mut batch = AudibleProduct::scrape_stream(&client(site.url()).await, inputs);
    while batch.next().await.is_some() {}
    assert_eq!(batch.summary().found, names.len() as u64);
    batch.summary().warnings
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn a_batch_warns_when_the_narrators_markup_is_gone_and_not_before() {
    assert_eq!(warnings(|html| html).await, [""; 0]);
    let markup = r#"(?s)"(readBy|narrators)"\s*:\s*\[.*?\]\s*,?|<li[^>]*narratorLabel.*?</li>"#;
    let found = warnings(|html| without(markup, &html).replace("],}", "]}")).await;
    assert!(matches!(&found[..], [only] if only.contains("narrators")), "{found:?}");
}
