//! `/v1/{model}`.

use std::time::Duration;

use scraped_audible::AudibleProduct;
use scraped_model::ScrapedModel;
use scraped_server::axum::{self, Router, routing};
use scraped_testkit::http::{self, Response};
use scraped_testkit::shop;
use scraped_testkit::site::Reply;
use serde_json::Value;

use crate::support::*;

#[test]
fn a_record_is_the_line_that_the_library_writes_with_an_etag() {
    let server = Running::new();
    let first = server.get(BOOK);
    assert_eq!(first.json(200)["title"], "Salt and Ash");
    let scrape = AudibleProduct::scrape(&server.client, "B0SALTASH1".parse().unwrap());
    let line = server.runtime.block_on(scrape).unwrap().to_json().unwrap();
    assert_eq!(server.get(BOOK).body, line + "\n");

    let condition = format!("If-None-Match: \"other\", {}", first.header("etag").unwrap());
    assert_eq!(server.get_with(BOOK, &condition).status, 304);
    assert_eq!(server.site.hits().len(), 1);
    server.clock.advance(Duration::from_secs(5));
    assert_eq!(server.get(&format!("{BOOK}?refresh=1")).json(200)["cache_hit"], false);
    assert_eq!(server.get_with(BOOK, &condition).status, 200);
}

#[test]
fn the_marketplace_and_the_source_can_be_chosen() {
    let server = Running::new();
    for (path, tld, source) in [
        ("B0SALTASH1?tld=&source=&refresh=", "com", "page"),
        ("B0SALTASH1?tld=de&source=catalog", "de", "catalog"),
        ("https%3A%2F%2Fwww.audible.co.uk%2Fpd%2FB0SALTASH1", "co.uk", "page"),
    ] {
        let record = server.get(&format!("/v1/product/{path}")).json(200);
        assert_eq!((&record["tld"], &record["source"]), (&tld.into(), &source.into()), "{path}");
    }
}

#[test]
fn each_failure_has_its_status_and_the_error_line() {
    let script = |hit: &scraped_testkit::site::Hit| match hit.path.rsplit('/').next().unwrap() {
        "B0FAILS500" => Reply::status(500),
        "B0SLOWDOWN" => Reply::status(429).header("retry-after", "900"),
        "B0HANGS001" => Reply::hang(),
        _ => shop::reply(hit),
    };
    let server = Running::start(script, |it| it.timeout(Duration::from_secs(2)), |it| it);
    let get = |id: &str| server.get(&format!("/v1/product/{id}?source=page"));
    assert_eq!(get("B0NOTHING1").json(404)["not_found"], true);
    for (id, status, kind) in [
        ("B0HANGS001", 504, "timeout"),
        ("B0CAPTCHA1", 503, "blocked"),
        ("B0SLOWDOWN", 503, "rate_limited"),
    ] {
        let (response, retry_after) = (get(id), (id == "B0SLOWDOWN").then_some("900"));
        let line = response.json(status);
        assert_eq!((&line["asin"], &line["error"]["kind"]), (&id.into(), &kind.into()));
        assert_eq!(response.header("retry-after"), retry_after);
    }
    // However often it has failed, it is tried again.
    for _ in 0..5 {
        assert_eq!(get("B0FAILS500").json(502)["error"]["kind"], "server");
    }
}

#[test]
fn odd_requests_get_a_json_error_and_reach_no_site() {
    let server = Running::new();
    for (request, status) in [
        ("GET /v1/product/nonsense", 400),
        ("GET /v1/product/%ff%00", 400),
        ("GET /v1/product/..%2F..%2Fetc", 400),
        ("GET /v1/product/http%3A%2F%2F127.0.0.1%2Fpd%2FB0SALTASH1", 400),
        ("GET /v1/product/B0SALTASH1?tld=moon", 400),
        ("GET /v1/product/B0SALTASH1?source=rumour", 400),
        ("GET /v1/product/B0SALTASH1?refresh=maybe", 400),
        ("GET /v1/product/B0SALTASH1?tld=de&tld=fr", 400),
        ("GET /v1/recipe/1", 404),
        ("GET /v1/product/", 404),
        ("GET //../health", 404),
        ("DELETE /v1/product/B0SALTASH1", 405),
        ("PUT /v1/product", 405),
    ] {
        let response = Response::read(http::send(&server.address, request, &[], ""));
        assert!(response.json(status)["error"]["message"].is_string(), "{request}");
    }
    assert!(server.site.hits().is_empty());
}

#[test]
fn a_list_gives_a_line_for_each_id_as_it_is_ready() {
    let server = Running::with_site(|hit| {
        shop::reply(hit).delay(Duration::from_millis(if hit.path.contains("SALTASH1") {
            500
        } else {
            0
        }))
    });
    let ids = r#"["B0SALTASH1", "B0SALTASH2", "nonsense", "B0NOTHING1", "B0SALTASH2"]"#;
    let response = server.post("/v1/product?tld=de", ids);
    assert_eq!(response.header("content-type"), Some("application/x-ndjson"));
    let lines: Vec<Value> = response.body.lines().map(|it| it.parse().unwrap()).collect();
    assert_eq!(lines.len(), 4);
    assert_eq!((&lines[3]["asin"], &lines[3]["tld"]), (&"B0SALTASH1".into(), &"de".into()));
    assert!(lines.iter().any(|it| it["input"] == "nonsense"));
    assert!(lines.iter().any(|it| it["not_found"] == true));
    assert_eq!(server.post("/v1/product", "[]").body, "");
}

#[test]
fn simultaneous_requests_for_one_id_cause_one_fetch() {
    for source in ["page", "catalog"] {
        let server = Running::with_site(|hit| shop::reply(hit).delay(Duration::from_millis(300)));
        let callers: Vec<_> =
            (0..100).map(|_| server.begin(&format!("{BOOK}?source={source}"))).collect();
        for caller in callers {
            assert_eq!(Response::read(caller).json(200)["title"], "Salt and Ash");
        }
        assert_eq!(server.site.hits().len(), 1, "{source}");
    }
}

/// On one thread, so that all the requests have arrived before the server sees the first.
#[tokio::test]
async fn catalog_requests_that_arrive_together_share_one_in_a_users_own_application() {
    let site = shop::start();
    let client = scraped_model::Client::builder().cache("memory:").mirror(site.url()).rate(0.0);
    let ours = products(&client.build().await.unwrap()).router();
    let app = Router::new().route("/own", routing::get(async || "own")).nest("/{team}/books", ours);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let request = |n| format!("GET /a/books/v1/product/B0L000000{n}?source=catalog");
    let callers: Vec<_> = (0..8).map(|n| http::send(&address, &request(n), &[], "")).collect();
    tokio::spawn(axum::serve(listener, app).into_future());

    let read = move || {
        for (n, caller) in callers.into_iter().enumerate() {
            assert_eq!(Response::read(caller).json(200)["title"], format!("Logbook 000000{n}"));
        }
        assert_eq!(http::get(&address, "/own", &["Host: own.example"]).body, "own");
        assert_eq!(http::get(&address, "/a/books/health", &["Host: own.example"]).status, 403);
        assert!(
            http::get(&address, "/a/books/audnexus/books/x", &[]).json(400)["statusCode"] == 400
        );
    };
    tokio::task::spawn_blocking(read).await.unwrap();
    assert_eq!(site.hits().len(), 1);
}
