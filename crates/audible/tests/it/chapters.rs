//! Chapters, on a loopback server.

use scraped_audible::AudibleChapters;
use scraped_model::{Error, ErrorKind, ScrapedModel};
use scraped_testkit::shop;
use scraped_testkit::site::{Reply, Site};
use serde_json::{Value, json};

use crate::{assert_fields, client, json};

async fn chapters(site: &Site) -> Result<Value, Error> {
    let input = shop::PRODUCTS[0].parse().unwrap();
    Ok(json(&AudibleChapters::scrape(&client(site.url()).await, input).await?))
}

fn answering(status: u16, body: &'static str) -> Site {
    Site::start(move |_| Reply::bytes("application/json", body).with_status(status))
}

#[tokio::test]
async fn chapters_nest() {
    let inner =
        json!({"title": "Low Water", "start_ms": 25_000, "length_ms": 35_735_000, "chapters": []});
    assert_fields(
        &chapters(&shop::start()).await.unwrap(),
        json!({
            "asin": shop::PRODUCTS[0], "length_ms": 35_760_000, "intro_ms": 2043, "outro_ms": 5061,
            "is_accurate": true,
            "chapters": [
                {"title": "Opening Credits", "start_ms": 0, "length_ms": 20_000, "chapters": []},
                {"title": "Part One", "start_ms": 20_000, "length_ms": 5_000, "chapters": [inner]},
            ],
        }),
    );
}

#[tokio::test]
async fn a_title_without_chapter_data_is_not_found() {
    for site in [answering(404, ""), answering(200, r#"{"content_metadata": {}}"#)] {
        assert_eq!(chapters(&site).await.unwrap()["not_found"], true);
    }
}

#[tokio::test]
async fn a_refusal_or_a_broken_reply_is_an_error_that_says_why() {
    let untimed = r#"{"content_metadata": {"chapter_info": {"chapters": [{"title": "One"}]}}}"#;
    for (status, body, kind, reason) in [
        (401, r#"{"message": "Unauthorized"}"#, ErrorKind::Blocked, "never signs in"),
        (403, "", ErrorKind::Blocked, "never signs in"),
        (200, r#"{"message": "Invalid quality"}"#, ErrorKind::Parse, "Invalid quality"),
        (200, untimed, ErrorKind::Parse, "start_offset_ms"),
    ] {
        let error = chapters(&answering(status, body)).await.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(reason), "{error}");
    }
}
