//! Noticing a field that goes missing.

use scraped_model::{ErrorKind, ScrapedModel};
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

/// From book 100 on, the narrator is gone.
fn redesigned(hit: &Hit) -> Reply {
    if number(hit) < 100 { book(hit) } else { Reply::html("<h1>Title</h1>") }
}

#[tokio::test]
async fn a_usual_field_that_goes_missing_is_warned_of() {
    let shop = Shop::new(redesigned);
    let client = shop.client().await;
    // The second time, the records come from the cache.
    for _ in 0..2 {
        for (books, warnings) in [(0..5, 0), (80..101, 0), (100..105, 1)] {
            let mut stream = Book::scrape_stream(&client, books.clone());
            drain(&mut stream).await;
            let summary = stream.summary();
            assert_eq!(summary.warnings.len(), warnings, "{summary}");
            assert!(summary.warnings.iter().all(|warning| warning.starts_with("book: narrator")));
            let counts = &summary.fields[0];
            assert_eq!(counts.filled["title"], counts.records);
            assert_eq!(
                counts.filled["narrator"],
                books.filter(|number| *number < 100).count() as u64
            );
        }
    }
}

#[tokio::test]
async fn a_model_that_names_no_usual_field_learns_them() {
    let shop = Shop::new(redesigned);
    let client = shop.client().await.with_concurrency(1);
    Parser::<2>::scrape_many(&client, 0..100).await;
    assert_eq!(client.summary().warnings, [""; 0]);
    Parser::<2>::scrape_many(&client, 100..130).await;
    let warnings = client.summary().warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("narrator"), "{warnings:?}");
}

#[tokio::test]
async fn a_broken_floor_fails_the_job() {
    let shop = Shop::new(redesigned);
    let client = shop.client().await.with_floor("narrator", 0.9);
    let last = async |books: std::ops::Range<u32>| {
        let results = drain(&mut Book::scrape_stream(&client, books)).await;
        (results.len(), results[results.len() - 1].err())
    };
    assert_eq!(last(91..101).await, (10, None));
    assert_eq!(last(95..105).await, (11, Some(ErrorKind::Stopped)));
    assert_eq!(last(100..5000).await, (201, Some(ErrorKind::Stopped)));
}
