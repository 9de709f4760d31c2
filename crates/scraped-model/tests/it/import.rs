//! What scraperator and ghostscraper stored.

use jiff::Timestamp;
use scraped_model::{ErrorKind, ScrapedModel};
use scraped_store::Entry;
use serde_json::{Value, json};

use crate::support::*;

fn saved(number: u32, html: &str, status: u16) -> Value {
    let chain = json!([
        {"url": format!("https://books.example/book/{number}"), "status": 301},
        {"url": format!("https://books.example/book/slug/{number}"), "status": status},
        {"url": "https://cdn.example/cover.png", "status": 200},
    ]);
    let headers = json!({"content-encoding": "gzip", "date": "Mon, 02 Mar 2026 09:00:00 GMT"});
    json!({"_html": html, "_response_code": status, "_response_headers": headers, "_redirect_chain": chain})
}

#[tokio::test]
async fn pages_are_imported_and_what_is_skipped_is_explained() {
    let (shop, project) = (Shop::new(book), tempfile::tempdir().unwrap());
    let folder = project.path().join("data/ghostscraper");
    std::fs::create_dir_all(&folder).unwrap();
    let write = |name: &str, data: Value| {
        let file = json!({"_saved_at": "2026-03-02T18:00:01.5", "_ttl_days": 999, "data": data});
        std::fs::write(folder.join(format!("{name}.json")), file.to_string()).unwrap();
    };
    let slug = |number: u32| format!("https-books-example-book-{number}");
    write(&slug(1), saved(1, "<meta charset=latin1><h1>Café</h1>", 200));
    write(&slug(2), saved(2, "gone", 404));
    write(&slug(3), saved(3, "<form id=captcha>", 200));
    write(&slug(4), saved(4, "oops", 503));
    let no_chain = "<link rel=canonical href=https://books.example/book/5><h1>Five</h1>";
    write(&slug(5), json!({"_html": no_chain, "_response_code": 200}));
    write(&slug(6), json!({"_html": no_chain, "_response_code": 200}));
    write("bytes-https-cdn-example-cover-png", json!({"_bytes": "AAAA", "_status_code": 200}));
    std::fs::write(folder.join("torn.json"), "{\"data\": {").unwrap();

    let client = shop.client().await.with_offline(true);
    let upkeep = client.upkeep().model::<Book>();
    let report = upkeep.import(project.path()).await.unwrap();
    assert_eq!(report.imported, 3);
    let reasons =
        ["without its URL", "a CAPTCHA", "status 503", "it has no URL", "not ghostscraper's JSON"];
    assert_eq!(report.skipped.len(), reasons.len());
    for (skipped, reason) in report.skipped.iter().zip(reasons) {
        assert!(skipped.reason.contains(reason), "{skipped:?}");
    }

    let record = Book::scrape(&client, 1).await.unwrap();
    assert_eq!(record.cached_at, "2026-03-02T09:00:00Z".parse::<Timestamp>().unwrap());
    assert_eq!(record.data.unwrap().title, "Café");
    assert!(Book::scrape(&client, 2).await.unwrap().not_found());
    assert_eq!(title(Book::scrape(&client, 5).await), "Five");
    assert_eq!(upkeep.import(folder).await.unwrap().imported, 0);
    assert_eq!(kind(upkeep.import(project.path().join("typo")).await), ErrorKind::InvalidInput);
}

#[tokio::test]
async fn a_tables_items_hold_the_response_alone() {
    let (shop, table) = (Shop::new(book), std::sync::Arc::new(scraped_store::MemoryStore::new()));
    let item = Entry::new(saved(1, "<h1>Tabled</h1>", 200).to_string());
    scraped_store::Store::put(&table, "https-books-example-book-1", item).await.unwrap();
    let client = shop.client().await.with_offline(true);
    assert_eq!(client.upkeep().import(table).await.unwrap().imported, 1);
    assert_eq!(title(Book::scrape(&client, 1).await), "Tabled");
}

#[tokio::test]
async fn scraperators_junk_is_a_miss_and_its_good_records_serve() {
    let shop = Shop::new(book);
    let cases = [
        (json!({"title": "Theirs", "response_code": 200}), true),
        (json!({"not_found": true, "response_code": 404}), true),
        (json!({"not_found": true, "response_code": 403}), false),
        (json!({"response_code": null, "scrape_attempts": 1}), false),
        (json!({"title": "Theirs", "response_code": 500, "scrape_attempts": 1}), false),
        (json!({"title": "Theirs", "response_code": 202}), false),
        (json!({"title": null, "response_code": 200}), false),
        (json!({"title": "Robot check", "response_code": 200}), false),
    ];
    let offline = shop.client().await.with_offline(true);
    for (mut record, serves) in cases {
        record["cached_at"] = "2026-03-02T09:00:00.123456+00:00".into();
        shop.records.put("book_1", Entry::new(record.to_string())).await.unwrap();
        let outcome = Book::scrape(&offline, 1).await.map(drop).map_err(|error| error.kind());
        assert_eq!(outcome, if serves { Ok(()) } else { Err(ErrorKind::NotCached) }, "{record}");
    }
}

#[tokio::test]
async fn scraperators_record_is_rebuilt_if_its_page_is_there() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    let theirs = json!({"title": "Theirs", "response_code": 200, "cached_at": shop.clock.now()});
    for key in ["book_1", "book_2"] {
        shop.records.put(key, Entry::new(theirs.to_string())).await.unwrap();
    }
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 1");
    assert_eq!(title(Book::scrape(&client, 2).await), "Theirs");
    assert_eq!(shop.requests(), 1);
}
