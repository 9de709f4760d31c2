//! When an entry answers, by a clock that the tests move.

use std::time::Duration;

use scraped_model::{Client, ErrorKind, Freshness, Lifetime, Rule, ScrapedModel};
use scraped_testkit::site::Reply;

use crate::support::*;

const HOUR: Duration = Duration::from_hours(1);

async fn client(shop: &Shop, freshness: Freshness) -> Client {
    shop.builder().freshness(freshness).build().await.unwrap()
}

async fn is_hit(client: &Client, number: u32) -> bool {
    Book::scrape(client, number).await.unwrap().cache_hit
}

#[tokio::test]
async fn an_expired_record_is_fetched_again_but_serves_offline() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    shop.clock.advance(29 * DAY);
    assert!(is_hit(&client, 1).await);
    shop.clock.advance(DAY);
    let offline = Book::scrape(&client.with_offline(true), 1).await.unwrap();
    assert!(offline.cache_hit && offline.stale);
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 2");
}

#[tokio::test]
async fn an_old_page_never_makes_a_fresh_record() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape_many(&client, [1, 2]).await;
    shop.clock.advance(31 * DAY);
    shop.records.delete_many(&keys(&shop.records).await).await.unwrap();
    assert!(!is_hit(&client, 1).await);
    assert!(Book::scrape(&client.with_offline(true), 2).await.unwrap().stale);
    assert!(!is_hit(&client, 2).await);
}

#[tokio::test]
async fn the_reader_decides_what_is_fresh() {
    let shop = Shop::new(book);
    Book::scrape(&client(&shop, Freshness::new().lifetime(HOUR)).await, 1).await.unwrap();
    shop.clock.advance(4000 * DAY);
    assert!(is_hit(&client(&shop, Freshness::new().lifetime(Lifetime::Forever)).await, 1).await);
    assert!(is_hit(&shop.client().await.with_lifetime(5000 * DAY), 1).await);
    assert!(!is_hit(&shop.client().await, 1).await);
}

#[tokio::test]
async fn the_most_particular_lifetime_holds() {
    let shop = Shop::new(|hit| if number(hit) == 404 { Reply::status(404) } else { book(hit) });
    let freshness = Freshness::new()
        .lifetime(100 * HOUR)
        .model_lifetime("book", 5 * HOUR)
        .rule("books.example/*/7".parse().unwrap(), Rule::new().lifetime(3 * HOUR))
        .not_found_lifetime(HOUR);
    let client = client(&shop, freshness).await;
    Book::scrape_many(&client, [404, 7, 1]).await;
    for expired in [vec![], vec![404], vec![404], vec![404, 7], vec![404, 7], vec![404, 7, 1]] {
        for number in [404, 7, 1] {
            let stale = Book::load_cache(&client, number).await.unwrap().unwrap().stale;
            assert_eq!(stale, expired.contains(&number), "{number} among {expired:?}");
        }
        shop.clock.advance(HOUR);
    }
}

#[tokio::test]
async fn a_pattern_can_be_left_out_of_the_caches() {
    let shop = Shop::new(book);
    let client =
        client(&shop, Freshness::new().rule("/book/7".parse().unwrap(), Rule::new().never_cache()))
            .await;
    Book::scrape_many(&client, [7, 1]).await;
    let hits: Vec<_> = Book::scrape_many(&client, [7, 1])
        .await
        .into_iter()
        .map(|r| r.unwrap().cache_hit)
        .collect();
    assert_eq!(hits, [false, true]);
    assert_eq!((keys(&shop.records).await.len(), keys(&shop.pages).await.len()), (1, 1));
}

#[tokio::test]
async fn entries_expire_on_a_schedule() {
    let shop = Shop::new(book);
    let into_the_day = Duration::from_secs(shop.clock.now().as_second() as u64 % 86_400);
    shop.clock.advance(DAY - into_the_day + HOUR);
    let at_six = Rule::new().expire_on("0 6 * * *".parse().unwrap());
    let freshness = Freshness::new()
        .expire_on("0 4 * * *".parse().unwrap())
        .rule("/book/6".parse().unwrap(), at_six);
    let client = client(&shop, freshness).await;
    Book::scrape_many(&client, [4, 6]).await;
    shop.clock.advance(2 * HOUR);
    assert!(is_hit(&client, 4).await);
    shop.clock.advance(2 * HOUR);
    assert_eq!((is_hit(&client, 4).await, is_hit(&client, 6).await), (false, true));
    shop.clock.advance(2 * HOUR);
    assert_eq!((is_hit(&client, 4).await, is_hit(&client, 6).await), (true, false));
}

#[tokio::test]
async fn an_entry_is_used_only_from_its_minimum_age() {
    let shop = Shop::new(book);
    let at_once = Rule::new().min_age(Duration::ZERO);
    let client =
        client(&shop, Freshness::new().min_age(HOUR).rule("/book/2".parse().unwrap(), at_once))
            .await;
    Book::scrape_many(&client, [1, 2]).await;
    assert_eq!((is_hit(&client, 1).await, is_hit(&client, 2).await), (false, true));
    shop.clock.advance(HOUR);
    assert!(is_hit(&client, 1).await);
}

