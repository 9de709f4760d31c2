//! What the browser shares with HTTP: cookies, proxies, headers and refreshes.

use scraped_fetch::FetchMode;
use scraped_testkit::site::{Reply, Site};

use super::*;
use crate::routes::{LOGIN, http_proxy};
use crate::support::*;

#[tokio::test]
#[ignore = "needs Chromium"]
async fn cookies_that_http_receives_reach_a_running_browser() {
    let site = Site::start(|hit| match hit.query.as_str() {
        "set" => Reply::html(BOOK).header("set-cookie", "id=7"),
        "delete" => Reply::html(BOOK).header("set-cookie", "id=; Max-Age=0"),
        _ => Reply::html(format!("{BOOK}[{}]", hit.header("cookie").unwrap_or_default())),
    });
    let downloader = browser(options()).build().unwrap();
    for (query, expected) in [("none", "[]"), ("set", "[id=7]"), ("delete", "[]")] {
        found(&downloader, at(&site, &format!("/?{query}")).bytes()).await;
        let page = found(&downloader, at(&site, "/")).await;
        assert!(page.html().contains(expected), "{query}: {}", page.html());
    }
    downloader.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_proxy_variables_hold_with_their_password_and_exceptions() {
    if let Some(site) = child_input() {
        let downloader = browser(options()).build().unwrap();
        found(&downloader, request("http://shop.test/proxied")).await;
        found(&downloader, request(format!("{site}/direct"))).await;
        return downloader.close().await;
    }
    let (site, proxy) = (Site::start(|_| Reply::html(BOOK)), http_proxy());
    let mut child = rerun_as_child(site.url());
    child.env("HTTP_PROXY", format!("http://{LOGIN}@127.0.0.1:{} ", proxy.port()));
    assert!(child.env("NO_PROXY", "a.test,127.0.0.0/8").status().unwrap().success());
    assert_eq!((site.count("/direct"), proxy.count("/direct")), (1, 0));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_refresh_is_followed_and_a_shadow_root_is_read() {
    let site = Site::start(|hit| match hit.path.as_str() {
        "/old" => Reply::html(format!("<meta http-equiv=refresh content='1; url=/new'>{BOOK}")),
        _ => Reply::html(
            "<div id=app>Ash</div><script>app.attachShadow({mode: 'open'}).innerHTML = \
             '<p>A tale of the tides, called Salt and <slot></slot>.'</script>",
        ),
    });
    let builder = browser(options()).append_header("x-tag", "a").append_header("x-tag", "b");
    for (mode, path) in [(FetchMode::Browser, "/old"), (FetchMode::Auto, "/new")] {
        let downloader = builder.clone().mode(mode).build().unwrap();
        let page = found(&downloader, at(&site, path)).await;
        assert_eq!(page.text().unwrap(), "A tale of the tides, called Salt and Ash.");
        assert_eq!((page.final_url().path(), page.is_rendered()), ("/new", true));
        downloader.close().await;
    }
    assert_eq!(site.hits()[0].header("x-tag"), Some("a, b"));
}
