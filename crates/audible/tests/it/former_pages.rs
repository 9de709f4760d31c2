//! Pages that version 0.1.0 stored under URLs that are no longer requested.

use futures::TryStreamExt;
use scraped_amazon::AmazonAuthor;
use scraped_audible::{AudibleProduct, Search};
use scraped_model::{ScrapedModel, Source};

#[tokio::test]
async fn they_answer_offline_and_are_in_the_history() {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1");
    let client = crate::builder("http://127.0.0.1:1").page_cache(stored).build().await.unwrap();
    let client = client.with_offline(true);
    let (catalog, id) = (client.with_source(Source::Catalog), || "B0SALTASH1".parse().unwrap());

    let product = AudibleProduct::scrape(&catalog, id()).await.unwrap();
    assert_eq!(product.data.unwrap().title, "Salt and Ash");
    assert_eq!(catalog.upkeep().history::<AudibleProduct>(id()).await.unwrap().len(), 1);

    let search = Search::new().words("salt").limit(5).stream(&client);
    assert_eq!(search.try_collect::<Vec<_>>().await.unwrap().len(), 1);

    let url = "https://www.amazon.com/Ada-Marsh/e/B0AUTHOR01".parse().unwrap();
    assert_eq!(AmazonAuthor::scrape(&client, url).await.unwrap().data.unwrap().name, "Ada Marsh");
}
