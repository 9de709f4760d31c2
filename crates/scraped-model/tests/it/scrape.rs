//! One item through both caches.

use std::time::Duration;

use futures::future::join_all;
use scraped_model::{Client, ErrorKind, Record, ScrapeStream, ScrapedModel, WebPage};
use scraped_store::Entry;
use scraped_testkit::site::Reply;

use crate::support::*;

#[tokio::test]
async fn a_second_run_makes_no_request() {
    let shop = Shop::new(book);
    let first = Book::scrape(&shop.client().await, 1).await.unwrap();
    let second = Book::scrape(&shop.client().await, 1).await.unwrap();
    assert_eq!((first.cache_hit, second.cache_hit, shop.requests()), (false, true, 1));
    assert_eq!((first.data, first.cached_at), (second.data, second.cached_at));
    assert_eq!(second.url.as_str(), "https://books.example/book/1");
}

#[tokio::test]
async fn what_does_not_exist_is_cached_as_such() {
    let shop = Shop::new(|hit| match number(hit) {
        200 => Reply::html("<main id=gone></main>"),
        status => Reply::status(status as u16),
    });
    let client = shop.client().await;
    for status in [404, 410, 200] {
        for cache_hit in [false, true] {
            let record = Book::scrape(&client, status).await.unwrap();
            assert!(record.not_found());
            assert_eq!((u32::from(record.response_code), record.cache_hit), (status, cache_hit));
        }
    }
}

#[tokio::test]
async fn a_failure_names_its_item_and_is_never_stored() {
    use ErrorKind::*;
    let cases = [
        (1, Blocked),
        (2, Network),
        (403, Blocked),
        (429, RateLimited),
        (500, Server),
        (400, WrongPage),
    ];
    for (input, expected) in cases {
        let shop = Shop::new(|hit| match number(hit) {
            1 => captcha(),
            2 => book(hit).cut_short(),
            status => book(hit).with_status(status as u16),
        });
        let error = Book::scrape(&shop.client().await, input).await.unwrap_err();
        assert_eq!((error.kind(), error.scrape_attempts()), (expected, 1), "{error}");
        assert_eq!(error.identity().unwrap()["number"], input);
        assert!(error.to_string().contains(&format!("books.example/book/{input}")), "{error}");
        assert!(keys(&shop.records).await.is_empty() && keys(&shop.pages).await.is_empty());
    }
}

#[tokio::test]
async fn an_unreadable_page_is_kept_for_a_mended_parser_but_answers_no_scrape() {
    let shop = Shop::new(|_| Reply::html("<h2>Redesigned</h2>"));
    let client = shop.client().await;
    assert_eq!(kind(Book::scrape(&client, 1).await), ErrorKind::Parse);
    assert_eq!(kind(Book::scrape(&client, 1).await), ErrorKind::Parse);
    assert_eq!(kind(Book::scrape(&client.with_offline(true), 1).await), ErrorKind::Parse);
    assert_eq!((shop.requests(), keys(&shop.records).await.len()), (2, 0));
    assert_eq!(title(Parser::<3>::scrape(&client, 1).await), "Redesigned");
    assert_eq!(shop.requests(), 2);
}

#[tokio::test]
async fn a_parser_that_panics_fails_only_its_item() {
    let shop = Shop::new(|hit| if number(hit) == 1 { Reply::html("<blink>") } else { book(hit) });
    let results = Book::scrape_many(&shop.client().await, [1, 2]).await;
    assert!(results[0].as_ref().unwrap_err().to_string().contains("a bug in the parser"));
    assert!(results[1].is_ok());
}

#[tokio::test]
async fn deep_nesting_is_too_large_until_the_limit_is_raised() {
    let shop = Shop::new(|_| Reply::html("<div>".repeat(600) + "<h1>Deep</h1>"));
    assert_eq!(kind(Book::scrape(&shop.client().await, 1).await), ErrorKind::TooLarge);
    let client = shop.builder().max_depth(1000).build().await.unwrap();
    assert_eq!(title(Book::scrape(&client, 1).await), "Deep");
}

#[tokio::test]
async fn a_refresh_replaces_the_entries_only_once_it_has_succeeded() {
    let shop = Shop::new(|hit| if hit.nth == 1 { Reply::status(500) } else { book(hit) });
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    assert_eq!(kind(Book::scrape(&client.with_refresh(true), 1).await), ErrorKind::Server);
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 1");
    assert_eq!(title(Book::scrape(&client.with_refresh(true), 1).await), "Book 1, printing 3");
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 3");
}

