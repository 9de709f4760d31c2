//! Overload, and callers that are slow or gone.

use std::io::Read;

use scraped_testkit::http::{self, Response};
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

fn hanging_on_logbooks(hit: &Hit) -> Reply {
    if format!("{}{}", hit.path, hit.query).contains("B0L") {
        Reply::hang()
    } else {
        shop::reply(hit)
    }
}

#[test]
fn past_the_limit_only_cached_records_are_served_until_callers_hang_up() {
    let server = Running::start(hanging_on_logbooks, |it| it, |it| it.max_waiting(3));
    let from_catalog = "/v1/product/B0CAPTCHA1";
    server.get(BOOK).json(200);
    server.get(from_catalog).json(200);
    let waiting = [
        server.begin("/v1/product/B0L0000001"),
        server.begin("/v1/product/B0L0000002?source=catalog"),
        http::send(&server.address, "POST /v1/product", &[], r#"["B0L0000003"]"#),
    ];
    wait_until("all three hang", || server.site.hits().len() == 6);

    for refused in [
        server.get("/v1/product/B0SALTASH2"),
        server.post("/v1/product", "[]"),
        server.get("/v1/search?q=salt"),
    ] {
        assert_eq!(refused.json(503)["error"]["kind"], "overloaded");
        assert_eq!(refused.header("retry-after"), Some("5"));
    }
    for cached in [BOOK, from_catalog] {
        assert_eq!(server.get(cached).json(200)["cache_hit"], true);
    }
    drop(waiting);
    server.wait_for_waiting(0);
    server.get("/v1/product/B0SALTASH2").json(200);
}

#[test]
fn a_caller_that_hangs_up_cancels_its_fetch() {
    for source in ["page", "catalog"] {
        // With one request at a time, the next cannot start while the first goes on.
        let one_at_a_time = |it: scraped_model::ClientBuilder| {
            it.host_concurrency(1).timeout(std::time::Duration::from_secs(999))
        };
        let server = Running::start(hanging_on_logbooks, one_at_a_time, |it| it);
        let caller = server.begin(&format!("/v1/product/B0L0000001?source={source}"));
        wait_until("it hangs", || server.site.hits().len() == 1);
        drop(caller);
        server.get(&format!("{BOOK}?source={source}")).json(200);
    }
}

#[test]
fn a_list_must_be_small_and_well_formed() {
    let server = Running::new();
    let ids = |count| serde_json::json!(vec!["B0SALTASH1"; count]).to_string();
    assert_eq!(server.post("/v1/product", &ids(1000)).status, 200);
    server.post("/v1/product", &ids(1001)).json(400);
    for body in ["", "{}", "[null]", "[\"a\"", &"[".repeat(9999)] {
        assert_eq!(server.post("/v1/product", body).json(400)["error"]["kind"], "invalid_input");
    }
    let head = "POST /v1/product HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n";
    let send = |rest: &str| {
        Response::read(http::send_raw(&server.address, format!("{head}{rest}").as_bytes()))
    };
    send("Content-Length: 99999999999\r\n\r\n").json(413);
    send(&format!("Transfer-Encoding: chunked\r\n\r\n100001\r\n{}", " ".repeat(0x100001)))
        .json(413);
    assert_eq!(send(&format!("X-Long: {}", "a".repeat(70_000))).status, 431);
}

#[test]
fn slow_callers_are_dropped_and_hold_up_nobody() {
    let server = Running::new();
    let send = |text: &str| http::send_raw(&server.address, text.as_bytes());
    let slow_body = send("POST /v1/product HTTP/1.0\r\nContent-Length: 9\r\n\r\n[");
    let silent: Vec<_> =
        ["", "GET /health HTTP/1.1\r\nHo"].repeat(50).into_iter().map(send).collect();
    server.get(BOOK).json(200);
    assert_eq!(Response::read(slow_body).json(408)["error"]["kind"], "timeout");
    for mut caller in silent {
        assert_eq!(caller.read(&mut [0]).unwrap(), 0);
    }
}
