//! Wrapping the HTTP fetcher keeps all that it does.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use scraped_fetch::{Error, ErrorKind, HeaderName, HeaderValue, Middleware, Next, Page, Request};
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

/// Signs in a header and in the query, on a request that it builds from scratch.
#[derive(Debug)]
pub(crate) struct Sign;

#[async_trait]
impl Middleware for Sign {
    async fn handle(&self, request: Request, next: Next<'_>) -> Result<Page, Error> {
        let mut url = request.url().clone();
        url.query_pairs_mut().append_pair("sig", "s3cret");
        let (name, value) = (HeaderName::from_static("x-signed"), HeaderValue::from_static("yes"));
        next.run(Request::new(url).header(name, value)).await
    }
}

#[derive(Debug, Clone, Default)]
struct Log(Arc<Mutex<Vec<String>>>);

#[async_trait]
impl Middleware for Log {
    async fn handle(&self, request: Request, next: Next<'_>) -> Result<Page, Error> {
        let url = request.url().clone();
        let page = next.run(request).await?;
        self.0.lock().unwrap().push(format!("{} {url}", page.status()));
        Ok(page)
    }
}

#[tokio::test]
async fn each_try_is_signed_and_goes_to_the_mirror_with_cookies() {
    let site = Site::start(|hit| match hit.nth {
        0 => Reply::status(500).header("set-cookie", "visit=1"),
        _ => Reply::html(BOOK).gzip(),
    });
    let log = Log::default();
    let downloader = quick().mirror(site.url()).middleware(log.clone()).middleware(Sign);
    let page = found(&downloader.build().unwrap(), request("https://shop.test/a")).await;

    assert_eq!(*log.0.lock().unwrap(), ["500 https://shop.test/a", "200 https://shop.test/a"]);
    assert_eq!(page.html(), BOOK);
    assert_eq!([page.url().as_str(), page.final_url().as_str()], ["https://shop.test/a"; 2]);
    let hit = &site.hits()[1];
    assert_eq!((&*hit.path, &*hit.query), ("/shop.test/a", "sig=s3cret"));
    assert_eq!((hit.header("x-signed"), hit.header("cookie")), (Some("yes"), Some("visit=1")));
}

#[tokio::test]
async fn a_signed_request_goes_through_the_proxy() {
    let proxy = Site::start(|_| Reply::html(BOOK));
    let downloader = quick().proxy(proxy.url()).middleware(Sign).build().unwrap();
    found(&downloader, request("http://shop.test/a")).await;
    let hit = &proxy.hits()[0];
    assert_eq!((&*hit.path, hit.header("x-signed")), ("http://shop.test/a", Some("yes")));
}

#[tokio::test]
async fn robots_txt_still_stops_a_redirect() {
    let site = Site::start(|hit| match &*hit.path {
        "/robots.txt" => Reply::bytes("text/plain", "User-agent: *\nDisallow: /private"),
        _ => Reply::redirect(302, "/private"),
    });
    let downloader = quick().obey_robots(true).middleware(Sign).build().unwrap();
    let error = downloader.get(at(&site, "/a")).await.unwrap_err();
    assert_eq!((error.kind(), site.count("/private")), (ErrorKind::Disallowed, 0));
    assert_eq!(site.hits()[0].header("x-signed"), Some("yes"));
}

#[tokio::test]
async fn an_untrusted_request_stays_untrusted() {
    #[derive(Debug)]
    struct Reroute(Request);

    #[async_trait]
    impl Middleware for Reroute {
        async fn handle(&self, _: Request, next: Next<'_>) -> Result<Page, Error> {
            next.run(self.0.clone()).await
        }
    }

    let site = Site::start(|_| Reply::html(BOOK));
    let downloader = quick().middleware(Reroute(at(&site, "/"))).build().unwrap();
    let error = downloader.get(request("https://shop.test/").untrusted()).await.unwrap_err();
    assert_eq!((error.kind(), site.hits().len()), (ErrorKind::Disallowed, 0));
}
