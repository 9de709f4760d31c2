//! Where the browser's requests go, and where they do not.

use std::time::Duration;

use scraped_fetch::{ErrorKind, LoadStrategy};
use scraped_testkit::shared::Replay;
use scraped_testkit::site::{Reply, Site};

use super::*;
use crate::routes::{LOGIN, http_proxy, socks_proxy, tls_site};
use crate::support::*;

fn until_idle() -> BrowserOptions {
    options()
        .load_strategies([LoadStrategy::NetworkIdle, LoadStrategy::Load])
        .network_idle_timeout(Duration::from_secs(5))
}

/// Markup that asks for things under `base` in every way that a page can.
fn asking(base: &str) -> String {
    format!(
        "{BOOK}<link rel=stylesheet href={base}/style><script src={base}/script></script>
         <iframe src={base}/frame></iframe><iframe sandbox=allow-scripts srcdoc='<script src={base}/boxed></script>'></iframe>
         <script>fetch('{base}/fetch'); navigator.sendBeacon('{base}/beacon', 'x'); window.open('{base}/popup');
         new Worker(URL.createObjectURL(new Blob([`fetch('{base}/worker')`])))</script>"
    )
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn with_a_mirror_nothing_goes_outside_it() {
    let outside = Site::start(|_| Reply::html(BOOK));
    let base = outside.url().to_owned();
    let mirror = Site::start(move |hit| match hit.path.as_str() {
        "/shop.test/old" => Reply::redirect(301, "/book").header("set-cookie", "id=7; Secure"),
        "/shop.test/book" => Reply::html(format!(
            "{}<link rel=preconnect href={base}><link rel=prefetch href={base}/prefetch>
             <script>new WebSocket('{}/socket')</script>",
            asking(&base),
            base.replace("http", "ws"),
        ))
        .gzip(),
        _ => Reply::status(404),
    });
    let downloader =
        browser(until_idle()).mirror(mirror.url()).allow_host("127.0.0.1").build().unwrap();
    let page = found(&downloader, request("https://shop.test/old")).await;
    assert_eq!((page.final_url().as_str(), page.redirects().len()), ("https://shop.test/book", 1));
    assert_eq!(mirror.hits()[1].header("cookie"), Some("id=7"));
    assert_eq!(mirror.count("/script"), 1);
    assert!(outside.hits().is_empty(), "{:?}", outside.hits());
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn with_a_mirror_not_even_a_socket_is_opened_to_the_real_site() {
    let real = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    real.set_nonblocking(true).unwrap();
    let mirror = Site::start(|_| Reply::html(BOOK));
    let script = "new Promise(done => {
        new WebSocket('ws://' + location.host).onclose = () => done('closed');
        setTimeout(done, 10000, 'connecting') })";
    let downloader = browser(options().script(script)).mirror(mirror.url()).build().unwrap();
    let page = found(&downloader, request(format!("http://{}/", real.local_addr().unwrap()))).await;
    assert!(real.accept().is_err());
    assert_eq!(page.script_result().unwrap(), "closed");
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_page_reaches_no_private_host_but_its_own_and_shares_no_headers() {
    let inner = Site::start(|_| Reply::html(BOOK));
    let base = format!("http://localhost:{}", inner.port());
    let site = Site::start(move |hit| match hit.path.as_str() {
        "/away" => Reply::redirect(302, &base),
        _ => Reply::html(asking(&base)),
    });
    let builder = browser(until_idle().flag(format!("{NO_OUTSIDE_HOSTS}, EXCLUDE localhost")))
        .header("x-key", "1");
    let downloader = builder.clone().build().unwrap();
    found(&downloader, at(&site, "/")).await;
    assert_eq!(downloader.get(at(&site, "/away")).await.unwrap_err().kind(), ErrorKind::Disallowed);
    assert!(inner.hits().is_empty(), "{:?}", inner.hits());

    let allowing = builder.allow_host("localhost").build().unwrap();
    found(&allowing, at(&site, "/")).await;
    found(&allowing, at(&site, "/away")).await;
    assert_eq!(inner.count("/script"), 1);
    assert!(inner.hits().iter().all(|hit| hit.header("x-key").is_none()));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn only_the_proxy_gets_the_proxys_password() {
    let proxy = http_proxy();
    let through = |login| {
        browser(options())
            .proxy(format!("http://{login}@127.0.0.1:{}", proxy.port()))
            .build()
            .unwrap()
    };
    let downloader = through(LOGIN);
    assert!(found(&downloader, request("http://shop.test/book")).await.html().contains(BOOK));
    let error = downloader.get(request("http://shop.test/members")).await.unwrap_err();
    assert_eq!((error.kind(), error.status()), (ErrorKind::Blocked, Some(401)), "{error}");
    assert!(proxy.hits().iter().all(|hit| hit.header("authorization").is_none()));
    let error = through("reader:wrong").get(request("http://shop.test/book")).await.unwrap_err();
    assert_eq!((error.kind(), error.status()), (ErrorKind::Blocked, Some(407)), "{error}");
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_socks_proxy_with_a_password_works() {
    let downloader = browser(options())
        .proxy(format!("socks5h://{LOGIN}@127.0.0.1:{}", socks_proxy()))
        .build()
        .unwrap();
    assert!(
        found(&downloader, request("http://shop.test/"))
            .await
            .html()
            .contains("via SOCKS to shop.test")
    );
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn an_untrusted_certificate_is_refused() {
    let error = browser(options()).build().unwrap().get(request(tls_site().0)).await.unwrap_err();
    assert_says(&error, "no secure connection");
}

#[tokio::test]
#[ignore = "needs Chromium and ../shared"]
async fn needs_shared_real_pages_keep_their_data() {
    let replay = Replay::start();
    let [http, rendering] =
        [quick(), browser(options())].map(|builder| builder.mirror(replay.url()).build().unwrap());
    let products = ["B08G9PRS1K", "B09PNVB5FN", "B09R62PV4B", "B0BFK1K36D", "B0FQSDKVQ8"]
        .map(|id| format!("audible.com/pd/{id}"));
    let others = [
        "audible.fr/pd/B0FW58J539",
        "audible.com/author/B000AQ0842",
        "amazon.com/stores/author/B001KDF9NY",
    ];
    let data = |page: &scraped_fetch::Page| {
        let selector =
            scraper::Selector::parse("title, h1, script[type$=json], .authorLabel, .narratorLabel")
                .unwrap();
        let document = scraper::Html::parse_document(page.html());
        document
            .select(&selector)
            .map(|element| element.text().collect::<String>())
            .collect::<Vec<_>>()
    };
    for path in products.iter().map(String::as_str).chain(others) {
        let url = request(format!("https://www.{path}"));
        let (sent, shown) =
            (data(&found(&http, url.clone()).await), data(&found(&rendering, url).await));
        assert!(!sent.is_empty(), "{path}");
        assert_eq!(sent, shown, "{path}");
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_pages_last_requests_are_checked_too() {
    let inner = Site::start(|_| Reply::html(BOOK));
    let url = format!("http://localhost:{}/", inner.port());
    let site = Site::start(move |_| {
        let ask = format!("() => fetch('{url}', {{ keepalive: true }})");
        Reply::html(format!(
            "{BOOK}<link rel=icon href={url}><script>setInterval({ask}, 5); onpagehide = {ask}</script>"
        ))
    });
    let chosen = options().flag(format!("{NO_OUTSIDE_HOSTS}, EXCLUDE localhost"));
    let downloader = browser(chosen.tabs(1).restart_every(3)).build().unwrap();
    for _ in 0..5 {
        found(&downloader, at(&site, "/")).await;
    }
    downloader.close().await;
    assert!(inner.hits().is_empty(), "{:?}", inner.hits());
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_browser_logs_no_password_or_cookie() {
    // Alone in a process, to catch the logs of every task.
    if child_input().is_none() {
        return assert!(rerun_as_child("").status().unwrap().success());
    }
    let (log, proxy) = (crate::guards::Log::default(), http_proxy());
    tracing::subscriber::set_global_default(log.clone()).unwrap();
    let builder = browser(options()).proxy(format!("http://{LOGIN}@127.0.0.1:{}", proxy.port()));
    found(
        &builder.cookie("http://shop.test", "id=hunter2").build().unwrap(),
        request("http://shop.test/"),
    )
    .await;
    let log = log.0.lock().unwrap();
    assert!(
        log.contains("browser ready") && !log.contains("p@ss") && !log.contains("hunter2"),
        "{log}"
    );
}
