//! What AWS does and emulators do not: throttle, take its time, lose replies and refuse.

use std::collections::HashSet;
use std::io::Read;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::config::retry::RetryConfig;
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use base64::prelude::{BASE64_STANDARD, Engine};
use scraped_store::{Breaker, DynamoDbStore, Entry, ErrorKind, Store};
use serde_json::{Value, json};

use super::{config, noise};
use crate::support::{closed_port, listed, refused, value};

const THROTTLED: &str = "ProvisionedThroughputExceededException";

type Script = dyn Fn(&str, &Value, usize) -> Value + Send + Sync;

/// Answers in place of the network, given the operation, its input and the count of calls before.
#[derive(Clone)]
struct Server {
    script: Arc<Script>,
    calls: Arc<Mutex<Vec<String>>>,
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Server")
    }
}

impl HttpConnector for Server {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let operation = request.headers().get("x-amz-target").unwrap().rsplit('.').next().unwrap();
        let input = serde_json::from_slice(request.body().bytes().unwrap()).unwrap();
        let mut calls = self.calls.lock().unwrap();
        let output = (self.script)(operation, &input, calls.len());
        calls.push(operation.into());
        let status = match output["__type"].as_str() {
            None => 200,
            Some("InternalServerError") => 500,
            Some(_) => 400,
        };
        HttpConnectorFuture::ready(Ok(HttpResponse::new(
            status.try_into().unwrap(),
            output.to_string().into(),
        )))
    }
}

impl Server {
    fn start(
        script: impl Fn(&str, &Value, usize) -> Value + Send + Sync + 'static,
    ) -> (Self, DynamoDbStore) {
        let server = Self { script: Arc::new(script), calls: Arc::default() };
        let store = DynamoDbStore::builder("books").client(server.client()).build().unwrap();
        (server, store)
    }

    fn client(&self) -> Client {
        let connector = SharedHttpConnector::new(self.clone());
        // The SDK's clients share their budget of retries unless they are told apart.
        let partition = aws_sdk_dynamodb::config::retry::RetryPartition::custom("test").build();
        let config = config("http://scripted.invalid")
            .http_client(http_client_fn(move |_, _| connector.clone()))
            .retry_config(RetryConfig::standard().with_max_attempts(2))
            .retry_partition(partition);
        Client::from_conf(config.build())
    }

    /// A table that holds `items` and can only be read.
    fn holding(items: Value) -> DynamoDbStore {
        let (_, store) = Self::start(move |operation, input, _| {
            let find = |key: &Value| {
                items.as_array().unwrap().iter().find(|item| item["cache_id"] == key["cache_id"])
            };
            match operation {
                "GetItem" => json!({"Item": find(&input["Key"])}),
                _ => {
                    json!({"Responses": {"books": wanted(input).iter().filter_map(find).collect::<Vec<_>>()}})
                }
            }
        });
        store
    }

    fn calls(&self) -> Vec<String> {
        self.calls.lock().unwrap().clone()
    }
}

fn fault(code: &str) -> Value {
    json!({"__type": code, "message": "As scripted."})
}

/// The keys of a batched read, checked as DynamoDB checks them.
fn wanted(input: &Value) -> &[Value] {
    let keys = input["RequestItems"]["books"]["Keys"].as_array().unwrap();
    assert!(
        (1..=100).contains(&keys.len()) && keys.iter().collect::<HashSet<_>>().len() == keys.len()
    );
    keys
}

/// Answers the first `count` keys with themselves, and leaves the rest unprocessed.
fn echo(input: &Value, count: usize) -> Value {
    let keys = wanted(input);
    let (done, left) = keys.split_at(count.min(keys.len()));
    let items: Vec<_> = done
        .iter()
        .map(|key| json!({"cache_id": key["cache_id"], "data": key["cache_id"]}))
        .collect();
    let left = if left.is_empty() { json!({}) } else { json!({"books": {"Keys": left}}) };
    json!({"Responses": {"books": items}, "UnprocessedKeys": left})
}

fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|number| number.to_string()).collect()
}

async fn expect_echoed(store: &DynamoDbStore, keys: &[String]) {
    let read = store.get_many(keys).await.unwrap();
    assert!(read.into_iter().map(|entry| entry.unwrap().value).eq(keys.iter().cloned()));
}

#[tokio::test]
async fn a_thousand_keys_cost_ten_requests() {
    let (server, store) = Server::start(|_, input, _| echo(input, 100));
    expect_echoed(&store, &[numbered(1000), numbered(50)].concat()).await;
    assert_eq!(server.calls(), ["BatchGetItem"; 10]);
}

#[tokio::test(start_paused = true)]
async fn twenty_thousand_keys_come_back_through_throttling() {
    let (server, store) = Server::start(|_, input, nth| match nth % 100 {
        0..12 => fault(THROTTLED),
        12..20 => echo(input, 0),
        _ => echo(input, 40),
    });
    expect_echoed(&store, &numbered(20_000)).await;
    assert!(server.calls().len() > 700);
}

#[tokio::test(start_paused = true)]
async fn throttling_does_not_trip_a_breaker() {
    let (_, store) = Server::start(|_, input, nth| echo(input, usize::from(nth % 8 == 7)));
    let read = Breaker::new(Arc::new(store)).get_many(&numbered(20)).await.unwrap();
    assert!(read.iter().all(Option::is_some));
}

#[tokio::test(start_paused = true)]
async fn single_calls_outlast_seconds_of_throttling() {
    let started = tokio::time::Instant::now();
    let (_, store) = Server::start(move |_, _, _| match started.elapsed().as_secs() {
        0..4 => fault(THROTTLED),
        _ => json!({}),
    });
    let (store, keys) = (Breaker::new(Arc::new(store)), numbered(40));
    let puts = futures::future::try_join_all(keys.iter().map(|key| store.put(key, Entry::new(""))));
    let (puts, read, ()) = tokio::try_join!(puts, store.get("key"), store.delete("key")).unwrap();
    assert!(puts.len() == 40 && read.is_none());
}

