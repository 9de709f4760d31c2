//! The status page.

use std::time::Duration;

use scraped_audible::{AudibleAuthor, AudibleProduct, Marketplace};
use scraped_model::ScrapedModel;
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply};
use serde_json::json;

use crate::support::*;

const HOSTILE: &str = "<script>document.title='run'</script><img src=x onerror=alert(1)>";

fn hostile_shop(hit: &Hit) -> Reply {
    if !hit.path.contains("B0HOSTILE1") {
        return shop::reply(hit);
    }
    let title = HOSTILE.replace('<', "&lt;");
    Reply::html(format!("<adbl-product-hero><h1 slot=title>{title}</h1></adbl-product-hero>"))
}

#[test]
fn it_shows_the_jobs_of_other_clients_and_counts_its_own_once() {
    let server = Running::new();
    assert!(server.get("/").body.contains("None yet"));
    server.runtime.block_on(async {
        let other = server.client.to_builder().build().await.unwrap();
        for (client, job, first) in [(&other, "<nightly>", 0), (&server.client, "own", 10)] {
            let ids = (first..first + 4).map(|n| format!("B0L{n:07}").parse().unwrap());
            let mut stream = AudibleProduct::scrape_stream(&client.with_job(job), ids);
            while stream.next().await.is_some() {}
            stream.close().await;
        }
    });
    wait_until("it is listed", || server.get("/?live=1").body.contains("&lt;nightly&gt;"));
    let page = server.get("/").body;
    for text in ["4 of 4 done", "finished", "Fill rates of 4 records", "<b>8</b>"] {
        assert!(page.contains(text), "no {text} in {page}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_scraped_text_stays_text() {
    let server = Running::with_site(hostile_shop);
    let policy = server.get("/").header("content-security-policy").unwrap().to_owned();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
    let url = format!("http://{}/?id=B0HOSTILE1", server.address);
    let script = "[document.querySelector('.record h2').textContent, document.title, \
        document.scripts.length, document.images.length]";
    assert_eq!(server.in_chromium(&url, 1280, script), json!([HOSTILE, "scraped status", 1, 0]));
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_it_shows_a_cover_fits_a_phone_and_updates_itself_behind_a_token() {
    let server = Running::start(shop::reply, |it| it, |it| it.token("s3cret"));
    let url = format!("http://ann:s3cret@{}/?model=product&id=B0SALTASH1", server.address);
    let script = "async () => {
        const items = () => document.querySelector('.tiles b').textContent;
        const before = items();
        await fetch('/v1/product/B0SALTASH2');
        while (items() === before) await new Promise(done => setTimeout(done, 100));
        return [before, items(), document.images[0].naturalWidth, offline.hidden,
            document.documentElement.scrollWidth, getComputedStyle(live).display];
    }";
    assert_eq!(server.in_chromium(&url, 360, script), json!(["1", "2", 1, true, 360, "grid"]));
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_the_figures_move_under_a_selection_and_it_survives() {
    let script = "
        const requests = document.querySelectorAll('.tiles > div')[2];
        const footer = document.querySelector('#live > p').firstChild;
        const start = footer.data.indexOf('Stores:');
        getSelection().setBaseAndExtent(footer, start, footer, start + 7);
        const before = footer.data;

        await fetch('/v1/product/B0SALTASH1');
        await until(() => requests.querySelector('b').textContent === '1' && footer.data !== before);
        return [`${getSelection()}`, requests.isConnected];";
    assert_eq!(Running::new().on_status_page(script), json!(["Stores:", true]));
}

const BIOGRAPHY: &str = "Ada Marsh was a ferry pilot for twenty years before she wrote a word. She \
    lives on an estuary, in a house that floods at each spring tide, and keeps no chart of it.";

/// A slow catalog with a book that has a full cast, and an author's page with a long biography.
fn full_cast_shop(hit: &Hit) -> Reply {
    if hit.path.contains("/author/") {
        return Reply::html(format!(
            "<img class=author-image-outline><h1 class=bc-heading>Ada Marsh</h1>\
             <div class=bc-expander-content>{BIOGRAPHY}</div>"
        ));
    }
    let narrators: Vec<_> = (1..=20).map(|n| json!({"name": format!("Reader {n}")})).collect();
    let book = json!({
        "asin": "B0FULLCAST", "title": "All Hands", "narrators": narrators,
        "rating": {"overall_distribution": {"average_rating": 4.76543, "num_ratings": 9}},
        "price": {"lowest_price": {"base": 24.5, "currency_code": "USD"}},
    });
    let reply = json!({"product": book, "products": [book]});
    Reply::bytes("application/json", reply.to_string()).delay(Duration::from_millis(500))
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_a_lookup_says_that_it_waits_and_shows_the_cast_the_price_and_the_rating() {
    let server = Running::start(
        full_cast_shop,
        |client| client.source(scraped_model::Source::Catalog),
        |server| server.token("s3cret"),
    );
    let script = "
        document.querySelector('[name=id]').value = 'B0FULLCAST';
        document.querySelector('button').click();
        await sleep(100);
        const whileWaiting = text('#card');
        await until(() => text('.record h2'));
        const terms = [...document.querySelectorAll('dt')];
        const fact = name => terms.find(term => term.innerText === name)?.nextSibling.innerText;
        return [whileWaiting, fact('narrators'), fact('price'), fact('rating'), location.search,
            document.documentElement.scrollWidth];";
    let narrators: Vec<_> = (1..=20).map(|n| format!("Reader {n}")).collect();
    let url = format!("http://ann:s3cret@{}/", server.address);
    assert_eq!(
        server.in_chromium(&url, 360, &with_helpers(script)),
        json!([
            "Waiting for B0FULLCAST…",
            narrators.join(", "),
            "24.50 USD",
            "4.8",
            "?model=product&id=B0FULLCAST&tld=",
            360
        ])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_an_authors_card_has_the_biography() {
    let server = Running::start(
        full_cast_shop,
        |client| client,
        |server| {
            server.model_with::<AudibleAuthor>("author", |id, _| {
                AudibleAuthor::parse_input(id, Marketplace::default())
            })
        },
    );
    let url = format!("http://{}/?model=author&id=B0AUTHOR01", server.address);
    let script = with_helpers("return text('#card .prose') ?? text('#card');");
    assert_eq!(server.in_chromium(&url, 1280, &script), BIOGRAPHY);
}

#[test]
fn the_page_says_what_the_server_waits_for_while_it_does() {
    let refusing = |_: &Hit| Reply::status(429).header("retry-after", "240");
    let server = Running::start(refusing, |client| client.max_retries(1), |server| server);
    let caller = server.begin(&format!("{BOOK}?source=page"));
    let notice = " min more: the site answered with status 429";
    wait_until(notice, || server.get("/").body.contains(notice));
    drop(caller);
    wait_until("the wait is gone", || !server.get("/").body.contains(notice));
}
