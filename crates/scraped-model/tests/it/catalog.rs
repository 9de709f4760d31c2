//! One request for many inputs.

use scraped_model::upkeep::Selection;
use scraped_model::{ErrorKind, Freshness, ScrapedModel, Source, WebPage};
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

/// Book 404 has no title, 13 is left out of the first reply, and 666 out of all.
fn shelf(hit: &Hit) -> Reply {
    let Some(ids) = hit.query.strip_prefix("ids=") else { return captcha() };
    let line = |id: &str| match id {
        "404" => "404=\n".to_owned(),
        "666" => String::new(),
        "13" if hit.nth == 0 => String::new(),
        _ => format!("{id}=Shelved {id}\n"),
    };
    Reply::bytes("text/plain", ids.rsplit(',').map(line).collect::<String>())
}

#[tokio::test]
async fn a_hundred_and_twenty_ids_cost_three_requests() {
    for way in ["many", "stream", "ordered"] {
        let shop = Shop::new(shelf);
        let client =
            shop.client().await.with_source(Source::Catalog).with_ordered(way == "ordered");
        for _ in 0..2 {
            let found = match way {
                "many" => Book::scrape_many(&client, 100..220).await.iter().flatten().count(),
                _ => drain(&mut Book::scrape_stream(&client, 100..220))
                    .await
                    .iter()
                    .flatten()
                    .count(),
            };
            assert_eq!((found, shop.requests()), (120, 3), "{way}");
        }
        assert_eq!(title(Book::scrape(&client, 219).await), "Shelved 219");
    }
}

#[tokio::test]
async fn what_a_reply_leaves_out_is_asked_for_again() {
    let shop = Shop::new(shelf);
    let client = shop.client().await.with_source(Source::Catalog);
    let mut results = Book::scrape_many(&client, [1, 404, 13, 666]).await.into_iter();
    assert_eq!(title(results.next().unwrap()), "Shelved 1");
    assert!(results.next().unwrap().unwrap().not_found());
    assert_eq!(title(results.next().unwrap()), "Shelved 13");
    assert_eq!(kind(results.next().unwrap()), ErrorKind::Server);
    let queries: Vec<_> = shop.site.hits().into_iter().map(|hit| hit.query).collect();
    assert_eq!(queries, ["ids=1,404,13,666", "ids=13,666", "ids=666"]);
    assert_eq!(keys(&shop.records).await, ["shelf_1", "shelf_13", "shelf_404"]);
}

#[tokio::test]
async fn a_catalog_that_is_gone_says_nothing_of_the_items() {
    let shop = Shop::new(|_| Reply::status(404));
    let client = shop.client().await.with_source(Source::Catalog);
    assert_eq!(kind(Book::scrape(&client, 1).await), ErrorKind::WrongPage);
    assert_eq!(
        kind(WebPage::scrape(&client, Book::from_input(1).url().into()).await),
        ErrorKind::InvalidInput
    );
}

#[tokio::test]
async fn on_request_the_catalog_stands_in_for_a_blocked_page() {
    let shop = Shop::new(shelf);
    let client = shop.client().await;
    assert_eq!(
        title(Book::scrape(&client.with_source(Source::PageThenCatalog), 1).await),
        "Shelved 1"
    );
    assert_eq!(kind(Book::scrape(&client.with_offline(true), 1).await), ErrorKind::NotCached);
}

#[tokio::test]
async fn rebuilding_needs_no_request_and_renewing_shares_them() {
    let shop = Shop::new(shelf);
    let client =
        shop.builder().freshness(Freshness::new().stale_while_refresh(true)).build().await.unwrap();
    let client = client.with_source(Source::Catalog);
    Book::scrape_many(&client, 100..160).await;
    shop.records.delete("shelf_100").await.unwrap();
    let upkeep = client.upkeep().model::<Book>();
    assert_eq!((upkeep.reparse(&Selection::all()).await.unwrap().created, shop.requests()), (1, 2));

    shop.clock.advance(31 * DAY);
    Book::scrape_many(&client, 100..160).await;
    client.close().await;
    assert_eq!(shop.requests(), 4);

    shop.clock.advance(31 * DAY);
    assert_eq!(
        (upkeep.warm(&Selection::all(), 1).await.unwrap().renewed, shop.requests()),
        (50, 5)
    );
}
