//! The counts that a program can watch.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use metrics::{Counter, Gauge, Histogram, Key, KeyName, Metadata, Recorder, SharedString, Unit};
use scraped_model::ScrapedModel;
use scraped_model::upkeep::CacheKind;
use scraped_testkit::site::Reply;

use crate::support::*;

#[derive(Default)]
struct Counters(Mutex<BTreeMap<String, Arc<AtomicU64>>>);

impl Recorder for Counters {
    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> Counter {
        let words: Vec<_> =
            [key.name()].into_iter().chain(key.labels().map(|it| it.value())).collect();
        Counter::from_arc(self.0.lock().unwrap().entry(words.join(" ")).or_default().clone())
    }
    fn register_gauge(&self, _: &Key, _: &Metadata<'_>) -> Gauge {
        Gauge::noop()
    }
    fn register_histogram(&self, _: &Key, _: &Metadata<'_>) -> Histogram {
        Histogram::noop()
    }
    fn describe_counter(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
    fn describe_gauge(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
    fn describe_histogram(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
}

#[tokio::test]
async fn the_metrics_facade_gets_the_counts() {
    let counters = Counters::default();
    let _installed = metrics::set_default_local_recorder(&counters);
    let shop = Shop::new(|hit| if number(hit) == 2 { Reply::status(403) } else { book(hit) });
    let client = shop.client().await;
    for number in [1, 1, 2] {
        assert_eq!(Book::scrape(&client, number).await.is_ok(), number == 1);
    }
    let count = |key: &str| counters.0.lock().unwrap()[key].load(Ordering::Relaxed);
    let items = |outcome| count(&format!("scraped_items_total {} {outcome}", Book::name()));
    assert_eq!((items("found"), items("blocked")), (2, 1));
    assert_eq!(count("scraped_requests_total"), 2);
    assert_eq!(count("scraped_cache_hits_total records memory"), 1);
    assert_eq!(count("scraped_response_bytes_total"), client.summary().bytes);
}

#[tokio::test]
async fn hits_are_counted_by_tier() {
    let (shop, folder) = (Shop::new(book), tempfile::tempdir().unwrap());
    let builder = shop.builder().cache(format!("memory:+{}", folder.path().display()));
    Book::scrape(&builder.clone().build().await.unwrap(), 1).await.unwrap();

    let client = builder.build().await.unwrap();
    for _ in 0..3 {
        Book::scrape(&client, 1).await.unwrap();
    }
    let by_tier = client.summary().cache_hits_by_tier;
    assert_eq!((by_tier["records/local"], by_tier["records/memory"]), (1, 2));
    let tiers = client.upkeep().tier_stats(CacheKind::Records);
    assert_eq!(
        tiers.iter().map(|tier| (tier.hits, tier.misses)).collect::<Vec<_>>(),
        [(2, 1), (1, 0)]
    );
}
