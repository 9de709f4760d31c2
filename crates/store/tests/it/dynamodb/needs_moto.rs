use std::collections::HashMap;
use std::process::Command;
use std::sync::{Arc, Mutex};

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::config::interceptors::BeforeTransmitInterceptorContextRef;
use aws_sdk_dynamodb::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_dynamodb::types::{AttributeValue, BillingMode, TimeToLiveStatus};
use futures::future::join_all;
use scraped_store::conformance::Suite;
use scraped_store::{CodecError, DynamoDbBuilder, DynamoDbStore, Entry, ErrorKind, Store};
use scraped_testkit::services::{moto, python, unique_name};
use serde_json::{Value, json};

use super::{config, noise};
use crate::support::{
    HOUR, expect_size_limit, expect_unreadable, expired, listed, open, refused, value,
};

type Item = HashMap<String, AttributeValue>;

/// The operations that a client has sent.
#[derive(Clone, Debug, Default)]
struct Calls(Arc<Mutex<Vec<String>>>);

impl Intercept for Calls {
    fn name(&self) -> &'static str {
        "Calls"
    }

    fn read_before_transmit(
        &self,
        context: &BeforeTransmitInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), CodecError> {
        let target = context.request().headers().get("x-amz-target").unwrap();
        self.0.lock().unwrap().push(target.rsplit('.').next().unwrap().into());
        Ok(())
    }
}

/// A table of the test's own, seen from outside the store.
struct Table {
    name: String,
    raw: Client,
    calls: Calls,
}

impl Table {
    fn new() -> Self {
        let raw = Client::from_conf(config(&moto()).build());
        Self { name: unique_name("table"), raw, calls: Calls::default() }
    }

    fn location(&self, query: &str) -> String {
        format!("dynamodb://{}?{query}", self.name)
    }

    fn builder(&self) -> DynamoDbBuilder {
        let client = Client::from_conf(config(&moto()).interceptor(self.calls.clone()).build());
        DynamoDbStore::builder(&self.name).client(client)
    }

    fn take_calls(&self) -> Vec<String> {
        std::mem::take(&mut self.calls.0.lock().unwrap())
    }

    async fn items(&self) -> Vec<Item> {
        let pages = self.raw.scan().table_name(&self.name).into_paginator();
        pages.items().send().try_collect().await.unwrap()
    }

    async fn parts(&self) -> Vec<Item> {
        self.items().await.into_iter().filter(|item| item.contains_key("scraped_part")).collect()
    }

    async fn put(&self, item: Item) {
        self.raw.put_item().table_name(&self.name).set_item(Some(item)).send().await.unwrap();
    }

    async fn delete(&self, id: AttributeValue) {
        self.raw.delete_item().table_name(&self.name).key("cache_id", id).send().await.unwrap();
    }

