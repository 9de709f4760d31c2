//! The health of stores that answer, but do not allow everything.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use scraped_audible::{AudibleAuthor, Marketplace};
use scraped_model::{ClientBuilder, ScrapedModel};
use scraped_store::Store;
use scraped_testkit::shop;
use scraped_testkit::site::Hit;
use serde_json::{Value, json};

use crate::support::*;

fn server_with(stores: impl FnOnce(ClientBuilder) -> ClientBuilder) -> Running {
    Running::start(shop::reply, |client| stores(client.page_cache("memory:")), |server| server)
}

/// A server that has tried to save an author's photo.
fn server_with_a_photo_for(images: &Arc<FaultyStore>) -> Running {
    let server = server_with(|client| client.images(images.clone()));
    let author = AudibleAuthor::parse_input(shop::AUTHOR, Marketplace::default()).unwrap();
    server.runtime.block_on(AudibleAuthor::scrape(&server.client, author)).unwrap();
    server
}

fn read_only_store() -> Arc<FaultyStore> {
    Arc::new(FaultyStore { refuses_writes: true.into(), ..FaultyStore::default() })
}

fn status_of(server: &Running, role: &str) -> Value {
    server.get("/health").json(200)["stores"][role]["status"].take()
}

fn keys_in(server: &Running, store: &FaultyStore) -> Vec<String> {
    server.runtime.block_on(store.list("", None)).unwrap().keys
}

#[test]
fn a_store_that_refuses_writes_is_not_healthy() {
    let server = server_with(|client| client.cache(read_only_store()));
    assert_eq!(server.get("/health").json(200)["status"], "degraded");
    assert_eq!(status_of(&server, "records"), "down");
    assert_eq!(status_of(&server, "pages"), "ok");
    assert!(server.get("/metrics").body.contains("scraped_store_up{store=\"records\"} 0\n"));
    assert!(server.get("/").body.contains("it refuses writes: access is denied"));
}

#[test]
fn an_offline_client_needs_no_writes() {
    let server = server_with(|client| client.cache(read_only_store()));
    let stores = server.runtime.block_on(server.client.with_offline(true).check_stores());
    assert_eq!(stores.iter().map(|store| &store.error).collect::<Vec<_>>(), [&None; 3]);
}

#[test]
fn checks_are_shared_write_no_key_twice_and_leave_nothing() {
    let store = Arc::new(FaultyStore::default());
    let server = server_with(|client| client.cache(store.clone()).page_cache(store.clone()));
    for path in ["/health", "/metrics", "/health"] {
        server.get(path);
    }
    let mut written = store.written.lock().clone();
    assert_eq!(written.len(), 3, "one each for records, pages and jobs: {written:?}");
    written.sort();
    written.dedup();
    assert_eq!(written.len(), 3, "{written:?}");
    assert_eq!(keys_in(&server, &store), [""; 0]);
}

#[test]
fn an_image_store_that_only_takes_uploads_is_healthy_and_gets_only_images() {
    let images = Arc::new(FaultyStore { refuses_reads: true.into(), ..FaultyStore::default() });
    let server = server_with_a_photo_for(&images);
    assert_eq!(status_of(&server, "images"), "ok");
    let written = images.written.lock();
    assert!(written.len() == 1 && written[0].ends_with(".png"), "{written:?}");
}

#[test]
fn an_image_store_that_refused_an_image_is_down_until_it_takes_writes() {
    let images = read_only_store();
    let server = server_with_a_photo_for(&images);
    assert_eq!(status_of(&server, "images"), "down");

    images.refuses_writes.store(false, SeqCst);
    wait_until("it is up", || status_of(&server, "images") == "ok");
    assert_eq!(keys_in(&server, &images), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_the_notices_go_when_the_store_takes_writes_again() {
    let store = read_only_store();
    let to_repair = Arc::clone(&store);
    // The page repairs the store by asking for this book, which is refused before it is stored.
    let site = move |hit: &Hit| {
        if hit.path.contains(shop::BLOCKED) {
            to_repair.refuses_writes.store(false, SeqCst);
        }
        shop::reply(hit)
    };
    let stores = |client: ClientBuilder| client.cache(store).page_cache("memory:");
    let server = Running::start(site, stores, |server| server);
    server.get(BOOK).json(200);
    let script = "
        const notices = [...document.querySelectorAll('#notices p')].map(line => line.innerText);
        await fetch('/v1/product/B0CAPTCHA1?source=page');
        await until(() => !text('#notices'));
        return [notices[0], notices.at(-1).startsWith('failed store reads and writes'),
            document.querySelector('#earlier p').textContent.startsWith('failed store')];";
    assert_eq!(
        server.on_status_page(script),
        json!(["The store for records is down: it refuses writes: access is denied", true, true])
    );
}