#[tokio::test]
async fn a_lost_or_damaged_record_comes_back_from_its_page() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    let fetched = Book::scrape(&client, 1).await.unwrap();
    let good = shop.records.get("book_1").await.unwrap().unwrap().value;
    let wrong_type = String::from_utf8_lossy(&good).replace("\"Ines Varga\"", "7");
    for damage in
        [None, Some(good.slice(..40)), Some("".into()), Some("[]".into()), Some(wrong_type.into())]
    {
        match damage {
            Some(bytes) => shop.records.put("book_1", Entry::new(bytes)).await.unwrap(),
            None => shop.records.delete("book_1").await.unwrap(),
        }
        let rebuilt = Book::scrape(&client, 1).await.unwrap();
        assert_eq!((&rebuilt.data, rebuilt.cached_at), (&fetched.data, fetched.cached_at));
        assert_eq!(shop.records.get("book_1").await.unwrap().unwrap().value, good);
    }
    assert_eq!(shop.requests(), 1);
}

#[tokio::test]
async fn a_newer_parser_changes_the_records_with_no_request() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape_many(&client, [1, 2]).await;
    assert_eq!(title(Parser::<2>::scrape(&client, 1).await), "BOOK 1, PRINTING 1");
    // Without its page, the older record serves for as long as it is fresh.
    let no_pages = shop.builder().page_cache("none").build().await.unwrap();
    assert_eq!(title(Parser::<2>::scrape(&no_pages, 1).await), "BOOK 1, PRINTING 1");
    assert!(no_pages.summary().warnings.is_empty());
    assert_eq!(title(Parser::<2>::scrape(&no_pages, 2).await), "Book 2, printing 1");
    assert!(no_pages.summary().warnings[0].contains("older parser"));
    assert_eq!(shop.requests(), 2);
}

#[tokio::test]
async fn offline_never_asks_the_site() {
    let shop = Shop::new(book);
    let offline = shop.client().await.with_offline(true);
    assert_eq!(kind(Book::scrape(&offline, 1).await), ErrorKind::NotCached);
    assert_eq!(kind(Book::scrape(&offline.with_refresh(true), 1).await), ErrorKind::NotCached);
    assert_eq!(shop.requests(), 0);
}

#[tokio::test(start_paused = true)]
async fn callers_at_one_time_cause_one_fetch() {
    let shop = Simulated::new(|_| Duration::from_secs(1), |_| 200);
    let client = shop.client().await.with_caches(false);
    let results = join_all((0..20).map(|_| Book::scrape(&client, 1))).await;
    assert!(results.iter().all(Result::is_ok));
    assert_eq!(shop.started(), 1);
    Book::scrape(&client, 1).await.unwrap();
    assert_eq!(shop.started(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_waiting_caller_takes_over_from_one_that_is_dropped() {
    let shop = Simulated::new(|_| Duration::from_secs(10), |_| 200);
    let client = shop.client().await;
    let impatient = tokio::time::timeout(Duration::from_secs(5), Book::scrape(&client, 1));
    let patient = async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        Book::scrape(&client, 1).await
    };
    let (impatient, patient) = tokio::join!(impatient, patient);
    assert!(impatient.is_err());
    assert_eq!((title(patient).as_str(), shop.started()), ("Book 1", 2));
}

#[tokio::test]
async fn an_item_that_keeps_failing_is_skipped_until_a_refresh() {
    let shop = Shop::new(|hit| if hit.nth < 4 { Reply::status(500) } else { book(hit) });
    let (client, events) = Events::of(&shop.client().await);
    for attempt in 1..=3 {
        assert_eq!(Book::scrape(&client, 1).await.unwrap_err().scrape_attempts(), attempt);
    }
    assert_eq!(kind(Book::scrape(&client, 1).await), ErrorKind::Skipped);
    assert_eq!(events.named("all_scrapes_unsuccessful")[0]["attempt"], 3);
    assert_eq!((events.named("scrape_skipped").len(), shop.requests()), (1, 3));
    assert_eq!(kind(Book::scrape(&shop.client().await, 1).await), ErrorKind::Server);
    assert!(Book::scrape(&client.with_refresh(true), 1).await.is_ok());
}

#[tokio::test]
async fn one_entry_is_loaded_saved_and_deleted_by_hand() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    assert!(Book::load_cache(&client, 1).await.unwrap().is_none());
    let mut record = Book::scrape(&client, 1).await.unwrap();
    record.data.as_mut().unwrap().title = "Corrected".into();
    Book::save_cache(&client, 1, &record).await.unwrap();
    assert_eq!(title(Book::scrape(&client, 1).await), "Corrected");
    assert_eq!(Book::load_cache(&client, 1).await.unwrap().unwrap().data, record.data);
    Book::clear_cache(&client, 1).await.unwrap();
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 2");
}

#[tokio::test]
async fn a_call_can_leave_the_caches_out() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    Book::scrape(&client, 1).await.unwrap();
    assert_eq!(title(Book::scrape(&client.with_caches(false), 1).await), "Book 1, printing 2");
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 1");
}

