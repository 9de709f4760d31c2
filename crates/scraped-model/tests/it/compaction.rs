//! Pages that are compressed against shared dictionaries.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::future::BoxFuture;
use scraped_model::upkeep::{CacheKind, Compacted, Selection};
use scraped_model::{Client, ErrorKind, ScrapedModel};
use scraped_store::{Entry, Error, Lease, Listing, LocalStore, MemoryStore, SharedStore, Store};
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

/// Books below 100 have one layout, those below 200 another, and so on.
fn in_layout(hit: &Hit) -> Reply {
    let mut state = u64::from(number(hit) / 100);
    let mut class = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        format!("<i class=c{:x}></i>", state >> 32)
    };
    let frame: String = (0..2000).map(|_| class()).collect();
    Reply::html(format!("<h1>Book {}, printing {}</h1>{frame}", number(hit), hit.nth + 1)).gzip()
}

async fn scrape(client: &Client, numbers: &[u32]) {
    for &number in numbers {
        Book::scrape(client, number).await.unwrap();
    }
}

async fn compact(client: &Client) -> Result<Compacted, scraped_model::Error> {
    client.upkeep().compact(&Selection::all(), |_| {}).await
}

async fn pages(store: &SharedStore) -> Vec<Entry> {
    let keys: Vec<_> = keys(store).await.into_iter().filter(|key| key.ends_with(".page")).collect();
    store.get_many(&keys).await.unwrap().into_iter().flatten().collect()
}

async fn formats(store: &SharedStore) -> Vec<u8> {
    let mut formats: Vec<_> = pages(store).await.iter().map(|page| page.value[4]).collect();
    formats.sort_unstable();
    formats
}

async fn dictionaries(store: &SharedStore) -> Vec<String> {
    let is_dictionary = |key: &String| key.starts_with("dictionaries/") && !key.contains("index");
    keys(store).await.into_iter().filter(is_dictionary).collect()
}

/// What a new process makes of the stored page alone.
async fn stored_title(shop: &Shop, number: u32) -> String {
    let client = shop.builder().cache("none").build().await.unwrap();
    title(Book::scrape(&client.with_offline(true), number).await)
}

type Hook = dyn Fn(&str) -> BoxFuture<'static, Result<(), Error>> + Send + Sync;

/// Runs a hook before each write.
struct Hooked {
    store: SharedStore,
    hook: Box<Hook>,
    can_swap: bool,
}

impl std::fmt::Debug for Hooked {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Hooked")
    }
}

#[async_trait::async_trait]
impl Store for Hooked {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.store.get(key).await
    }
    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        (self.hook)(key).await?;
        self.store.put(key, entry).await
    }
    async fn delete(&self, key: &str) -> Result<(), Error> {
        (self.hook)(key).await?;
        self.store.delete(key).await
    }
    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        self.store.list(prefix, cursor).await
    }
    async fn compare_and_swap(
        &self,
        key: &str,
        old: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        if !self.can_swap {
            return Err(Error::new(scraped_store::ErrorKind::Unsupported, "no swaps"));
        }
        (self.hook)(key).await?;
        self.store.compare_and_swap(key, old, new).await
    }
}

async fn hooked(shop: &Shop, can_swap: bool, hook: Box<Hook>) -> Client {
    let store: SharedStore = Arc::new(Hooked { store: shop.pages.clone(), hook, can_swap });
    shop.builder().page_cache(store).build().await.unwrap()
}

#[tokio::test]
async fn each_layout_gets_one_dictionary_which_new_pages_use_too() {
    let shop = Shop::new(in_layout);
    let client = shop.client().await;
    scrape(&client, &[1, 2, 3, 101, 102, 103]).await;
    let before = pages(&shop.pages).await;
    assert_eq!(formats(&shop.pages).await, [1; 6]);

    let report = compact(&client).await.unwrap();
    assert_eq!((report.compacted, report.dictionaries_added, report.failed.len()), (6, 2, 0));
    assert!(report.bytes_after * 2 < report.bytes_before, "{report:?}");
    let expiries = |pages: &[Entry]| pages.iter().map(|page| page.expires_at).collect::<Vec<_>>();
    assert_eq!(expiries(&pages(&shop.pages).await), expiries(&before));
    let stats = client.upkeep().stats(&Selection::all()).await.unwrap();
    assert_eq!(stats.last().map(|it| (it.cache, it.entries)), Some((CacheKind::Dictionaries, 2)));

    scrape(&shop.client().await, &[4, 104]).await;
    assert!(
        pages(&shop.pages).await.iter().all(|page| page.value.len() * 4 < before[0].value.len())
    );
    for number in [1, 2, 3, 4, 101, 104] {
        assert_eq!(stored_title(&shop, number).await, format!("Book {number}, printing 1"));
    }
    let again = compact(&client).await.unwrap();
    assert_eq!((again.compacted, again.unchanged, again.dictionaries_added), (0, 8, 0));
    let reparsed = client.upkeep().model::<Book>().reparse(&Selection::all()).await.unwrap();
    assert_eq!((reparsed.unchanged, reparsed.failed.len()), (8, 0));
}

