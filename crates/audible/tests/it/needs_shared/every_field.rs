//! Every field of every record has an expected value on a real page or reply, or the manual says
//! that it was checked on invented data only. The values here are model-labelled.

use std::collections::BTreeSet;

use schemars::{JsonSchema, schema_for};
use scraped_amazon::AmazonAuthorData;
use scraped_audible::{
    AudibleAuthorData, AudibleChapters, AudibleProduct, ChaptersData, ProductData,
};
use scraped_model::{ScrapedModel, Source};
use scraped_testkit::site::{Reply, Site};
use scraped_testkit::variants::real_page;
use scraped_testkit::{expected, shared};
use serde_json::{Value, json};

use super::pages::record;
use crate::{client, json, read};

/// Values beyond those of the `expected.json` files, by the name of the page.
fn page_values() -> Vec<(&'static str, Value)> {
    vec![
        (
            "product-com-B08G9PRS1K",
            json!({
                "is_adult": false, "content_delivery_type": "MultiPartBook", "source": "page",
                "list_price": null, "sample_url": null,
                "category_paths.0.1.id": "18580628011", "category_paths.0.1.name": "Science Fiction",
                "rating_distribution.overall.num_ratings": 231_674,
                "rating_distribution.performance": {"rating": 4.9, "num_ratings": null, "stars": null},
                "rating_distribution.story.rating": 4.8,
            }),
        ),
        (
            "product-com-B09PNVB5FN",
            json!({
                "sample_url": "https://samples.audible.com/bk/acx0/292908/bk_acx0_292908_sample.mp3",
                "rating_distribution.overall.stars": [15, 19, 41, 122, 535],
                "rating_distribution.overall.num_ratings": 732,
                "rating_distribution.performance.stars": [4, 2, 12, 49, 598],
                "rating_distribution.story.stars": [17, 15, 46, 115, 472],
            }),
        ),
        (
            "product-ca-B0H6PKSQ48",
            json!({
                "price": {"amount": "16.76", "currency": "CAD"}, "sku": "BK_PODM_014449CA",
                "list_price": {"amount": "23.94", "currency": "CAD"},
            }),
        ),
        ("product-ca-B0DJC65LZF", json!({"price.amount": "15.59", "rating_distribution": null})),
        ("audible-author-com-B000AQ0842", json!({"source": "page"})),
        ("amazon-author-com-B001KDF9NY", json!({"description~": "Tahl Raz is a storyteller"})),
    ]
}

/// The file in `cases/catalog`, the product in it, and its values.
fn catalog_values() -> Vec<(&'static str, &'static str, Value)> {
    vec![
        (
            "product-com-B08G9PRS1K",
            "B08G9PRS1K",
            json!({
                "isbn": "9781603935470", "sku": "BK_ADBL_051843", "is_adult": false,
                "num_reviews": 18832, "has_children": true, "content_delivery_type": "MultiPartBook",
                "copyright": "©2021 Andy Weir (P)2021 Audible Studios",
                "short_summary~": "When the Sun is threatened", "category_paths.2.2.id": "18580645011",
                "rating_distribution.overall.stars": [288, 558, 2262, 14019, 141_378],
                "rating_distribution.story.num_ratings": 144_177,
                "image_url": "https://m.media-amazon.com/images/I/51iIXx9XZ3L._SL500_.jpg",
            }),
        ),
        (
            "product-com-B08C6YJ1LS",
            "B08C6YJ1LS",
            json!({
                "is_audible_original": true, "all_series.0.position": "0.5",
                "series.url": "https://www.audible.com/series/B08RLSPY4J",
            }),
        ),
        (
            "podcast-com-B08JC5J5HR",
            "B08JC5J5HR",
            json!({
                "is_podcast": true, "content_delivery_type": "PodcastParent", "isbn": null,
            }),
        ),
        (
            "price-com-B08G9PRS1K",
            "B08G9PRS1K",
            json!({
                "price.amount": "25.22", "list_price": {"amount": "25.22", "currency": "USD"},
            }),
        ),
        (
            "price-co.uk-B0721NKM4B",
            "audible.co.uk/pd/B0721NKM4B",
            json!({
                "price": {"amount": "13.58", "currency": "GBP"},
            }),
        ),
        (
            "search-fr-six-of-crows",
            "audible.fr/pd/B0DLGXG41F",
            json!({
                "all_series.0.position": "1 - 1 & 2", "authors.1.role": "translator",
                "series.url": "https://www.audible.fr/series/B0CSKP2KBG",
            }),
        ),
    ]
}

