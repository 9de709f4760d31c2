//! What a new fetch may replace, and what it must keep.

use scraped_fetch::{HeaderName, HeaderValue};
use scraped_model::upkeep::{CacheKind, Selection};
use scraped_model::{ErrorKind, Freshness, Request, ScrapedModel, WebPage};
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

/// After its first answer the shop has a layout that only version 3 of the parser can read.
fn redesigned(hit: &Hit) -> Reply {
    if hit.nth == 0 { book(hit) } else { Reply::html("<h2>New layout</h2>") }
}

#[tokio::test]
async fn a_page_that_cannot_be_parsed_is_kept_beside_the_good_one() {
    for way in ["expiry", "warm"] {
        let shop = Shop::new(redesigned);
        let client = shop.client().await;
        Book::scrape(&client, 1).await.unwrap();
        shop.clock.advance(31 * DAY);
        let error = match way {
            "expiry" => Book::scrape(&client, 1).await.unwrap_err(),
            _ => {
                let upkeep = client.upkeep().model::<Book>();
                upkeep.warm(&Selection::all(), 9).await.unwrap().failed.remove(0)
            }
        };
        assert_eq!(error.kind(), ErrorKind::Parse);

        shop.records.delete("book_1").await.unwrap();
        assert_eq!(title(Book::scrape(&client.with_offline(true), 1).await), "Book 1, printing 1");
        assert_eq!(title(Parser::<3>::scrape(&client, 1).await), "New layout");
        assert_eq!(shop.requests(), 2, "{way}");
    }
}

#[tokio::test]
async fn a_fixed_parser_reparses_the_unreadable_page_and_the_next_fetch_removes_it() {
    let shop = Shop::new(redesigned);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    Book::scrape(&client.with_refresh(true), 1).await.unwrap_err();
    let all = Selection::all();
    let broken = client.upkeep().model::<Book>().reparse(&all).await.unwrap();
    assert_eq!((broken.unchanged, broken.failed.len()), (1, 1));

    client.upkeep().model::<Parser<3>>().reparse(&all).await.unwrap();
    let record = Parser::<3>::load_cache(&client, 1).await.unwrap().unwrap();
    assert_eq!(record.data.unwrap().title, "New layout");
    assert_eq!(keys(&shop.pages).await.len(), 2);
    shop.clock.advance(31 * DAY);
    Parser::<3>::scrape(&client, 1).await.unwrap();
    assert_eq!(keys(&shop.pages).await.len(), 1);
}

#[tokio::test]
async fn clearing_removes_the_unreadable_page_too() {
    for one_item in [true, false] {
        let shop = Shop::new(redesigned);
        let client = shop.client().await;
        Book::scrape(&client, 1).await.unwrap();
        Book::scrape(&client.with_refresh(true), 1).await.unwrap_err();
        match one_item {
            true => Book::clear_cache(&client, 1).await.unwrap(),
            false => assert_eq!(client.upkeep().clear(&Selection::all()).await.unwrap(), 3),
        }
        assert_eq!(keys(&shop.pages).await, [""; 0]);
    }
}

#[tokio::test]
async fn a_record_whose_page_the_parser_rejects_is_not_served_after_taking_a_lease() {
    let shop = Shop::new(|_| Reply::html("<h2>Sorry</h2>"));
    let client = shop.builder().share_work(true).build().await.unwrap();
    assert_eq!(title(Parser::<3>::scrape(&client, 1).await), "Sorry");
    for _ in 0..2 {
        assert_eq!(kind(Parser::<4>::scrape(&client, 1).await), ErrorKind::Parse);
    }
}

#[tokio::test]
async fn failed_background_refreshes_do_not_end_an_items_refreshes() {
    let shop =
        Shop::new(|hit| if (1..=4).contains(&hit.nth) { Reply::status(500) } else { book(hit) });
    let builder = shop.builder().freshness(Freshness::new().stale_while_refresh(true));
    let client = builder.build().await.unwrap();
    Book::scrape(&client, 1).await.unwrap();
    shop.clock.advance(31 * DAY);
    for _ in 0..5 {
        assert!(Book::scrape(&client, 1).await.unwrap().stale);
        client.close().await;
    }
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 6");
}

#[tokio::test]
async fn requests_for_one_url_with_different_headers_get_their_own_responses() {
    let shop = Shop::new(|hit| Reply::html(hit.header("x-reader").unwrap().to_owned()));
    let client = shop.client().await.with_caches(false);
    let request = |reader| {
        let request: Request = "https://books.example/me".parse().unwrap();
        request.header(HeaderName::from_static("x-reader"), HeaderValue::from_static(reader))
    };
    let (ada, bo) = tokio::join!(client.page(request("Ada")), client.page(request("Bo")));
    let batch = WebPage::scrape_many(&client, ["Ada", "Bo", "Ada"].map(request)).await;
    let pages = [ada, bo].into_iter().chain(batch).map(|record| record.unwrap().data.unwrap());
    assert_eq!(
        pages.map(|page| page.html().to_owned()).collect::<Vec<_>>(),
        ["Ada", "Bo", "Ada", "Bo"]
    );
}

#[tokio::test]
async fn reparsing_the_records_rebuilds_them_and_reparsing_the_history_is_refused() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    let (upkeep, only) = (client.upkeep().model::<Parser<2>>(), |kind| Selection::all().kind(kind));
    assert_eq!(upkeep.reparse(&only(CacheKind::Records)).await.unwrap().changed, 1);
    assert_eq!(kind(upkeep.reparse(&only(CacheKind::History)).await), ErrorKind::InvalidInput);
}
