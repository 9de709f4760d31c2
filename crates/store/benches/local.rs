//! What a directory store costs over the bare file operations.
//!
//! `cargo bench -p scraped-store --bench local -- [RECORDS]`

use std::error::Error;
use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::StreamExt;
use scraped_store::{Entry, LocalStore, Store};

const PAGES: usize = 2000;

fn report(what: &str, started: Instant, count: usize) {
    println!("{what:<32}{:>8.1} µs each", started.elapsed().as_secs_f64() * 1e6 / count as f64);
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let count = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(20_000);
    let dir = tempfile::tempdir()?;
    let store = Arc::new(LocalStore::new(dir.path()));
    let keys: Vec<String> = (0..count).map(|number| format!("book_{number:07}")).collect();
    let entry = |bytes| Entry::new(vec![b'x'; bytes]).keep_for(Duration::from_secs(3600));
    let (record, page) = (entry(2000).with_content_type("application/json"), entry(100_000));
    println!("{count} records of 2 KB");

    let started = Instant::now();
    for keys in keys.chunks(1000) {
        store.put_many(keys.iter().map(|key| (key.clone(), record.clone())).collect()).await?;
    }
    report("put_many", started, count);

    for _ in 0..2 {
        let started = Instant::now();
        for keys in keys.chunks(1000) {
            let read = |key| std::fs::read(dir.path().join(format!("{key}.json")));
            black_box(keys.iter().map(read).collect::<Result<Vec<_>, _>>()?);
        }
        report("std::fs::read", started, count);

        let started = Instant::now();
        for keys in keys.chunks(1000) {
            assert!(store.get_many(keys).await?.iter().all(Option::is_some));
        }
        report("get_many", started, count);
    }

    let started = Instant::now();
    assert_eq!(scraped_store::keys(store.clone(), "").count().await, count);
    report("list", started, count);

    for what in ["put of a new 100 KB page", "put over a 100 KB page"] {
        let started = Instant::now();
        for number in 0..PAGES {
            store.put(&format!("{number}.page"), page.clone()).await?;
        }
        report(what, started, PAGES);
    }
    Ok(())
}
