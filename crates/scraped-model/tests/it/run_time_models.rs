//! A model made at run time. Each case runs on it and on the typed model that it imitates.

use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, stream};
use scraped_model::upkeep::Selection;
use scraped_model::{
    AnyItem, AnyModel, AnyRecord, AnyStream, AnyValue, Client, DynCatalog, DynItem, DynModel,
    Error, ErrorKind, ImageRule, ModelSettings, Page, ParseError, Request, Run, ScrapedModel,
    Source, Url, Verdict, WebPage, fixture,
};
use scraped_testkit::site::{Hit, Reply};
use serde_json::{Value, json};

use crate::support::*;

/// `Parser<VERSION>`, with its name and version as data and its records as JSON values.
struct Definition {
    name: String,
    version: u32,
}

struct Volume {
    number: u64,
    version: u32,
}

struct Rack;

impl DynModel for Definition {
    fn name(&self) -> &str {
        &self.name
    }

    fn item(&self, identity: &Value) -> Result<Arc<dyn DynItem>, Error> {
        let invalid = || Error::invalid_input(identity.to_string(), "not a book");
        let number = identity["number"].as_u64().ok_or_else(invalid)?;
        Ok(Arc::new(Volume { number, version: self.version }))
    }

    fn parser_version(&self) -> u32 {
        self.version
    }

    fn images(&self) -> Option<ImageRule> {
        Book::IMAGES
    }

    fn image_url(&self, data: &AnyValue) -> Option<Url> {
        data.downcast_ref::<Value>()?["cover"].as_str()?.parse().ok()
    }

    fn catalog(&self) -> Option<Arc<dyn DynCatalog>> {
        Some(Arc::new(Rack))
    }
}

impl DynItem for Volume {
    fn identity(&self) -> AnyValue {
        AnyValue::new(json!({"number": self.number}))
    }

    fn cache_key(&self) -> String {
        format!("book_{}", self.number)
    }

    fn url(&self) -> Url {
        format!("https://books.example/book/{}", self.number).parse().unwrap()
    }

    fn parse_html(&self, page: &Page) -> Result<AnyValue, ParseError> {
        let mut data = Book::from_input(0).parse_html(page)?;
        if self.version == 2 {
            data.title = data.title.to_uppercase();
        }
        Ok(AnyValue::new(json!(data)))
    }

    fn recognise(&self, page: &Page) -> Verdict {
        Book::from_input(0).recognise(page)
    }
}

fn number_of(item: &dyn DynItem) -> String {
    item.identity().to_value().unwrap()["number"].to_string()
}

impl DynCatalog for Rack {
    fn batch_size(&self) -> usize {
        50
    }

    fn cache_key(&self, item: &dyn DynItem) -> String {
        format!("shelf_{}", number_of(item))
    }

    fn group(&self, _: &dyn DynItem) -> String {
        String::new()
    }

    fn request(&self, items: &[&dyn DynItem], _: &ModelSettings) -> Request {
        let ids: Vec<_> = items.iter().map(|item| number_of(*item)).collect();
        let url = format!("https://books.example/shelf?ids={}", ids.join(","));
        url.parse::<Request>().unwrap().bytes()
    }

    fn split(&self, items: &[&dyn DynItem], _: &Page) -> Result<Vec<Option<Bytes>>, ParseError> {
        Ok(vec![Some("Shelved".into()); items.len()])
    }

    fn parse(&self, _: &dyn DynItem, part: &Page) -> Result<Option<AnyValue>, ParseError> {
        Ok(Some(AnyValue::new(json!({"title": part.html(), "narrator": null, "cover": null}))))
    }
}

fn defined(version: u32) -> AnyModel {
    AnyModel::new(Definition { name: "book".to_owned(), version })
}

fn both<const VERSION: u32>() -> [AnyModel; 2] {
    [AnyModel::of::<Parser<VERSION>>(), defined(VERSION)]
}

fn item(model: &AnyModel, number: u32) -> AnyItem {
    model.item(&json!({"number": number})).unwrap()
}

fn list(client: &Client, model: &AnyModel, numbers: &[u32]) -> AnyStream {
    let items: Vec<_> = numbers.iter().map(|number| Ok(item(model, *number))).collect();
    AnyStream::from_list(client, model, stream::iter(items).boxed())
}

fn title_of(record: &AnyRecord) -> Value {
    json!(record)["title"].clone()
}

/// Book 403 is refused, 404 does not exist, and 422 cannot be parsed.
fn site(hit: &Hit) -> Reply {
    if hit.path.contains("shelf") {
        return Reply::html((0..500).map(|id| format!("{id}=Shelved\n")).collect::<String>());
    }
    match number(hit) {
        403 => captcha(),
        404 => Reply::html("<main id=gone></main>"),
        422 => Reply::html("<p>No title</p>"),
        _ => book(hit),
    }
}

