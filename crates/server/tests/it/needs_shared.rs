//! The audnexus routes on real catalog replies.

use scraped_testkit::shared;
use scraped_testkit::site::Reply;
use serde_json::json;

use crate::support::*;

#[test]
#[ignore = "needs ../shared"]
fn a_real_book_in_two_series_and_its_chapters() {
    let read = |kind| shared::read(&format!("cases/catalog/{kind}-com-B017V4IM1G.json"));
    let (product, chapters) = (read("product"), read("chapters"));
    let server = Running::with_site(move |hit| {
        let reply = if hit.path.ends_with("metadata") { &chapters } else { &product };
        Reply::bytes("application/json", reply.clone())
    });
    let book = server.get("/audnexus/books/B017V4IM1G").json(200);
    for (pointer, value) in [
        ("/copyright", json!(1997)),
        ("/image", json!("https://m.media-amazon.com/images/I/91eopoUCjLL.jpg")),
        ("/rating", json!("4.9")),
        ("/ratings/distribution/five", json!(175_191)),
        ("/seriesPrimary/asin", json!("B0182NWM9I")),
        ("/seriesSecondary/asin", json!("B07CM5ZDJL")),
        ("/genres/0/asin", json!("18572091011")),
    ] {
        assert_eq!(book.pointer(pointer), Some(&value), "{pointer}");
    }
    let genres = book["genres"].as_array().unwrap();
    assert!(
        genres.is_sorted_by_key(|it| it["type"].as_str())
            && genres.last().unwrap()["type"] == "tag"
    );
    let chapters = server.get("/audnexus/books/B017V4IM1G/chapters").json(200);
    assert_eq!(chapters["chapters"][2]["startOffsetSec"], 1764);
}
