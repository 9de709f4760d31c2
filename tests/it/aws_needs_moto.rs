//! Scrapes over DynamoDB and S3, with Python's own packages on the other side.

use std::process::Command;

use scraped::amazon::AmazonAuthor;
use scraped::audible::{AudibleAuthor, AudibleProduct, ProductInput};
use scraped::store::{Entry, Location, OpenOptions};
use scraped::upkeep::Selection;
use scraped::{Client, ClientBuilder, ErrorKind, Request, ScrapedModel, Timestamp};
use scraped_testkit::services::{python, unique_name};
use scraped_testkit::site::Site;
use scraped_testkit::{expected, relay, shared, shop};
use serde_json::{Value, json};

use crate::support::Project;

fn in_python(arguments: &[&str]) -> Value {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/aws_peer.py");
    let output = Command::new(python()).arg(script).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // dynamorator may log to standard output first.
    serde_json::from_str(String::from_utf8(output.stdout).unwrap().lines().last().unwrap()).unwrap()
}

fn builder(site: &Site, records: &str) -> ClientBuilder {
    Client::builder().cache(records).page_cache("memory:").mirror(site.url()).rate(0.0)
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_thousand_cached_items_cost_ten_requests() {
    let (site, table) = (shop::start(), format!("dynamodb://{}", unique_name("records")));
    let inputs: Vec<ProductInput> =
        (0..1000).map(|number| format!("B0L{number:07}").parse().unwrap()).collect();
    let record = json!({"not_found": true, "response_code": 404, "cached_at": Timestamp::now()});
    let entry = Entry::new(record.to_string()).with_content_type("application/json");
    let entries =
        inputs.iter().map(|&it| (AudibleProduct::from_input(it).cache_key(), entry.clone()));
    let store = table.parse::<Location>().unwrap().open(&OpenOptions::default()).await.unwrap();
    store.put_many(entries.collect()).await.unwrap();

    let counted = Site::start(relay::forward);
    let records = format!("{table}?endpoint={}", counted.url());
    let client = builder(&site, &records).build().await.unwrap();
    AudibleProduct::scrape_many(&client, inputs.clone()).await;
    assert_eq!((client.summary().cache_hits, counted.hits().len()), (1000, 10));

    let mut stream = AudibleProduct::scrape_stream(&client, inputs);
    while stream.next().await.is_some() {}
    assert_eq!((stream.summary().cache_hits, counted.hits().len()), (1000, 20));
}

#[test]
#[ignore = "needs moto"]
fn dynamorator_and_other_machines_read_what_the_example_scraped() {
    let (site, table) = (shop::start(), unique_name("records"));
    for is_hit in [false, true] {
        let records = Project::new(site.url()).run("dynamodb", &[&table, shop::PRODUCTS[0]]);
        assert_eq!(records.succeeded()[0]["cache_hit"], is_hit);
    }
    assert_eq!(site.hits().len(), 1);

    let record = in_python(&["get_record", &table, "audible_product_com_B0SALTASH1"]);
    assert_eq!(
        json!([record["title"], record["authors"][0]["name"], record["response_code"]]),
        json!(["Salt and Ash", "Ada Marsh", 200])
    );
}

#[tokio::test]
#[ignore = "needs moto and ../shared"]
async fn needs_shared_of_scraperators_table_only_the_good_records_are_served() {
    let (site, table) = (shop::start(), unique_name("records"));
    in_python(&["put_records", &table, shared::path("python-cache/cache").to_str().unwrap()]);
    let client = builder(&site, &format!("dynamodb://{table}")).build().await.unwrap();
    let client = client.with_offline(true);
    let product = async |id: &str| {
        let record = AudibleProduct::scrape(&client, id.parse().unwrap()).await;
        record.map(|record| record.data.map(|data| data.title)).map_err(|error| error.kind())
    };
    assert_eq!(product("B08G9PRS1K").await, Ok(Some("Project Hail Mary".to_owned())));
    assert_eq!(product("B0UNKNOWN1").await, Ok(None));
    for junk in ["B09R62PV4B", "B0CAPTCHA1", "B0FORBID01", "B0HANGS001", "B0SRVERROR"] {
        assert_eq!(product(junk).await, Err(ErrorKind::NotCached), "{junk}");
    }
}

#[tokio::test]
#[ignore = "needs moto and ../shared"]
async fn needs_shared_ghostscrapers_table_is_imported() {
    let (site, table) = (shop::start(), unique_name("pages"));
    let folder = shared::path("python-cache/data/ghostscraper");
    in_python(&["put_pages", &table, folder.to_str().unwrap()]);
    let client = builder(&site, "memory:").build().await.unwrap().with_offline(true);
    let upkeep = client.upkeep().model::<AudibleProduct>();

    let report = upkeep.import(format!("dynamodb://{table}")).await.unwrap();
    assert_eq!((report.imported, report.skipped.len()), (1, 1), "{report:?}");
    assert_eq!(upkeep.reparse(&Selection::all()).await.unwrap().created, 1);
    let input = "https://www.audible.fr/pd/B0FW58J539".parse().unwrap();
    let record = AudibleProduct::scrape(&client, input).await.unwrap();
    expected::check("product-fr-B0FW58J539", &serde_json::to_value(record).unwrap());
}

#[tokio::test]
#[ignore = "needs moto"]
async fn photos_reach_s3_with_their_key_bytes_and_type() {
    let (site, bucket) = (shop::start(), unique_name("photos"));
    in_python(&["create_bucket", &bucket]);
    let client = builder(&site, "memory:").images(format!("s3://{bucket}")).build().await.unwrap();
    let audible = AudibleAuthor::scrape(&client, shop::AUTHOR.parse().unwrap()).await.unwrap();
    let prefixed = client.derive().images(format!("s3://{bucket}/people/")).build().await.unwrap();
    let amazon = AmazonAuthor::scrape(&prefixed, shop::AUTHOR.parse().unwrap()).await.unwrap();

    let keys = [
        "audible-authors/audible_author_com_B0AUTHOR01.png",
        "people/amazon_author_com_B0AUTHOR01.png",
    ];
    assert_eq!([audible.image_s3_key.unwrap(), amazon.image_s3_key.unwrap()], keys);
    let photo: Request = audible.data.unwrap().image_url.unwrap().parse().unwrap();
    let bytes = client.page(photo.bytes()).await.unwrap().data.unwrap().bytes().to_vec();
    let object = json!(["image/png", bytes]);
    assert_eq!(in_python(&["objects", &bucket]), json!({keys[0]: object, keys[1]: object}));
}