#[tokio::test]
async fn the_index_of_a_provisioned_table_gets_the_tables_capacity() {
    for units in [0, 5] {
        let capacity = json!({"ReadCapacityUnits": units, "WriteCapacityUnits": units});
        let has_index = std::sync::atomic::AtomicBool::new(false);
        let (server, _) = Server::start(move |operation, input, _| match operation {
            "DescribeTable" => json!({"Table": {"ProvisionedThroughput": capacity}}),
            "UpdateTable" => {
                let asked = &input["GlobalSecondaryIndexUpdates"][0]["Create"];
                let right = if units == 0 { &Value::Null } else { &capacity };
                has_index.store(asked["ProvisionedThroughput"] == *right, SeqCst);
                if has_index.load(SeqCst) { json!({}) } else { fault("ValidationException") }
            }
            _ if has_index.load(SeqCst) => json!({}),
            _ => fault("ValidationException"),
        });
        let store = DynamoDbStore::builder("books").client(server.client()).expiry_index(true);
        assert_eq!(store.build().unwrap().sweep().await.unwrap(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn endless_throttling_is_an_error_not_a_miss() {
    for is_refused in [true, false] {
        let (_, store) = Server::start(
            move |_, input, _| if is_refused { fault(THROTTLED) } else { echo(input, 0) },
        );
        refused(
            store.get_many(&numbered(5)).await,
            ErrorKind::Unavailable,
            &["books", "throttling"],
        );
    }
}

#[tokio::test(start_paused = true)]
async fn unprocessed_writes_are_sent_again() {
    let written = Arc::new(Mutex::new(Vec::new()));
    let log = written.clone();
    let (_, store) = Server::start(move |operation, input, nth| match operation {
        "BatchGetItem" => json!({}),
        _ if nth % 20 < 4 => fault(THROTTLED),
        _ => {
            let writes = input["RequestItems"]["books"].as_array().unwrap();
            assert!(writes.len() <= 25);
            let (done, left) = writes.split_at(writes.len().min(7));
            let ids = done
                .iter()
                .map(|write| write["PutRequest"]["Item"]["cache_id"]["S"].as_str().unwrap());
            log.lock().unwrap().extend(ids.map(|id| id.parse::<usize>().unwrap()));
            json!({"UnprocessedItems": {"books": left}})
        }
    });
    store
        .put_many(numbered(500).into_iter().map(|key| (key, Entry::new(""))).collect())
        .await
        .unwrap();
    written.lock().unwrap().sort();
    assert!(written.lock().unwrap().iter().copied().eq(0..500));
}

#[tokio::test]
async fn an_empty_page_does_not_end_a_listing() {
    let (_, store) =
        Server::start(|_, input, _| match input["ExclusiveStartKey"]["cache_id"]["S"].as_str() {
            None => json!({"Items": [], "LastEvaluatedKey": {"cache_id": {"S": "a"}}}),
            Some(_) => json!({"Items": [{"cache_id": {"S": "b"}}]}),
        });
    assert_eq!(listed(Arc::new(store)).await, ["b"]);
}

#[tokio::test(start_paused = true)]
async fn a_write_waits_for_a_table_that_another_is_creating_even_behind_a_breaker() {
    let polls = AtomicUsize::new(0);
    let (server, store) = Server::start(move |operation, _, _| match operation {
        "CreateTable" => fault("ResourceInUseException"),
        "UpdateTimeToLive" => fault("ValidationException"),
        "DescribeTable" => match polls.fetch_add(1, SeqCst) {
            0 => fault("ResourceNotFoundException"),
            1..60 => json!({"Table": {"TableStatus": "CREATING"}}),
            _ => json!({"Table": {"TableStatus": "ACTIVE"}}),
        },
        _ if polls.load(SeqCst) > 60 => json!({}),
        _ => fault("ResourceNotFoundException"),
    });
    Breaker::new(Arc::new(store)).put("key", Entry::new("")).await.unwrap();
    assert!(server.calls().ends_with(&["UpdateTimeToLive".into(), "PutItem".into()]));
}

#[tokio::test(start_paused = true)]
async fn a_write_that_is_sent_twice_keeps_its_parts_and_its_win() {
    let (server, store) = Server::start(|operation, input, nth| match operation {
        "PutItem" if nth % 3 == 1 => fault("InternalServerError"),
        "PutItem" if input["ConditionExpression"].is_null() => json!({"Attributes": input["Item"]}),
        "PutItem" => json!({"__type": "ConditionalCheckFailedException", "Item": input["Item"]}),
        _ => json!({}),
    });
    store.put("key", Entry::new(noise(500_000))).await.unwrap();
    assert!(store.compare_and_swap("key", None, Some(Entry::new(noise(500_000)))).await.unwrap());
    assert_eq!(server.calls(), ["BatchWriteItem", "PutItem", "PutItem"].repeat(2));
}

#[tokio::test]
async fn a_read_starts_over_when_its_parts_are_replaced() {
    let (_, store) = Server::start(|_, _, nth| match nth {
        0 => json!({"Item": {"scraped_version": {"S": "old"}, "scraped_parts": {"N": "2"}}}),
        1 => {
            json!({"Responses": {"books": [{"cache_id": {"S": "scraped-part/old/0"}, "scraped_part": {"B": "AA=="}}]}})
        }
        _ => json!({"Item": {"scraped_version": {"S": "new"}, "data": {"S": "whole"}}}),
    });
    assert_eq!(value(&store, "key").await.unwrap(), "whole");
}

#[tokio::test]
async fn items_of_format_1_are_read() {
    let store = Server::holding(
        serde_json::from_str(include_str!("../../data/dynamodb-format-1.json")).unwrap(),
    );
    for key in ["plain", "packed", "binary", "split"] {
        let entry = store.get(key).await.unwrap().unwrap();
        assert_eq!(entry.value, r#"{"title":"The Salt Ledger"}"#);
        assert_eq!(entry.content_type.unwrap(), "application/json");
        assert_eq!(entry.expires_at, Some(UNIX_EPOCH + Duration::from_millis(4_102_444_800_250)));
    }
}

fn gzipped_zeros() -> Vec<u8> {
    let (zeros, mut member) = (std::io::repeat(0).take(1 << 20), Vec::new());
    flate2::read::GzEncoder::new(zeros, flate2::Compression::best())
        .read_to_end(&mut member)
        .unwrap();
    member
}

#[test]
fn a_bomb_is_refused_under_a_cap_on_memory() {
    #[tokio::main(flavor = "current_thread")]
    async fn read_a_gigabyte() {
        let data = json!({"S": BASE64_STANDARD.encode(gzipped_zeros().repeat(1024))});
        let item = json!({"cache_id": {"S": "odd"}, "data": data, "compressed": {"BOOL": true}});
        refused(Server::holding(json!([item])).get("odd").await, ErrorKind::TooLarge, &["odd"]);
    }
    scraped_testkit::memory::capped(256, read_a_gigabyte);
}

#[tokio::test]
async fn an_unreadable_item_is_refused_alone_and_costs_a_batch_nothing() {
    let member = gzipped_zeros();
    let packed = |text: &str| json!({"data": {"S": text}, "compressed": {"BOOL": true}});
    for (mut item, kind) in [
        (json!({"scraped_parts": {"N": "99999999999999999999"}}), ErrorKind::TooLarge),
        (packed("not base64!"), ErrorKind::Damaged),
        (packed(&BASE64_STANDARD.encode(&member[..200])), ErrorKind::Damaged),
        (json!({"data": {"N": "1"}}), ErrorKind::Damaged),
        (json!({"data": {"S": "{}"}, "scraped_format": {"N": "2"}}), ErrorKind::NewerFormat),
    ] {
        item["cache_id"] = json!({"S": "odd"});
        let store =
            Server::holding(json!([item, {"cache_id": {"S": "sound"}, "data": {"S": "{}"}}]));
        refused(store.get("odd").await, kind, &["odd"]);
        let batch = store.get_many(&["odd".into(), "sound".into()]).await.unwrap();
        assert!(batch[0].is_none() && batch[1].is_some());
    }
}

#[tokio::test(start_paused = true)]
async fn refusals_name_the_table_the_region_and_the_remedy() {
    for (code, kind, remedy) in [
        ("UnrecognizedClientException", ErrorKind::Denied, "AWS_ACCESS_KEY_ID"),
        ("ExpiredTokenException", ErrorKind::Denied, "AWS_PROFILE"),
        ("AccessDeniedException", ErrorKind::Denied, "IAM policy"),
        (THROTTLED, ErrorKind::Unavailable, "capacity"),
    ] {
        let (_, store) = Server::start(move |_, _, _| fault(code));
        refused(store.get("key").await, kind, &["\"books\" in us-east-1", code, remedy]);
    }
}

#[tokio::test]
async fn a_dead_endpoint_is_named() {
    let (_reserved, address) = closed_port();
    let client = Client::from_conf(
        config(&format!("http://{address}")).retry_config(RetryConfig::disabled()).build(),
    );
    let store = DynamoDbStore::builder("books").client(client).build().unwrap();
    refused(store.get("key").await, ErrorKind::Unavailable, &["books", "refused", "endpoint"]);
}

#[test]
fn impossible_settings_are_refused() {
    refused(DynamoDbStore::builder("a b").build(), ErrorKind::InvalidLocation, &["\"a b\""]);
    let clash = DynamoDbStore::builder("books").data_attribute("ttl");
    refused(clash.build(), ErrorKind::InvalidLocation, &["different names"]);
}
