//! A store that is down is loud, and costs no data.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use scraped_model::{Client, ErrorKind, ScrapedModel};
use scraped_store::{Entry, Error, Listing, Store};

use crate::support::*;

/// Fails every call, after a wait.
#[derive(Debug, Default)]
struct Down {
    wait: Duration,
    calls: AtomicU32,
}

impl Down {
    async fn fail<T>(&self) -> Result<T, Error> {
        self.calls.fetch_add(1, Ordering::SeqCst);
        tokio::time::sleep(self.wait).await;
        Err(Error::new(scraped_store::ErrorKind::Unavailable, "the vault is shut"))
    }
}

#[async_trait::async_trait]
impl Store for Down {
    async fn get(&self, _: &str) -> Result<Option<Entry>, Error> {
        self.fail().await
    }
    async fn put(&self, _: &str, _: Entry) -> Result<(), Error> {
        self.fail().await
    }
    async fn delete(&self, _: &str) -> Result<(), Error> {
        self.fail().await
    }
    async fn list(&self, _: &str, _: Option<&str>) -> Result<Listing, Error> {
        self.fail().await
    }
}

async fn client_on(store: Down) -> Client {
    let (client, store) =
        (Simulated::new(|_| Duration::ZERO, |_| 200).client().await, Arc::new(store));
    client
        .derive()
        .cache(store.clone())
        .page_cache(store.clone())
        .job_store(store)
        .build()
        .await
        .unwrap()
}

#[tokio::test(start_paused = true)]
async fn the_data_is_returned_and_the_failure_reported() {
    let (client, events) = Events::of(&client_on(Down::default()).await);
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1");
    let failures = events.named("store_failed");
    assert_eq!(
        failures[failures.len() - 1]["message"],
        "the record was not saved: the vault is shut"
    );
    assert!(events.named("cache_saved").is_empty());
    assert_eq!(client.summary().store_failures, 4);
    assert!(client.summary().to_string().contains("not saved: the vault is shut"));
}

#[tokio::test(start_paused = true)]
async fn a_store_that_hangs_is_not_waited_for_item_by_item() {
    let client = client_on(Down { wait: Duration::from_hours(1), ..Down::default() }).await;
    let start = tokio::time::Instant::now();
    assert!(Book::scrape_many(&client, 0..500).await.iter().all(Result::is_ok));
    assert!(start.elapsed() < Duration::from_secs(60), "{:?}", start.elapsed());
}

#[tokio::test(start_paused = true)]
async fn where_the_store_is_the_point_its_failure_is_an_error() {
    let client = client_on(Down::default()).await;
    assert_eq!(kind(Book::scrape(&client.with_strict(true), 1).await), ErrorKind::Store);
    assert_eq!(
        kind(Book::scrape(&client.with_strict(true).with_refresh(true), 1).await),
        ErrorKind::Store
    );
    assert_eq!(kind(Book::scrape(&client.with_offline(true), 1).await), ErrorKind::Store);
    assert_eq!(kind(Book::load_cache(&client, 1).await), ErrorKind::Store);
    assert_eq!(kind(client.upkeep().stats(&Default::default()).await), ErrorKind::Store);
    assert_eq!(
        drain(&mut Book::scrape_stream(&client.with_job("j"), [1])).await,
        [Err(ErrorKind::Stopped)]
    );
}

#[tokio::test]
async fn a_wrong_location_is_named() {
    let error = Client::builder().cache("dynamo://products").build().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert!(error.to_string().contains("dynamo://products"), "{error}");
}

#[tokio::test]
async fn an_error_names_its_cause_once() {
    let client = client_on(Down::default()).await;
    let of_store = Book::scrape(&client.with_strict(true), 1).await.unwrap_err();
    let cause = of_store.find_cause::<Error>().unwrap();
    assert_eq!(cause.kind(), scraped_store::ErrorKind::Unavailable);
    let offline = Book::scrape(&client.with_offline(true), 1).await.unwrap_err();
    let refusing = Simulated::new(|_| Duration::ZERO, |_| 403).client().await;
    let of_site = Book::scrape(&refusing, 1).await.unwrap_err();
    let of_json = scraped_model::Record::<Book>::from_json("{").unwrap_err();

    for (error, cause) in
        [(of_store, "shut"), (offline, "shut"), (of_site, "403"), (of_json, "EOF")]
    {
        let chain = std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
        let report: String = chain.map(ToString::to_string).collect();
        assert_eq!(report.matches(cause).count(), 1, "{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_item_whose_lookup_failed_is_not_announced_as_cached() {
    let (client, events) = Events::of(&client_on(Down::default()).await.with_strict(true));
    Book::scrape_many(&client, 0..3).await;
    let event = &events.named("batch_started")[0];
    assert_eq!((&event["total"], &event["cached"]), (&3.into(), &0.into()));
}
