//! Real pages and price texts, read in place. `--nocapture` shows the scores.

use std::io::Read;

use scraped_extract::internal::find;
use scraped_extract::{Decimal, FileModel, Money};
use scraped_model::Page;
use scraped_testkit::shared;
use serde_json::{Value, json};

use crate::{load, read};

fn unpacked(name: &str, url: &str) -> Page {
    let mut body = Vec::new();
    let packed = shared::read(&format!("cases/{name}.html.gz"));
    flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut body).unwrap();
    Page::new(url.parse().unwrap(), body)
}

fn expected(folder: &str) -> Value {
    serde_json::from_slice(&shared::read(&format!("cases/{folder}/expected.json"))).unwrap()
}

/// Compares each `list[].field` that is expected of a site's page.
fn check_rows(site: &str, fields: &str) {
    let page = unpacked(&format!("sites/{site}"), "https://books.example/");
    let record = read(fields, &page).unwrap();
    for (path, values) in expected("sites")[site].as_object().unwrap() {
        let (list, field) = path.split_once("[].").unwrap();
        let column: Value =
            record[list].as_array().unwrap().iter().map(|row| row[field].clone()).collect();
        assert_eq!(column, *values, "{path}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn rows_in_embedded_json() {
    let fields = r#"
        episodes.json = "$.props.pageProps.contentData.section.episodes.items[*]"
        episodes.list = true
        episodes.fields.id = { json = "$.id" }
        episodes.fields.title = { json = "$.titleText" }
        episodes.fields.episode = { json = "$.episode", type = "integer" }
        episodes.fields.rating = { json = "$.aggregateRating", type = "number" }"#;
    check_rows("imdb-episodes", fields);
}

#[test]
#[ignore = "needs ../shared"]
fn rows_with_labels_and_unreadable_dates() {
    let fields = r#"
        editions.css = ".editionData"
        editions.list = true
        editions.fields.title = "a.bookTitle"
        editions.fields.language = { label = "Edition language" }
        editions.fields.published = { css = ".dataRow", regex = 'Published (.+?) by', type = "date", optional = true, lenient = true }"#;
    check_rows("goodreads-editions", fields);
}

#[test]
#[ignore = "needs ../shared"]
fn every_kind_of_label() {
    let page = Page::new(
        "https://books.example/".parse().unwrap(),
        shared::read("cases/sites/labels.html"),
    );
    for (key, value) in expected("sites")["labels"].as_object().unwrap() {
        let source = if key.starts_with('$') { "json" } else { "label" };
        let options = match value {
            Value::Array(_) => ", list = true",
            Value::Number(_) => ", type = 'integer'",
            _ if key == "First printed" => ", type = 'date'",
            _ => "",
        };
        let record = read(&format!("value = {{ {source} = '{key}'{options} }}"), &page);
        assert_eq!(record, Ok(json!({"value": value})), "{key}");
    }
}

/// The rules were written with the even cases in view, so the odd ones are the fairer measure.
fn report<T>(what: &str, cases: &[T], score: impl Fn(&[&T]) -> f64) -> f64 {
    let half = |start| score(&cases.iter().skip(start).step_by(2).collect::<Vec<_>>());
    let whole = score(&cases.iter().collect::<Vec<_>>());
    println!(
        "{what}: even {:.3}, odd {:.3}, all {} cases {whole:.3}",
        half(0),
        half(1),
        cases.len()
    );
    whole
}

fn share(cases: &[&bool]) -> f64 {
    cases.iter().filter(|is_right| ***is_right).count() as f64 / cases.len() as f64
}

#[test]
#[ignore = "needs ../shared"]
fn real_price_texts() {
    let table = String::from_utf8(shared::read("cases/prices.tsv")).unwrap();
    let is_right = |line: &str| {
        let (text, amount) = line.split_once('\t').unwrap();
        text.parse::<Money>().ok().map(|money| money.amount) == amount.parse::<Decimal>().ok()
    };
    let cases: Vec<_> = table.lines().skip(1).map(is_right).collect();
    assert!(report("right amounts", &cases, share) >= 0.98);
}

/// Each product page with its labels, in the order of their names.
fn products() -> Vec<(Page, Value)> {
    let Value::Object(mut labels) = expected("products") else { panic!("an object") };
    labels.sort_keys();
    let with_page = |(name, labels): (String, Value)| {
        (unpacked(&format!("products/{name}"), labels["url"].as_str().unwrap()), labels)
    };
    labels.into_iter().map(with_page).collect()
}

fn shop_product() -> FileModel {
    load(
        &std::fs::read_to_string(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../examples/models/shop-product.toml"
        ))
        .unwrap(),
    )
}

fn product_record(model: &FileModel, page: &Page) -> Value {
    let data = model.item(page.url().as_str()).unwrap().parse_html(page);
    data.map(|data| data.to_value().unwrap()).unwrap_or_default()
}

struct Answer {
    is_given: bool,
    is_expected: bool,
    is_right: bool,
}

fn f1(answers: &[&Answer]) -> f64 {
    let count =
        |has: fn(&Answer) -> bool| answers.iter().filter(|answer| has(answer)).count() as f64;
    2.0 * count(|answer| answer.is_right)
        / (count(|answer| answer.is_given) + count(|answer| answer.is_expected))
}

#[test]
#[ignore = "needs ../shared"]
fn the_model_for_any_shop() {
    let model = shop_product();
    let products = products();
    let records: Vec<_> = products.iter().map(|(page, _)| product_record(&model, page)).collect();
    let score = |field: &str| {
        let answer = |((_, labels), record): (&(Page, Value), &Value)| {
            let given = record[field].as_str().or(record[field]["amount"].as_str());
            let listed = labels[field].as_array().into_iter().flatten().filter_map(Value::as_str);
            let is_same = |label: &str| match field {
                "price" => {
                    given.and_then(|text| text.parse::<Decimal>().ok())
                        == Some(label.trim().parse().unwrap())
                }
                _ => given == Some(label),
            };
            Answer {
                is_given: given.is_some(),
                is_expected: listed.clone().count() > 0,
                is_right: listed.clone().any(is_same),
            }
        };
        report(
            &format!("F1 of {field}"),
            &products.iter().zip(&records).map(answer).collect::<Vec<_>>(),
            f1,
        )
    };
    let [price, ..] = ["price", "sku", "availability"].map(score);
    assert!(price >= 0.83);
}

/// The set has no labels for titles, so the title is the one that the model for any shop reads.
#[test]
#[ignore = "needs ../shared"]
fn lines_are_found_for_titles_and_prices() {
    let model = shop_product();
    let has_line = |page: &Page, text: Option<&str>| {
        let first = text.and_then(|text| find(page, text).unwrap().into_iter().next());
        first.is_some_and(|found| read(&found.line, page) == Ok(json!({"value": found.value})))
    };
    let has_both = |(page, labels): &(Page, Value)| {
        has_line(page, product_record(&model, page)["title"].as_str())
            && has_line(page, labels["price"][0].as_str())
    };
    let cases: Vec<_> = products().iter().map(has_both).collect();
    report("pages with both lines", &cases, share);
    assert!(cases.iter().filter(|has_both| **has_both).count() >= 40);
}