fn chapter_values() -> Vec<(&'static str, Value)> {
    vec![
        (
            "chapters-com-B017V4IM1G",
            json!({
                "length_ms": 29_908_801, "intro_ms": 3924, "outro_ms": 4945, "is_accurate": true,
                "chapters.1": {
                    "title": "Chapter 1: The Boy Who Lived", "start_ms": 30924, "length_ms": 1_732_654,
                    "chapters": [],
                },
            }),
        ),
        (
            "chapters-nested-anonymised",
            json!({
                "length_ms": null, "is_accurate": null, "chapters.3.length_ms": 4900,
                "chapters.3.chapters[].start_ms": [974_610, 3_703_441, 6_958_576],
            }),
        ),
    ]
}

fn saved_reply(name: &str) -> Vec<u8> {
    shared::read(&format!("cases/catalog/{name}.json"))
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn the_records_have_these_values() {
    for (name, values) in page_values() {
        expected::check_values(name, &values, &record(name, real_page(name)));
    }
    for (name, input, values) in catalog_values() {
        let site = Site::start(move |_| Reply::bytes("application/json", saved_reply(name)));
        let client = client(site.url()).await.with_source(Source::Catalog);
        let record = AudibleProduct::scrape(&client, input.parse().unwrap()).await.unwrap();
        expected::check_values(name, &values, &json(&record));
    }
    let chapters = AudibleChapters::from_input("B017V4IM1G".parse().unwrap());
    for (name, values) in chapter_values() {
        expected::check_values(name, &values, &read(&chapters, saved_reply(name)).unwrap());
    }
}

/// The fields that have an expected value other than `null` or `[]`, for names with this prefix.
fn fields_with_values(prefix: &str) -> BTreeSet<String> {
    let mut all: Vec<_> = expected::cases().into_iter().collect();
    all.extend(
        expected::pages("").into_iter().map(|name| (name.clone(), expected::of_page(&name))),
    );
    all.extend(
        page_values().into_iter().chain(chapter_values()).map(|(name, it)| (name.into(), it)),
    );
    all.extend(catalog_values().into_iter().map(|(.., values)| ("product-".into(), values)));
    let of_model = all.iter().filter(|(name, _)| name.starts_with(prefix));
    let values = of_model.flat_map(|(_, values)| values.as_object().unwrap());
    let filled = values.filter(|(_, value)| !value.is_null() && **value != json!([]));
    filled.map(|(path, _)| path.split(['.', '[', '~']).next().unwrap().to_owned()).collect()
}

fn fields_without_values<Data: JsonSchema>(prefix: &str) -> Vec<String> {
    let (schema, checked) = (schema_for!(Data), fields_with_values(prefix));
    let fields = schema.get("properties").and_then(Value::as_object).unwrap().keys();
    fields.filter(|field| !checked.contains(*field)).cloned().collect()
}

#[test]
#[ignore = "needs ../shared"]
fn the_manual_lists_exactly_the_fields_without_a_real_value() {
    let manual = include_str!("../../../../../docs/records.md");
    let (_, table) = manual.split_once("| Fields checked on invented data only |").unwrap();
    for (model, fields) in [
        ("AudibleProduct", fields_without_values::<ProductData>("product-")),
        ("AudibleAuthor", fields_without_values::<AudibleAuthorData>("audible-author-")),
        ("AmazonAuthor", fields_without_values::<AmazonAuthorData>("amazon-author-")),
        ("AudibleChapters", fields_without_values::<ChaptersData>("chapters-")),
    ] {
        let row = table.lines().find_map(|it| it.strip_prefix(&format!("| `{model}` |"))).unwrap();
        let listed: Vec<_> = row.split('`').skip(1).step_by(2).collect();
        assert_eq!(fields, listed, "{model}");
    }
}
