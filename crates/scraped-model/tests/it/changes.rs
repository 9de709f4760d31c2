//! What differs from the last run.

use futures::StreamExt;
use scraped_model::upkeep::Selection;
use scraped_model::{ChangeTracker, Client, ErrorKind, ScrapedModel, Source};
use scraped_store::Entry;
use scraped_testkit::site::{Hit, Reply};
use serde_json::json;

use crate::support::*;

/// Each change of a refresh of these books, as `number change fields`.
async fn changes<const V: u32>(
    client: &Client,
    tracker: ChangeTracker,
    books: &[u32],
) -> Vec<String> {
    let records =
        Parser::<V>::scrape_stream(&client.with_refresh(true).with_ordered(true), books.to_vec());
    let describe = |json: serde_json::Value| {
        format!("{} {} {}", json["number"], json["change"], json["changed_fields"]).replace('"', "")
    };
    let lines = tracker.track(records).map(|changed| match changed {
        Ok(changed) => describe(json!(changed)),
        Err(error) => error.kind().to_string(),
    });
    lines.collect().await
}

/// In the second run book 2 has another narrator, 3 is gone and 4 fails. In the third all are back.
fn changing(hit: &Hit) -> Reply {
    match (number(hit), hit.nth) {
        (2, 1) => Reply::html("<h1>Salt</h1><p>Ben Reed</p>"),
        (3, 1) | (404, _) => Reply::status(404),
        (4, 1) => Reply::status(500),
        _ => Reply::html("<h1>Salt</h1><p>Ines Varga</p>"),
    }
}

#[tokio::test]
async fn only_what_is_new_changed_or_gone_is_reported() {
    let shop = Shop::new(changing);
    let client = shop.client().await;
    let run = async |name| changes::<1>(&client, client.changes(name), &[1, 2, 3, 4, 404]).await;
    assert_eq!(run("daily").await, ["1 new []", "2 new []", "3 new []", "4 new []"]);
    assert_eq!(run("daily").await, ["2 changed [narrator]", "3 gone []", "server"]);
    assert_eq!(run("daily").await, ["2 changed [narrator]", "3 new []"]);
    client.upkeep().clear(&Selection::all()).await.unwrap();
    assert_eq!(run("daily").await, [""; 0]);
    assert_eq!(run("weekly").await.len(), 4);
}

#[tokio::test]
async fn watching_narrows_the_changes_but_not_what_is_new_or_gone() {
    let shop = Shop::new(changing);
    let client = shop.client().await;
    let run =
        async || changes::<1>(&client, client.changes("daily").watch(["title"]), &[2, 3]).await;
    assert_eq!(run().await, ["2 new []", "3 new []"]);
    assert_eq!(run().await, ["3 gone []"]);
}

#[tokio::test]
async fn another_parsers_record_is_compared_and_marked() {
    let shop = Shop::new(changing);
    let client = shop.client().await.with_refresh(true);
    assert_eq!(changes::<1>(&client, client.changes("daily"), &[1, 2]).await.len(), 2);
    // The third parser reads these pages as the first does.
    let records = Parser::<3>::scrape_stream(&client, [1, 2]);
    let lines: Vec<_> =
        client.changes("daily").track(records).map(|it| json!(it.unwrap())).collect().await;
    let [line] = &lines[..] else { panic!("{lines:?}") };
    assert_eq!(
        (&line["before"], &line["reparsed"]),
        (&json!({"narrator": "Ines Varga"}), &json!(true))
    );
}

#[tokio::test]
async fn another_source_is_no_change_and_hides_none() {
    let shop = Shop::new(|hit| match (hit.query.is_empty(), hit.nth) {
        (true, 0) => Reply::html("<h1>Salt</h1><p>Ines Varga</p>"),
        (true, _) => Reply::html("<h1>Ash</h1><p>Ben Reed</p>"),
        (false, 0) => Reply::bytes("text/plain", "1=Salt"),
        (false, _) => Reply::bytes("text/plain", "1=Ash"),
    });
    let client = shop.client().await;
    let run = async |name, source| {
        changes::<1>(&client.with_source(source), client.changes(name), &[1]).await
    };
    assert_eq!(run("daily", Source::Page).await, ["1 new []"]);
    assert_eq!(run("daily", Source::Catalog).await, [""; 0]);
    assert_eq!(run("daily", Source::Catalog).await, ["1 changed [title]"]);
    assert_eq!(run("daily", Source::Page).await, ["1 changed [narrator]"]);
}

#[tokio::test]
async fn a_change_is_reported_again_until_the_consumer_has_moved_on() {
    let shop = Shop::new(changing);
    let client = shop.client().await.with_ordered(true);
    let mut stream = client.changes("daily").track(Book::scrape_stream(&client, [1, 5, 6]));
    for _ in 0..2 {
        stream.next().await.unwrap().unwrap();
    }
    drop(stream);
    assert_eq!(
        changes::<1>(&client, client.changes("daily"), &[1, 5, 6]).await,
        ["5 new []", "6 new []"]
    );
}

#[tokio::test]
async fn a_snapshot_in_a_newer_format_is_an_error() {
    let shop = Shop::new(changing);
    let client = shop.client().await;
    changes::<1>(&client, client.changes("daily"), &[1]).await;
    let key = keys(&shop.records).await.into_iter().find(|key| key.starts_with("changes/"));
    shop.records.put(&key.unwrap(), Entry::new(r#"{"format":2}"#)).await.unwrap();
    assert_eq!(
        changes::<1>(&client, client.changes("daily"), &[1]).await,
        [ErrorKind::Store.to_string()]
    );
}
