//! The stored formats. Every later version must open the files in `tests/format-*`.

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use scraped_model::{
    Client, ErrorKind, Lifetime, Record, ScrapedModel, Source, Url, normalise_url,
};
use scraped_store::{Entry, SharedStore};
use scraped_testkit::site::Reply;

use crate::support::*;

async fn load(store: &SharedStore, folder: &Path, prefix: &str) {
    for file in std::fs::read_dir(folder.join(prefix)).unwrap().map(Result::unwrap) {
        let (name, Ok(bytes)) = (file.file_name(), std::fs::read(file.path())) else { continue };
        let key = format!("{prefix}{}", name.to_str().unwrap().trim_end_matches(".json"));
        store.put(&key, Entry::new(bytes)).await.unwrap();
    }
}

async fn frozen() -> (Shop, Client) {
    let (shop, folder) =
        (Shop::new(book), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1"));
    load(&shop.records, &folder, "").await;
    load(&shop.records, &folder, "jobs/").await;
    load(&shop.pages, &folder.join("pages"), "").await;
    load(&shop.pages, &folder.join("pages"), "history/").await;
    let client = shop.client().await.with_offline(true);
    (shop, client)
}

#[tokio::test]
async fn format_1_opens_whole() {
    let (shop, client) = frozen().await;
    // The second time, from the pages alone.
    for tier in ["records/memory", "pages/memory"] {
        let book = Book::scrape(&client, 1).await.unwrap().data.unwrap();
        assert_eq!(
            (book.title.as_str(), book.narrator.unwrap().as_str()),
            ("Le Verger de sel, édition 2", "Ines Varga")
        );
        assert!(Book::scrape(&client, 404).await.unwrap().not_found());
        assert_eq!(title(Book::scrape(&client.with_source(Source::Catalog), 3).await), "Shelved");
        assert_eq!(client.summary().cache_hits_by_tier[tier], 3);
        shop.records
            .delete_many(&["book_1", "book_404", "shelf_3"].map(String::from))
            .await
            .unwrap();
    }
    let versions = client.upkeep().history::<Book>(1).await.unwrap();
    assert_eq!(versions[1].changes[0].before, "Le Verger de sel, édition 1");
    assert_eq!(
        drain(&mut Book::scrape_stream(&client.with_job("nightly"), [1, 404])).await,
        [Ok(404)]
    );
}

#[tokio::test]
async fn a_job_in_format_2_continues() {
    let shop = Shop::new(book);
    load(&shop.records, &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-2"), "jobs/")
        .await;
    let client = shop.client().await.with_job("nightly");
    assert_eq!(drain(&mut Book::scrape_stream(&client, [1, 404])).await, [Ok(404)]);
}

#[tokio::test]
async fn a_page_in_format_2_opens() {
    let (shop, folder) =
        (Shop::new(book), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-2/pages"));
    load(&shop.pages, &folder, "").await;
    load(&shop.pages, &folder, "dictionaries/").await;
    let client = shop.client().await.with_offline(true);
    for number in [1, 2] {
        assert_eq!(
            title(Book::scrape(&client, number).await),
            format!("Book {number}, printing 1")
        );
    }
}

#[tokio::test]
async fn a_newer_format_is_a_clear_error_and_is_left_alone() {
    let (shop, _) = frozen().await;
    let client = shop.client().await;
    let newer = r#"{"name": 1, "_scraped": {"format": 2, "shape": "new"}}"#;
    shop.records.put("book_1", Entry::new(newer)).await.unwrap();
    shop.records.delete("book_404").await.unwrap();
    for key in keys(&shop.pages).await {
        shop.pages.put(&key, Entry::new(&b"SCRP\x03 anything"[..])).await.unwrap();
    }
    for (number, format) in [(1, 2), (404, 3)] {
        let error = Book::scrape(&client, number).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Store);
        assert!(
            error.to_string().contains(&format!("format {format}, which a newer version")),
            "{error}"
        );
    }
    for key in shop.records.list("jobs/", None).await.unwrap().keys {
        shop.records.put(&key, Entry::new(r#"{"format": 3}"#)).await.unwrap();
    }
    assert_eq!(kind(client.job_progress("nightly").await), ErrorKind::Store);
    assert_eq!(shop.records.get("book_1").await.unwrap().unwrap().value, newer);
    assert!(Book::scrape(&client.with_refresh(true), 1).await.is_ok());
}

#[tokio::test]
async fn a_record_is_read_however_its_json_is_laid_out_but_not_when_it_is_none() {
    let (shop, client) = frozen().await;
    let stored = shop.records.get("book_1").await.unwrap().unwrap().value;
    let stored = str::from_utf8(&stored).unwrap();
    let load = async |json: String| {
        shop.records.put("book_1", Entry::new(json)).await.unwrap();
        Book::load_cache(&client, 1).await.ok().flatten().and_then(|record| record.data)
    };
    let book = load(stored.to_owned()).await.unwrap();
    let value: serde_json::Value = serde_json::from_str(stored).unwrap();
    for json in [
        value.to_string(),
        format!("{value:#}\n"),
        stored.replace('\n', "\r\n"),
        stored.replace(",\n  \"narrator\"", ", \"narrator\""),
        stored.replace("\"narrator\"", r#""n\u0061rrator""#),
        stored.replace("\"title\"", "\"extra\": {\"a\": 1,\n  \"narrator\": \"x\"},\n  \"title\""),
    ] {
        assert_ne!(json, stored);
        assert_eq!(load(json.clone()).await.as_ref(), Some(&book), "{json}");
    }
    for json in [stored.replace("Varga\"", "Varga"), stored.replace("Varga\"", "Varga\" 1")] {
        assert_eq!(load(json.clone()).await, None, "{json}");
    }
    for length in 0..stored.len() - 1 {
        assert_eq!(load(stored[..length].to_owned()).await, None, "cut at {length}");
    }
}

#[tokio::test]
async fn no_cut_or_changed_byte_of_a_page_reads_as_good() {
    let shop = Shop::new(|_| Reply::html("<h1>The Salt Orchard</h1>"));
    let client = shop.builder().cache("none").build().await.unwrap();
    Book::scrape(&client, 1).await.unwrap();
    let key = keys(&shop.pages).await.remove(0);
    let good = shop.pages.get(&key).await.unwrap().unwrap().value;
    for at in 0..good.len() {
        let mut changed = good.to_vec();
        changed[at] ^= 1;
        for bad in [changed.into(), good.slice(..at)] {
            shop.pages.put(&key, Entry::new(bad)).await.unwrap();
            assert_eq!(
                kind(Book::scrape(&client.with_offline(true), 1).await),
                ErrorKind::NotCached,
                "at {at}"
            );
        }
    }
}

#[tokio::test]
async fn a_stored_page_is_held_to_the_readers_size_limit() {
    let shop = Shop::new(|_| Reply::html(format!("<h1>Big</h1>{}", " ".repeat(1 << 20))));
    let builder = shop.builder().cache("none");
    Book::scrape(&builder.clone().build().await.unwrap(), 1).await.unwrap();
    let small = builder.max_bytes(1 << 19).build().await.unwrap().with_offline(true);
    assert_eq!(kind(Book::scrape(&small, 1).await), ErrorKind::TooLarge);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 128, ..Config::default() })]

    #[test]
    fn any_text_survives_a_stored_record(title: String, narrator: Option<String>) {
        let record = Record::new(&Book::from_input(1), Some(BookData { title, narrator, cover: None }));
        let loaded = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let client = Client::builder().cache("memory:").build().await?;
            Book::save_cache(&client, 1, &record).await?;
            Book::load_cache(&client, 1).await
        })?;
        prop_assert_eq!(loaded.unwrap().data, record.data);
    }

    #[test]
    fn urls_are_one_page_only_if_their_parameters_agree(
        first in prop::collection::btree_map("[a-c]{1,2}", "[a-c=+%-]{0,2}", 0..4),
        second in prop::collection::btree_map("[a-c]{1,2}", "[a-c=+%-]{0,2}", 0..4),
    ) {
        let key = |pairs: Vec<(&String, &String)>, tail: &str| {
            let query: Vec<_> = pairs.iter().map(|(name, value)| format!("{name}={value}")).collect();
            normalise_url(&format!("https://x.example/p?{}{tail}", query.join("&")).parse::<Url>().unwrap())
        };
        let plain = key(first.iter().collect(), "");
        prop_assert_eq!(&plain, &key(first.iter().rev().collect(), "&utm_term=x#top"));
        prop_assert_eq!(plain == key(second.iter().collect(), ""), first == second);
    }

    #[test]
    fn a_lifetime_is_its_number_of_units(number in 0u64..100_000, unit in 0usize..5) {
        let (name, seconds) = [("s", 1), ("m", 60), ("h", 3600), ("d", 86_400), ("w", 604_800)][unit];
        let lifetime: Lifetime = format!("{number}{name}").parse()?;
        prop_assert_eq!(lifetime.duration().unwrap().as_secs(), number * seconds);
    }
}