#[tokio::test]
async fn a_dictionary_stays_until_no_page_or_earlier_version_needs_it() {
    let shop = Shop::new(in_layout);
    let client = shop.builder().history(2).build().await.unwrap();
    scrape(&client, &[1, 101]).await;
    compact(&client).await.unwrap();
    scrape(&client.with_refresh(true), &[1]).await;
    let upkeep = client.upkeep();
    assert_eq!(upkeep.history::<Book>(1).await.unwrap()[1].changes[0].before, "Book 1, printing 1");
    assert_eq!(upkeep.sweep().await.unwrap(), 0);

    upkeep.clear(&Selection::all().kind(CacheKind::Pages)).await.unwrap();
    assert_eq!(dictionaries(&shop.pages).await.len(), 1);
    assert!(shop.client().await.upkeep().history::<Book>(1).await.unwrap()[0].record.is_ok());
    upkeep.clear(&Selection::all()).await.unwrap();
    assert!(!keys(&shop.pages).await.iter().any(|key| key.starts_with("dictionaries/")));
}

#[tokio::test]
async fn a_full_store_evicts_pages_and_not_their_dictionary() {
    let folder = tempfile::tempdir().unwrap();
    let stores: [SharedStore; 2] = [
        Arc::new(MemoryStore::new().max_size(60_000)),
        Arc::new(LocalStore::new(folder.path()).max_size(60_000)),
    ];
    for store in stores {
        let shop = Shop { pages: store, ..Shop::new(in_layout) };
        let client = shop.client().await;
        scrape(&client, &[1]).await;
        compact(&client).await.unwrap();
        for filler in 0..20 {
            shop.pages.put(&format!("filler{filler}"), Entry::new(vec![0; 9000])).await.unwrap();
        }
        assert_eq!(formats(&shop.pages).await, [0; 0]);
        scrape(&shop.client().await, &[2]).await;
        assert_eq!(formats(&shop.pages).await, [2]);
        assert_eq!(stored_title(&shop, 2).await, "Book 2, printing 1");
    }
}

#[tokio::test]
async fn stopping_after_any_write_loses_no_page() {
    for writes in 0.. {
        let shop = Shop::new(in_layout);
        scrape(&shop.client().await, &[1, 2, 101]).await;
        let count = AtomicUsize::new(0);
        let client = hooked(
            &shop,
            true,
            Box::new(move |key| {
                let is_over = !key.starts_with("leases/") && count.fetch_add(1, SeqCst) >= writes;
                let stop = || Err(Error::new(scraped_store::ErrorKind::Other, "stopped"));
                Box::pin(std::future::ready(if is_over { stop() } else { Ok(()) }))
            }),
        )
        .await;
        let is_done = compact(&client).await.is_ok();
        shop.pages.delete("leases/dictionaries").await.unwrap();
        for _ in 0..2 {
            for number in [1, 2, 101] {
                assert_eq!(stored_title(&shop, number).await, format!("Book {number}, printing 1"));
            }
            compact(&shop.client().await).await.unwrap();
        }
        assert_eq!(
            (formats(&shop.pages).await, dictionaries(&shop.pages).await.len()),
            (vec![2; 3], 2)
        );
        if is_done {
            return assert_eq!(writes, 7);
        }
    }
}

#[tokio::test]
async fn a_page_that_a_scrape_replaces_meanwhile_is_kept() {
    for can_swap in [true, false] {
        let shop = Shop::new(in_layout);
        let scraper = shop.client().await.with_refresh(true);
        scrape(&scraper, &[1]).await;
        let client = hooked(
            &shop,
            can_swap,
            Box::new(move |key| {
                let (scraper, is_due) =
                    (scraper.clone(), key.contains(".index") && key.starts_with("dict"));
                Box::pin(async move {
                    scrape(&scraper, if is_due { &[1] } else { &[] }).await;
                    Ok(())
                })
            }),
        )
        .await;
        assert_eq!(compact(&client).await.unwrap().compacted, 0);
        assert_eq!(stored_title(&shop, 1).await, format!("Book 1, printing {}", shop.requests()));
        assert!(shop.requests() > 1);
    }
}

#[tokio::test]
async fn a_scrape_does_not_rely_on_a_dictionary_that_is_deleted_as_it_writes() {
    let shop = Shop::new(in_layout);
    let other = shop.client().await;
    scrape(&other, &[1]).await;
    compact(&other).await.unwrap();
    let client = hooked(
        &shop,
        true,
        Box::new(move |_| {
            let upkeep = other.upkeep();
            Box::pin(async move {
                upkeep.clear(&Selection::all()).await.unwrap();
                Ok(())
            })
        }),
    )
    .await;
    scrape(&client, &[2]).await;
    assert_eq!(
        (formats(&shop.pages).await, stored_title(&shop, 2).await),
        (vec![1], "Book 2, printing 1".into())
    );
}

#[tokio::test]
async fn a_page_without_its_dictionary_is_named_and_fetched_again() {
    let shop = Shop::new(in_layout);
    scrape(&shop.client().await, &[1]).await;
    compact(&shop.client().await).await.unwrap();
    shop.pages.delete_many(&dictionaries(&shop.pages).await).await.unwrap();
    let client = shop.builder().cache("none").build().await.unwrap();
    let failed = client.upkeep().reparse(&Selection::all()).await.unwrap().failed;
    assert!(failed[0].to_string().contains("its dictionary"), "{failed:?}");
    assert_eq!(title(Book::scrape(&client, 1).await), "Book 1, printing 2");
    assert_eq!(formats(&shop.pages).await, [1]);
}

#[tokio::test]
async fn one_process_compacts_at_a_time() {
    let shop = Shop::new(in_layout);
    let lease = Lease::try_acquire(shop.pages.clone(), "leases/dictionaries", DAY).await.unwrap();
    assert_eq!(kind(compact(&shop.client().await).await), ErrorKind::Store);
    lease.unwrap().release().await.unwrap();
    compact(&shop.client().await).await.unwrap();
}
