//! The Audible models, through their public API.

mod authors;
mod catalog;
mod chapters;
mod discovery;
mod former_pages;
mod inputs;
mod layouts;
mod needs_shared;
mod prices;
mod recognition;

use scraped_model::{Client, ClientBuilder, Error, Page, Record, ScrapedModel};
use serde_json::Value;

/// A client of a test's own site, with caches in memory and no waiting.
fn builder(mirror: &str) -> ClientBuilder {
    let builder = Client::builder().mirror(mirror).mode(scraped_fetch::FetchMode::Http);
    builder.cache("memory:").page_cache("memory:").rate(0.0).max_retries(0)
}

async fn client(mirror: &str) -> Client {
    builder(mirror).build().await.unwrap()
}

fn json<M: ScrapedModel>(record: &Record<M>) -> Value {
    serde_json::from_str(&record.to_json().unwrap()).unwrap()
}

/// The record of a saved page.
fn read<M: ScrapedModel>(item: &M, page: impl Into<Vec<u8>>) -> Result<Value, Error> {
    Record::from_page(item, &Page::new(item.url(), page.into())).map(|record| json(&record))
}

fn product(input: &str) -> scraped_audible::AudibleProduct {
    ScrapedModel::from_input(input.parse().unwrap())
}

fn author(input: &str) -> scraped_audible::AudibleAuthor {
    ScrapedModel::from_input(input.parse().unwrap())
}

/// Asserts that `record` has each field of `expected`.
#[track_caller]
fn assert_fields(record: &Value, expected: Value) {
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(record.get(field), Some(value), "{field} of {}", record["url"]);
    }
}
