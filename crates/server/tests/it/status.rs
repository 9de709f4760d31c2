//! The status page.

use scraped_audible::AudibleProduct;
use scraped_fetch::{BrowserOptions, Download, Downloader, Request};
use scraped_model::ScrapedModel;
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply};
use serde_json::{Value, json};

use crate::support::*;

const HOSTILE: &str = "<script>document.title='run'</script><img src=x onerror=alert(1)>";

fn hostile_shop(hit: &Hit) -> Reply {
    if !hit.path.contains("B0HOSTILE1") {
        return shop::reply(hit);
    }
    let title = HOSTILE.replace('<', "&lt;");
    Reply::html(format!("<adbl-product-hero><h1 slot=title>{title}</h1></adbl-product-hero>"))
}

/// Loads the page in Chromium, and gives the value of a script.
fn in_chromium(server: &Running, url: &str, width: u32, script: &str) -> Value {
    let options = BrowserOptions::new().load_media(true).viewport(width, 900).script(script);
    let options = options.flag("--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1");
    server.runtime.block_on(async {
        let downloader = Downloader::builder().rate(0.0).browser(options).build().unwrap();
        let download = downloader.get(url.parse::<Request>().unwrap()).await;
        downloader.close().await;
        let Ok(Download::Found(page)) = download else { panic!("{download:?}") };
        page.script_result().unwrap().clone()
    })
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
    for text in ["4 of 4 done", "finished", "audible_product <small>8 records", "<b>8</b>"] {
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
    assert_eq!(in_chromium(&server, &url, 1280, script), json!([HOSTILE, "scraped status", 1, 0]));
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
    assert_eq!(in_chromium(&server, &url, 360, script), json!(["1", "2", 1, true, 360, "grid"]));
}
