use std::sync::Mutex;

use aws_sdk_s3::Client;
use aws_sdk_s3::config::{BehaviorVersion, Credentials, Region};
use scraped_store::conformance::Suite;
use scraped_store::{Entry, ErrorKind, S3Store, Store};
use scraped_testkit::relay;
use scraped_testkit::services::{moto, unique_name};
use scraped_testkit::site::{Reply, Site};

use crate::support::{
    HOUR, expect_size_limit, expect_unreadable, expired, listed, open, refused, value,
};

fn client(endpoint: &str) -> Client {
    let config = aws_sdk_s3::Config::builder()
        .behavior_version(BehaviorVersion::latest())
        .http_client(aws_smithy_http_client::Builder::new().build_http())
        .credentials_provider(Credentials::new("id", "secret", None, None, "test"))
        .region(Region::new("us-east-1"))
        .endpoint_url(endpoint)
        .force_path_style(true);
    Client::from_conf(config.build())
}

async fn new_bucket() -> (Client, String) {
    let (client, bucket) = (client(&moto()), unique_name("bucket"));
    client.create_bucket().bucket(&bucket).send().await.unwrap();
    (client, bucket)
}

#[tokio::test]
#[ignore = "needs moto"]
async fn needs_moto_conforms() {
    let location = format!("s3://{}/a/b", new_bucket().await.1);
    // S3 checks a condition and writes in one step, which moto does only one request at a time.
    let turn = Mutex::new(());
    let relay = Site::start(move |hit| {
        let condition = hit.header("if-match").or(hit.header("if-none-match"));
        let _turn = condition.map(|_| turn.lock().unwrap());
        relay::forward(hit)
    });
    Suite::new(open(&format!("{location}?endpoint={}", relay.url())).await).run().await;
    expect_size_limit(&location).await;
}

#[tokio::test]
#[ignore = "needs moto"]
async fn needs_moto_objects_are_stored_as_they_are() {
    let (raw, bucket) = new_bucket().await;
    let store = open(&format!("s3://{bucket}/covers?endpoint={}&region=us-east-1", moto())).await;
    store
        .put("B1.png", Entry::new("pixels").with_content_type("image/png").keep_for(HOUR))
        .await
        .unwrap();
    let object = raw.get_object().bucket(&bucket).key("covers/B1.png").send().await.unwrap();
    assert_eq!(object.content_type(), Some("image/png"));
    assert_eq!(object.body.collect().await.unwrap().into_bytes(), "pixels");
}

#[tokio::test]
#[ignore = "needs moto"]
async fn needs_moto_reads_plain_objects_and_format_1_and_sweeps_only_the_expired() {
    let (raw, bucket) = new_bucket().await;
    let object =
        |key: &str| raw.put_object().bucket(&bucket).key(key).body(b"value".to_vec().into());
    let of_format = |key, format| object(key).metadata("scraped-format", format);
    object("by hand.txt").send().await.unwrap();
    object("folder/").body(Vec::new().into()).send().await.unwrap();
    of_format("^2Eold", "1").metadata("scraped-expires-ms", "4102444800000").send().await.unwrap();
    of_format("newer", "2").metadata("scraped-expires-ms", "1").send().await.unwrap();

    let store = open(&format!("s3://{bucket}")).await;
    assert_eq!(value(&store, "by hand.txt").await.unwrap(), "value");
    assert!(store.get(".old").await.unwrap().unwrap().expires_at.is_some());
    expect_unreadable(&store, "newer", ErrorKind::NewerFormat).await;
    store.put("dead", expired("value")).await.unwrap();
    assert_eq!(store.sweep().await.unwrap(), 1);
    assert!(raw.head_object().bucket(&bucket).key("dead").send().await.is_err());
    assert_eq!(listed(store).await, [".old", "by hand.txt", "newer", "sound"]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn needs_moto_a_missing_bucket_is_named() {
    let store = open("s3://no-such-bucket?region=eu-west-3").await;
    let words = ["no-such-bucket", "eu-west-3"];
    refused(store.get("key").await, ErrorKind::InvalidLocation, &words);
    refused(store.put("key", Entry::new("")).await, ErrorKind::InvalidLocation, &words);
}

#[tokio::test]
async fn refusals_name_their_remedy() {
    let fault = |status, code| {
        Reply::bytes("application/xml", format!("<Error><Code>{code}</Code></Error>"))
            .with_status(status)
    };
    let moved = fault(301, "PermanentRedirect").header("x-amz-bucket-region", "eu-north-1");
    for (reply, kind, word) in [
        (moved, ErrorKind::InvalidLocation, "?region=eu-north-1"),
        (fault(403, "AccessDenied"), ErrorKind::Denied, "s3:ListBucket"),
        (fault(403, "InvalidAccessKeyId"), ErrorKind::Denied, "AWS_ACCESS_KEY_ID"),
        (Reply::bytes("image/png", [0; 1000]).cut_short(), ErrorKind::Unavailable, "broke off"),
    ] {
        let site = Site::start(move |_| reply.clone());
        let store = S3Store::builder("covers").client(client(site.url())).build().unwrap();
        refused(store.get("key").await, kind, &["covers", word]);
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn needs_moto_a_server_or_role_that_cannot_swap_is_found_out() {
    for fault in ["PUT if-none-match", "PUT if-match", "DELETE if-match", "no right to delete"] {
        let (raw, bucket) = new_bucket().await;
        let relay = Site::start(move |hit| {
            if hit.method == "DELETE" && fault == "no right to delete" {
                return Reply::status(403).body("<Error><Code>AccessDenied</Code></Error>");
            }
            let mut passed = hit.clone();
            passed.headers.retain(|(name, _)| format!("{} {name}", hit.method) != fault);
            relay::forward(&passed)
        });
        let store = open(&format!("s3://{bucket}?endpoint={}", relay.url())).await;
        let swap = store.compare_and_swap("key", None, Some(Entry::new(""))).await;
        refused(swap, ErrorKind::Unsupported, &[&bucket]);
        assert_eq!(raw.list_objects_v2().bucket(&bucket).send().await.unwrap().key_count, Some(0));
    }
}