#[tokio::test]
async fn pages_lie_under_the_records_directory() {
    let (shop, directory) = (Shop::new(book), tempfile::tempdir().unwrap());
    let client = Client::builder().cache(directory.path()).mirror(shop.site.url());
    Book::scrape(&client.build().await.unwrap(), 1).await.unwrap();
    let record = std::fs::read_to_string(directory.path().join("book_1.json")).unwrap();
    assert!(record.starts_with("{\n  \"title\": \"Book 1, printing 1\",\n"), "{record}");
    let pages = std::fs::read_dir(directory.path().join("pages")).unwrap();
    assert_eq!(
        pages
            .filter(|file| file.as_ref().unwrap().path().extension() == Some("page".as_ref()))
            .count(),
        1
    );
}

#[tokio::test]
async fn a_derived_client_has_its_own_stores_and_the_same_connections() {
    let shop = Shop::new(book);
    let client = shop.client().await;
    let derived = client.derive().cache("memory:").page_cache("none").build().await.unwrap();
    Book::scrape(&client, 1).await.unwrap();
    assert_eq!(title(Book::scrape(&derived, 1).await), "Book 1, printing 2");
    assert!(shop.site.hits().iter().all(|hit| hit.connection == 0));
}

#[tokio::test]
async fn any_page_goes_through_the_page_cache() {
    let shop = Shop::new(|hit| match hit.path.ends_with(".bin") {
        true => Reply::bytes("application/octet-stream", [0, 159, 146, 150]),
        false => Reply::html("<h1>About</h1>").gzip(),
    });
    let client = shop.client().await;
    let get = async |url: &str| WebPage::scrape(&client, url.parse().unwrap()).await.unwrap();
    assert_eq!(
        get("https://books.example/about?b=2&a=1").await.data.unwrap().text().unwrap(),
        "About"
    );
    assert!(get("https://books.example/about?a=1&utm_source=x&b=2#top").await.cache_hit);
    assert!(!get("https://books.example/about?a=1&b=3").await.cache_hit);
    assert!(!get("https://books.example/about/a/1/b/3").await.cache_hit);
    get("https://books.example/file.bin").await;
    assert_eq!(
        get("https://books.example/file.bin").await.data.unwrap().bytes()[..],
        [0, 159, 146, 150]
    );
    assert_eq!((shop.requests(), keys(&shop.records).await.len()), (4, 0));
}

#[tokio::test]
async fn a_block_page_that_another_model_stored_is_no_record() {
    let shop = Shop::new(|hit| if hit.nth == 0 { captcha() } else { book(hit) });
    let client = shop.client().await;
    client.page(Book::from_input(1).url()).await.unwrap();
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 2");
}

#[tokio::test]
async fn cookies_and_credentials_are_neither_stored_nor_shown() {
    let shop = Shop::new(|_| Reply::html("<h1>In</h1>").header("Set-Cookie", "id=hunter2"));
    let client = shop.client().await;
    let request = "https://ann:hunter2@books.example/account".parse().unwrap();
    let record = WebPage::scrape(&client, request).await.unwrap();
    let page = shop.pages.get(&keys(&shop.pages).await[0]).await.unwrap().unwrap().value;
    assert!(!String::from_utf8_lossy(&page).contains("hunter2"));
    assert!(!format!("{record:?} {client:?}").contains("hunter2"));
}

#[test]
fn what_users_hold_can_be_sent_between_threads() {
    fn send<T: Send>(_: fn(&Client) -> T) {}
    fn share<T: Send + Sync>() {}
    share::<(Client, scraped_model::Error, Record<Book>, scraped_model::Acknowledger<Book>)>();
    send::<ScrapeStream<Book>>(|client| Book::scrape_stream(client, [1]));
    send(|client| {
        let client = client.clone();
        async move {
            let (upkeep, all) = (client.upkeep(), scraped_model::upkeep::Selection::all());
            let _ = (Book::scrape(&client, 1).await, Book::scrape_many(&client, [1]).await);
            let _ =
                (upkeep.reparse(&all).await, upkeep.warm(&all, 1).await, upkeep.clear(&all).await);
            let _ =
                (upkeep.import("x").await, upkeep.history::<Book>(1).await, Client::new().await);
        }
    });
}