    fn dynamorator(&self, arguments: &[&str]) -> Vec<u8> {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/dynamodb/dynamorator_peer.py");
        let output =
            Command::new(python()).arg(script).arg(&self.name).args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn conforms_and_leaves_no_item_behind() {
    let table = Table::new();
    Suite::new(open(&table.location("")).await).run().await;
    assert_eq!(table.items().await.len(), 0);
    expect_size_limit(&table.location("")).await;
}

#[tokio::test]
#[ignore = "needs moto"]
async fn conforms_with_every_setting_changed() {
    let table = Table::new();
    let store = open(&table.location(&format!(
        "region=us-east-1&endpoint={}&prefix=team/&expiry_index=true&consistent_reads=false&compress_over=10&\
         key_attribute=key&data_attribute=value&ttl_attribute=end&created_at_attribute=start&compressed_attribute=zip",
        moto()
    )))
    .await;
    Suite::new(store.clone()).run().await;
    store.put("book", Entry::new("a".repeat(100)).keep_for(HOUR)).await.unwrap();
    let [item] = &table.items().await[..] else { panic!("one item is left") };
    let mut names: Vec<_> = item.keys().filter(|name| !name.starts_with("scraped_")).collect();
    names.sort();
    assert_eq!(names, ["end", "key", "start", "value", "zip"]);
    assert_eq!(item["key"].as_s().unwrap(), "team/book");
    let with_default_names = open(&table.location("")).await;
    refused(
        with_default_names.put("book", Entry::new("")).await,
        ErrorKind::InvalidLocation,
        &["key_attribute"],
    );
    refused(
        with_default_names.list("", None).await,
        ErrorKind::InvalidLocation,
        &["key_attribute"],
    );
}

#[tokio::test]
#[ignore = "needs moto"]
async fn the_first_writes_create_the_table_and_reads_do_not() {
    let table = Table::new();
    let refusing = table.builder().create(false).build().unwrap();
    refused(refusing.get("key").await, ErrorKind::InvalidLocation, &[&table.name, "us-east-1"]);
    refused(refusing.put("key", Entry::new("")).await, ErrorKind::InvalidLocation, &[&table.name]);
    let stores = [(); 3].map(|()| table.builder().build().unwrap());
    assert_eq!(value(&stores[0], "key").await, None);
    assert_eq!(table.take_calls(), ["GetItem", "PutItem", "GetItem"]);

    let writes = stores.iter().cycle().zip(0..12).map(|(store, number)| async move {
        store.put(&number.to_string(), Entry::new("value")).await.unwrap();
    });
    join_all(writes).await;
    assert!(table.take_calls().iter().filter(|call| *call == "CreateTable").count() <= 3);
    assert_eq!(table.items().await.len(), 12);
    let about =
        table.raw.describe_table().table_name(&table.name).send().await.unwrap().table.unwrap();
    assert_eq!(about.billing_mode_summary.unwrap().billing_mode, Some(BillingMode::PayPerRequest));
    let ttl = table.raw.describe_time_to_live().table_name(&table.name).send().await.unwrap();
    let ttl = ttl.time_to_live_description.unwrap();
    assert_eq!(
        (ttl.attribute_name(), ttl.time_to_live_status()),
        (Some("ttl"), Some(&TimeToLiveStatus::Enabled))
    );
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_table_that_exists_needs_only_item_permissions() {
    let table = Table::new();
    open(&table.location("")).await.put("key", Entry::new("")).await.unwrap();
    let store = table.builder().build().unwrap();
    store.put("key", Entry::new("value")).await.unwrap();
    store.get("key").await.unwrap();
    store.delete("key").await.unwrap();
    assert_eq!(table.take_calls(), ["PutItem", "GetItem", "DeleteItem"]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn three_megabytes_of_noise_survive_and_leave_no_parts() {
    let (table, large) = (Table::new(), noise(3_000_000));
    let (store, key) = (open(&table.location("")).await, ["key".to_owned()]);
    for way in 0..7 {
        store.put("key", Entry::new(large.clone()).keep_for(HOUR)).await.unwrap();
        if way == 0 {
            assert!(value(&store, "key").await.unwrap() == large);
            assert!(store.get_many(&key).await.unwrap()[0].as_ref().unwrap().value == large);
            assert_eq!(
                table.parts().await.iter().filter(|part| part.contains_key("ttl")).count(),
                8
            );
            assert_eq!(listed(store.clone()).await, key);
        }
        let smaller = Entry::new(noise(500_000));
        let (outcome, items_left) = match way {
            0 => (store.put("key", smaller).await, 3),
            1 => (store.put_many(vec![("key".into(), smaller)]).await, 3),
            2 => (store.compare_and_swap("key", Some(&large), Some(smaller)).await.map(drop), 3),
            3 => (store.compare_and_swap("key", None, Some(smaller)).await.map(drop), 9),
            4 => (store.put("key", Entry::new("small")).await, 1),
            5 => (store.delete("key").await, 0),
            _ => (store.delete_many(&key).await, 0),
        };
        outcome.unwrap();
        assert_eq!(table.items().await.len(), items_left, "way {way}");
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_value_that_lost_a_part_is_damaged_not_short() {
    let table = Table::new();
    let store = open(&table.location("")).await;
    store.put("large", Entry::new(noise(900_000))).await.unwrap();
    table.delete(table.parts().await[1]["cache_id"].clone()).await;
    expect_unreadable(&store, "large", ErrorKind::Damaged).await;
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_sweep_takes_the_expired_of_any_age_and_abandoned_parts() {
    for is_indexed in [true, false] {
        let table = Table::new();
        let store = table.builder().expiry_index(is_indexed).prefix("ours/").build().unwrap();
        for key in ["living", "abandoned"] {
            store.put(key, Entry::new(noise(500_000))).await.unwrap();
        }
        // As if an hour had passed since a writer died between its parts and its head.
        table.delete(AttributeValue::S("ours/abandoned".into())).await;
        for mut part in table.parts().await {
            part.insert("scraped_due_ms".into(), AttributeValue::N("1".into()));
            table.put(part).await;
        }
        store.put("being written", Entry::new(noise(500_000))).await.unwrap();
        table.delete(AttributeValue::S("ours/being written".into())).await;
        for days in 0..20 {
            let mut entry = expired(noise(if days == 0 { 500_000 } else { 5 }));
            entry.expires_at = entry.expires_at.map(|now| now - HOUR * 24 * days * days);
            store.put(&format!("dead {days}"), entry).await.unwrap();
        }
        let neighbour = table.builder().expiry_index(is_indexed).prefix("theirs/").build().unwrap();
        neighbour.put("dead", expired("")).await.unwrap();

        table.take_calls();
        assert_eq!(store.sweep().await.unwrap(), 20);
        assert_eq!(table.take_calls().contains(&"Scan".into()), !is_indexed);
        assert_eq!(table.items().await.len(), 3 + 2 + 1);
        assert!(value(&store, "living").await.unwrap() == noise(500_000));
        if is_indexed {
            assert_eq!(neighbour.sweep().await.unwrap(), 1);
            table.take_calls();
            store.sweep().await.unwrap();
            assert_eq!(table.take_calls(), ["Query"; 16]);
        }
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_sweep_adds_the_index_to_an_older_table() {
    let table = Table::new();
    open(&table.location("")).await.put("old", Entry::new("")).await.unwrap();
    let store = table.builder().expiry_index(true).build().unwrap();
    store.put("dead", expired("")).await.unwrap();
    assert_eq!(store.sweep().await.unwrap(), 1);
    assert!(table.take_calls().contains(&"UpdateTable".into()));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn dynamorator_reads_our_records() {
    let table = Table::new();
    let store = open(&table.location("expiry_index=true")).await;
    let records = json!({"short": {"title": "Über Salz"}, "long": {"summary": "Ebbe und Flut. ".repeat(500)}});
    for (key, record) in records.as_object().unwrap() {
        let entry = Entry::new(record.to_string()).with_content_type("application/json");
        store.put(key, entry.keep_for(HOUR)).await.unwrap();
    }
    assert_eq!(
        table.items().await.iter().filter(|item| item.contains_key("compressed")).count(),
        1
    );
    let read: Value =
        serde_json::from_slice(&table.dynamorator(&["get", "short", "long"])).unwrap();
    assert_eq!(read, json!([records, records]));
}

#[tokio::test]
#[ignore = "needs moto"]
async fn we_read_the_records_and_pages_that_dynamorator_wrote() {
    let table = Table::new();
    let page = json!({"_html": "<p>Salz</p>".repeat(500), "_response_code": 200});
    let written =
        json!({"book": {"title": "Über Salz"}, "https-books-example-1": page, "expired": {}});
    table.dynamorator(&["put", &written.to_string()]);
    assert_eq!(
        table.items().await.iter().filter(|item| item.contains_key("compressed")).count(),
        1
    );

    let store = open(&table.location("create=false")).await;
    let keys = listed(store.clone()).await;
    assert_eq!(keys, ["book", "https-books-example-1"]);
    for (key, entry) in keys.iter().zip(store.get_many(&keys).await.unwrap()) {
        let entry = entry.unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&entry.value).unwrap(), written[key]);
        assert!(
            entry.expires_at.is_some() && entry.content_type.as_deref() == Some("application/json")
        );
        assert!(store.compare_and_swap(key, Some(&entry.value), None).await.unwrap());
    }
    assert_eq!(store.sweep().await.unwrap(), 1);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_wrong_region_is_named() {
    let table = Table::new();
    open(&table.location("")).await.put("key", Entry::new("")).await.unwrap();
    let options = scraped_store::OpenOptions::default().aws_region("eu-west-3");
    let store = crate::support::open_with(&table.location("create=false"), options).await;
    refused(
        store.get("key").await,
        ErrorKind::InvalidLocation,
        &[&table.name, "eu-west-3", "region"],
    );
}