#[tokio::test]
async fn the_responses_own_lifetime_counts_on_request() {
    let shop = Shop::new(|hit| match number(hit) {
        1 => book(hit).header("Cache-Control", "private, max-age=3600"),
        2 => book(hit)
            .header("Date", "Tue, 01 Sep 2026 10:00:00 GMT")
            .header("Expires", "Tue, 01 Sep 2026 11:00:00 GMT"),
        3 => book(hit).header("Cache-Control", "no-store"),
        _ => book(hit),
    });
    let following = client(&shop, Freshness::new().follow_headers(true)).await;
    Book::scrape_many(&following, 1..=4).await;
    assert_eq!(keys(&shop.records).await, ["book_1", "book_2", "book_4"]);
    assert!(is_hit(&following, 1).await && is_hit(&following, 2).await);
    shop.clock.advance(HOUR);
    assert!(is_hit(&shop.client().await, 1).await && is_hit(&following, 4).await);
    assert!(!is_hit(&following, 1).await && !is_hit(&following, 2).await);
}

#[tokio::test]
async fn a_304_renews_the_stored_page() {
    let date = "Tue, 01 Sep 2026 10:00:00 GMT";
    for (validator, condition, value) in
        [("ETag", "if-none-match", "\"v1\""), ("Last-Modified", "if-modified-since", date)]
    {
        let shop = Shop::new(move |hit| match hit.header(condition) {
            Some(asked) if asked == value => Reply::status(304),
            _ => book(hit).header(validator, value).gzip(),
        });
        let client = shop.client().await;
        Book::scrape(&client, 1).await.unwrap();
        for requests in [2, 3] {
            shop.clock.advance(31 * DAY);
            assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 1");
            assert!(is_hit(&client, 1).await);
            assert_eq!(shop.requests(), requests);
        }
        assert_eq!(title(Book::scrape(&client.with_refresh(true), 1).await), "Book 1, printing 4");
    }
}

#[tokio::test]
async fn a_stale_record_serves_while_it_is_refreshed() {
    let shop = Shop::new(book);
    let client = client(&shop, Freshness::new().stale_while_refresh(true)).await;
    Book::scrape(&client, 1).await.unwrap();
    shop.clock.advance(31 * DAY);
    let stale = Book::scrape_stream(&client, [1]).next().await.unwrap().unwrap();
    assert!(stale.to_json().unwrap().contains(r#""stale":true,"title":"Book 1, printing 1""#));
    client.close().await;
    let renewed = Book::scrape(&client, 1).await.unwrap();
    assert!(renewed.cache_hit && !renewed.stale);
    assert_eq!(renewed.data.unwrap().title, "Book 1, printing 2");
}

#[tokio::test]
async fn a_stale_record_stands_in_when_the_site_fails() {
    let shop = Shop::new(|hit| if hit.nth == 0 { book(hit) } else { Reply::status(500) });
    let client = client(&shop, Freshness::new().stale_if_error(true)).await;
    Book::scrape_many(&client, [1, 2]).await;
    shop.records.delete("book_2").await.unwrap();
    shop.clock.advance(31 * DAY);
    let mut stream = Book::scrape_stream(&client, [1, 2]);
    assert!(drain(&mut stream).await.iter().all(Result::is_ok));
    assert_eq!(stream.summary().stale, 2);
    assert_eq!(kind(Book::scrape(&shop.client().await, 1).await), ErrorKind::Server);
}

#[tokio::test]
async fn a_read_near_the_expiry_refreshes_ahead() {
    let shop = Shop::new(book);
    let client = client(&shop, Freshness::new().refresh_ahead(0.8)).await;
    Book::scrape(&client, 1).await.unwrap();
    for (days, requests) in [(23, 1), (2, 2)] {
        shop.clock.advance(days * DAY);
        let record = Book::scrape(&client, 1).await.unwrap();
        assert_eq!(
            (record.stale, record.data.unwrap().title.as_str()),
            (false, "Book 1, printing 1")
        );
        client.close().await;
        assert_eq!(shop.requests(), requests);
    }
}

#[tokio::test]
async fn the_user_can_say_which_urls_are_one_page() {
    let shop = Shop::new(|_| Reply::html("<h1>About</h1>"));
    let client = shop.builder().fingerprint(|url| url.path().to_owned()).build().await.unwrap();
    for url in ["https://books.example/about?visitor=1", "https://books.example/about?visitor=2"] {
        client.page(url.parse::<scraped_model::Url>().unwrap()).await.unwrap();
    }
    assert_eq!(shop.requests(), 1);
}

#[test]
fn lifetimes_are_read_as_people_write_them() {
    let cases = [
        ("90s", 90),
        ("15m", 900),
        (" 12H ", 43_200),
        ("30d", 2_592_000),
        ("2w", 1_209_600),
        ("1d 12h", 129_600),
        ("0", 0),
    ];
    for (text, seconds) in cases {
        assert_eq!(
            text.parse::<Lifetime>().unwrap(),
            Duration::from_secs(seconds).into(),
            "{text}"
        );
    }
    assert_eq!("never".parse::<Lifetime>().unwrap(), Lifetime::Forever);
    for text in ["", "30", "-1d", "1 month", "soon", "99999999999999999999d"] {
        assert_eq!(kind(text.parse::<Lifetime>()), ErrorKind::InvalidInput, "{text}");
    }
    assert_eq!(kind("61 * * * *".parse::<scraped_model::Schedule>()), ErrorKind::InvalidInput);
}
