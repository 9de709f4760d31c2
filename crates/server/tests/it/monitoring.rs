//! Health, metrics and the OpenAPI document.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_store_that_is_down_is_reported_and_records_are_still_served() {
    // A file stands where its folder should be.
    let broken = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml/cache");
    let stores = |it: scraped_model::ClientBuilder| it.cache(broken).page_cache("memory:");
    let server = Running::start(scraped_testkit::shop::reply, stores, |it| it);
    assert_eq!(server.get(BOOK).json(200)["title"], "Salt and Ash");
    let health = server.get("/health").json(200);
    assert_eq!(health["status"], "degraded");
    assert_eq!(health["stores"]["records"], json!({"kind": "local", "status": "down"}));
    assert_eq!(health["stores"]["pages"]["status"], "ok");
    assert!(server.get("/metrics").body.contains("scraped_store_up{store=\"records\"} 0\n"));
    assert!(server.get("/").body.contains("The store for records is down"));
}

#[test]
fn the_metrics_count_every_answer() {
    let server = Running::new();
    for path in [BOOK, BOOK, BOOK, BOOK, "/v1/product/B0CAPTCHA1?source=page"] {
        server.get(path);
    }
    let text = server.get("/metrics").body;
    for line in [
        "scraped_items_total{outcome=\"found\"} 4",
        "scraped_items_total{outcome=\"blocked\"} 1",
        "scraped_requests_total 2",
        "scraped_refusals_total 1",
        "scraped_server_responses_total{status=\"503\"} 1",
    ] {
        assert!(text.lines().any(|it| it == line), "no {line} in {text}");
    }
    assert_eq!(server.get("/health").json(200)["status"], "ok");
}

#[test]
fn the_openapi_document_has_every_route_and_no_dangling_reference() {
    fn references(value: &Value) -> Vec<&str> {
        let children = value.as_object().into_iter().flat_map(|it| it.values());
        let children = children.chain(value.as_array().into_iter().flatten());
        value["$ref"].as_str().into_iter().chain(children.flat_map(references)).collect()
    }
    let document = Running::new().get("/openapi.json").json(200);
    assert_eq!(document["paths"].as_object().unwrap().len(), 11);
    let get = &document["paths"]["/v1/product/{id}"]["get"];
    let names = get["parameters"].as_array().unwrap().iter().map(|it| &it["name"]);
    assert_eq!(names.collect::<Vec<_>>(), ["id", "tld", "source", "refresh"]);
    assert_eq!(get["parameters"][3]["schema"]["enum"], json!(["false", "true", "0", "1", ""]));
    let record = document.pointer(&references(get)[0][1..]).unwrap();
    assert!(record["properties"]["narrators"].is_object());
    for reference in references(&document) {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference}");
    }
}
