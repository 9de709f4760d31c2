//! A stored record or page with any part of it replaced, read back through a client.
#![no_main]

use std::sync::{Arc, LazyLock};

use futures::TryStreamExt;
use scraped::audible::AudibleProduct;
use scraped::fetch::{Error, Fetcher, async_trait};
use scraped::store::{Entry, MemoryStore, SharedStore, keys};
use scraped::{Client, Page, Request, ScrapedModel};
use tokio::runtime::{Builder, Runtime};

/// Where a stored page has the length of its header, which follows.
const HEADER_LENGTH: std::ops::Range<usize> = 5..9;

#[derive(Debug)]
struct Shop;

#[async_trait]
impl Fetcher for Shop {
    async fn fetch(&self, request: &Request) -> Result<Page, Error> {
        let headers = [("cache-control", "max-age=60"), ("expires", "0"), ("etag", "1")];
        let headers = headers.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
        let markup = include_str!("../../crates/audible/tests/pages/shadow-com.html");
        Ok(Page::new(request.url().clone(), markup).with_headers(headers.into_iter().collect()))
    }
}

struct Caches {
    client: Client,
    /// The store, key and bytes of the record and of the page.
    entries: Vec<(SharedStore, String, Vec<u8>)>,
}

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().enable_all().build().unwrap());
static CACHES: LazyLock<Caches> = LazyLock::new(|| RUNTIME.block_on(fill()));

async fn fill() -> Caches {
    let stores = [(); 2].map(|()| Arc::new(MemoryStore::new()) as SharedStore);
    let builder = Client::builder().cache(stores[0].clone()).page_cache(stores[1].clone());
    let client = builder.fetcher(Shop).build().await.unwrap();
    AudibleProduct::scrape(&client, "B0SALTASH2".parse().unwrap()).await.unwrap();
    let mut entries = Vec::new();
    for store in stores {
        let key = keys(store.clone(), "").try_next().await.unwrap().unwrap();
        let bytes = store.get(&key).await.unwrap().unwrap().value.to_vec();
        entries.push((store, key, bytes));
    }
    Caches { client: client.with_offline(true), entries }
}

/// Makes the header's length and the checksum agree with a change, so that it is read.
fn reseal(page: &mut Vec<u8>, changed_at: usize, growth: isize) {
    if changed_at >= HEADER_LENGTH.end {
        let length = u32::from_le_bytes(page[HEADER_LENGTH].try_into().unwrap());
        if changed_at < HEADER_LENGTH.end + length as usize {
            let length = length.wrapping_add_signed(growth as i32);
            page[HEADER_LENGTH].copy_from_slice(&length.to_le_bytes());
        }
    }
    page.truncate(page.len().saturating_sub(4));
    page.extend(crc32fast::hash(page).to_le_bytes());
}

libfuzzer_sys::fuzz_target!(|change: (bool, u16, u8, &[u8])| {
    let (is_page, at, removed, inserted) = change;
    let Caches { client, entries } = &*CACHES;
    let (store, key, sound) = &entries[usize::from(is_page)];
    let at = usize::from(at) % sound.len();
    let rest = sound.get(at + usize::from(removed)..).unwrap_or_default();
    let mut bytes = [&sound[..at], inserted, rest].concat();
    if is_page {
        let growth = bytes.len() as isize - sound.len() as isize;
        reseal(&mut bytes, at, growth);
    }
    RUNTIME.block_on(async {
        for (store, key, _) in entries {
            store.delete(key).await.unwrap();
        }
        store.put(key, Entry::new(bytes)).await.unwrap();
        if let Ok(record) = AudibleProduct::scrape(client, "B0SALTASH2".parse().unwrap()).await {
            assert!(record.data.as_ref().is_none_or(|book| !book.title.is_empty()));
            record.to_json().unwrap();
        }
    });
});