#[tokio::test]
async fn an_item_is_scraped_cached_loaded_and_cleared() {
    for model in both::<1>() {
        let shop = Shop::new(site);
        let client = shop.client().await;
        let book = item(&model, 1);
        assert!(book.cached(&client).await.unwrap().is_none());
        let fetched = book.scrape(&client).await.unwrap();
        assert_eq!((fetched.cache_hit, title_of(&fetched)), (false, json!("Book 1, printing 1")));

        let cached = book.scrape(&client).await.unwrap().to_json().unwrap();
        assert_eq!(cached, Book::scrape(&client, 1).await.unwrap().to_json().unwrap());
        assert_eq!(shop.requests(), 1);

        shop.clock.advance(31 * DAY);
        assert!(book.load_cache(&client).await.unwrap().unwrap().stale);
        book.clear_cache(&client).await.unwrap();
        assert_eq!(kind(book.scrape(&client.with_offline(true)).await), ErrorKind::NotCached);
        assert_eq!(kind(model.item(&json!("seven"))), ErrorKind::InvalidInput);
    }
}

#[tokio::test]
async fn a_list_gives_one_result_for_each_distinct_item() {
    for model in both::<1>() {
        let shop = Shop::new(site);
        let client = shop.client().await;
        let mut items = Vec::from([1, 403, 404, 1, 422].map(|number| item(&model, number)));
        items.push(AnyItem::of::<WebPage>("https://books.example/".parse().unwrap()));
        let results = model.scrape_many(&client, items).await;

        let outcomes = results.iter().map(|it| it.as_ref().map(AnyRecord::not_found));
        let outcomes: Vec<_> = outcomes.map(|it| it.map_err(Error::kind)).collect();
        use ErrorKind::{Blocked, InvalidInput, Parse};
        assert_eq!(outcomes, [Ok(false), Err(Blocked), Ok(true), Err(Parse), Err(InvalidInput)]);
        assert_eq!(results[1].as_ref().unwrap_err().identity(), Some(&json!({"number": 403})));
        assert_eq!(client.summary().fields[0].model, "book");
    }
}

#[tokio::test]
async fn the_catalog_answers_a_group_at_once_and_stands_in_for_a_refused_page() {
    for model in both::<1>() {
        let shop = Shop::new(site);
        let client = shop.client().await;
        let results = list(&client.with_source(Source::Catalog), &model, &[1, 2, 3]);
        let titles: Vec<_> = results.map(|result| title_of(&result.unwrap())).collect().await;
        assert_eq!((titles, shop.requests()), (vec![json!("Shelved"); 3], 1));

        let client = client.with_source(Source::PageThenCatalog);
        assert_eq!(title_of(&item(&model, 403).scrape(&client).await.unwrap()), "Shelved");
    }
}

#[tokio::test]
async fn a_new_parser_version_rebuilds_records_and_upkeep_knows_the_model() {
    for (old, new) in both::<1>().into_iter().zip(both::<2>()) {
        let shop = Shop::new(site);
        let client = shop.client().await;
        assert_eq!(list(&client, &old, &[1, 2]).count().await, 2);
        assert_eq!(title_of(&item(&new, 1).scrape(&client).await.unwrap()), "BOOK 1, PRINTING 1");

        let upkeep = client.upkeep().any_model(new.clone());
        let reparsed = upkeep.reparse(&Selection::all()).await.unwrap();
        assert_eq!((reparsed.changed, reparsed.unchanged, shop.requests()), (1, 1, 2));
        assert_eq!(upkeep.any_history(item(&new, 1)).await.unwrap().len(), 1);
        shop.clock.advance(29 * DAY);
        assert_eq!(upkeep.warm(&Selection::all(), 10).await.unwrap().renewed, 2);
    }
}

#[tokio::test]
async fn concurrent_scrapes_are_shared_only_within_one_model() {
    let shop = Shop::new(site);
    let client = shop.client().await.with_caches(false);
    let [first, same, newer] = [1, 1, 2].map(|version| item(&defined(version), 1));
    let (typed, first, same, newer) = tokio::join!(
        Book::scrape(&client, 1),
        first.scrape(&client),
        same.scrape(&client),
        newer.scrape(&client),
    );
    assert!(title(typed).starts_with("Book 1"));
    assert_eq!(title_of(&first.unwrap()), title_of(&same.unwrap()));
    assert!(title_of(&newer.unwrap()).as_str().unwrap().starts_with("BOOK 1"));
    assert_eq!(shop.requests(), 3);
}

#[tokio::test]
async fn a_run_writes_checks_and_compares_its_records() {
    for model in both::<1>() {
        let shop = Shop::new(site);
        let client = shop.client().await;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("books.jsonl");
        for (night, numbers, written) in [("1", &[1, 2][..], 2), ("2", &[1, 2, 3], 1)] {
            let run = Run::new().job("nightly").id(night).changes("books").floor("title", 1.0);
            let report = run.write_any(list(&client, &model, numbers), &*path).await.unwrap();
            assert_eq!(report.written, written);
        }
        let run = Run::new().floor("cover", 0.5);
        assert!(run.write_any(list(&client, &model, &[1]), &*path).await.is_err());
    }
}

#[tokio::test]
async fn a_fixture_is_saved_and_compared() {
    for (old, new) in both::<1>().into_iter().zip(both::<2>()) {
        let shop = Shop::new(site);
        let folder = tempfile::tempdir().unwrap();
        fixture::save_any(&shop.client().await, item(&old, 1), folder.path()).await.unwrap();
        for (model, changes) in [(old, 0), (new, 1)] {
            let comparisons = fixture::compare_any(&model, folder.path()).unwrap();
            assert_eq!(comparisons[0].changes.as_ref().unwrap().len(), changes);
        }
    }
}
