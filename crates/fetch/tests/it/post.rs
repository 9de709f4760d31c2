//! Requests with a body.

use scraped_fetch::{ErrorKind, FetchMode};
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

fn seen(site: &Site) -> Vec<String> {
    let line = |hit: &scraped_testkit::site::Hit| {
        let (kind, body) =
            (hit.header("content-type").unwrap_or("-"), String::from_utf8_lossy(&hit.body));
        format!("{} {} {kind} {body}", hit.method, hit.path)
    };
    site.hits().iter().map(line).collect()
}

#[tokio::test]
async fn a_body_goes_as_a_form_or_as_json() {
    let (site, downloader) = (Site::start(|_| Reply::html(BOOK)), quick().build().unwrap());
    for body in ["q=salt", r#"{"q":1}"#, "{q"] {
        found(&downloader, at(&site, "/s").post(body)).await;
    }
    let expected = [
        "POST /s application/x-www-form-urlencoded q=salt",
        r#"POST /s application/json {"q":1}"#,
        "POST /s application/x-www-form-urlencoded {q",
    ];
    assert_eq!(seen(&site), expected);
}

#[tokio::test]
async fn only_a_query_is_retried() {
    let (site, downloader) =
        (Site::start(|_| Reply::status(503)), quick().max_retries(2).build().unwrap());
    downloader.get(at(&site, "/order").post("n=1")).await.unwrap_err();
    downloader.get(at(&site, "/search").post("q=1").query()).await.unwrap_err();
    assert_eq!((site.count("/order"), site.count("/search")), (1, 3));
}

#[tokio::test]
async fn only_307_and_308_keep_the_body() {
    const AS_GET: &str = "GET /end - ";
    const AS_POST: &str = "POST /end application/json [1]";
    for (status, expected) in
        [(301, AS_GET), (302, AS_GET), (303, AS_GET), (307, AS_POST), (308, AS_POST)]
    {
        let site = Site::start(move |hit| match &*hit.path {
            "/end" => Reply::html(BOOK),
            _ => Reply::redirect(status, "/end"),
        });
        found(&quick().build().unwrap(), at(&site, "/").post("[1]")).await;
        assert_eq!(seen(&site)[1], expected, "{status}");
    }
}

#[tokio::test]
async fn a_body_does_not_follow_a_redirect_to_another_origin() {
    let other = Site::start(|_| Reply::html(BOOK));
    let target = format!("{}/end", other.url());
    let site = Site::start(move |hit| Reply::redirect(hit.path[1..].parse().unwrap(), &target));
    let downloader = quick().build().unwrap();
    let error = downloader.get(at(&site, "/307").post("secret")).await.unwrap_err();
    assert_eq!((error.kind(), other.hits().len()), (ErrorKind::Disallowed, 0));
    found(&downloader, at(&site, "/303").post("secret")).await;
    assert_eq!(seen(&other), ["GET /end - "]);
}

#[tokio::test]
async fn the_browser_refuses_a_post() {
    let site = Site::start(|_| Reply::html(BOOK));
    let downloader = quick().mode(FetchMode::Browser).build().unwrap();
    assert_says(
        &downloader.get(at(&site, "/").post("q=1")).await.unwrap_err(),
        "cannot load a POST",
    );
    assert_eq!(site.hits().len(), 0);
}
