//! Real Firefox and WebKit. The mirror takes every request, so none can leave loopback.

use std::collections::BTreeSet;
use std::time::Duration;

use scraped_fetch::{
    BrowserKind, BrowserOptions, Download, DownloaderBuilder, ErrorKind, FetchMode,
};
use scraped_testkit::site::{Hit, Reply, Site};
use serde_json::json;

use crate::processes::{Process, eventually, living, signal};
use crate::support::*;

const APP: &str = "<div id=root></div><img src=/cover.png><script>alert('Hello');
    fetch('/title').then(reply => reply.text()).then(text => {
      history.pushState(null, '', '/pushed');
      root.innerHTML = `<h1>${text}</h1>`;
    })</script>";

fn shop(hit: &Hit) -> Reply {
    match hit.path.trim_start_matches("/shop.test") {
        "/app" => Reply::html(APP).gzip().header("x-shelf", "7"),
        "/title" => Reply::html("The Salt Orchard"),
        "/old" => Reply::redirect(301, "/moving"),
        "/moving" => Reply::html("<script>location = '/book'</script>"),
        "/book" => Reply::html(BOOK),
        "/loop" => Reply::redirect(302, "/loop"),
        "/inside" => Reply::redirect(302, "http://localhost/"),
        "/peek" => Reply::html(format!("{BOOK}<script src=http://localhost/x.js></script>")),
        "/cookies" => Reply::html(format!("{BOOK}<script>document.cookie = 'script=3'</script>"))
            .header("set-cookie", "site=2"),
        "/file" => Reply::bytes("application/pdf", "%PDF-1.7"),
        "/login" => Reply::status(401).header("www-authenticate", "Basic realm=shop"),
        "/broken" => Reply::html("<h1>Oops</h1>").with_status(500),
        "/hang" => Reply::hang(),
        _ => Reply::status(404),
    }
}

fn through(mirror: &str, options: BrowserOptions) -> DownloaderBuilder {
    quick().mode(FetchMode::Browser).max_retries(0).mirror(mirror).browser(options)
}

fn page_at(path: &str) -> scraped_fetch::Request {
    request(format!("https://shop.test{path}"))
}

async fn a_page_that_scripts_build_is_read(kind: BrowserKind) {
    let site = Site::start(shop);
    let options = BrowserOptions::new()
        .kind(kind)
        .viewport(900, 600)
        .screenshot(true)
        .wait_for_selector("#root h1");
    let options = options.script("async () => [innerWidth, innerHeight, navigator.userAgent]");
    let downloader =
        through(site.url(), options).user_agent("Reader/1").header("x-key", "k").build().unwrap();
    let page = found(&downloader, page_at("/app")).await;
    assert!(page.html().contains("<h1>The Salt Orchard</h1>"), "{}", page.html());
    assert_eq!((page.final_url().path(), page.status()), ("/app", 200));
    assert_eq!(page.headers()["x-shelf"], "7");
    assert_eq!(page.script_result(), Some(&json!([900, 600, "Reader/1"])));
    assert!(page.screenshot().unwrap().starts_with(b"\x89PNG"));
    downloader.close().await;

    // No image, and nothing of the browser's own.
    let paths: Vec<_> = site.hits().into_iter().map(|hit| hit.path).collect();
    assert_eq!(paths, ["/shop.test/app", "/shop.test/title"]);
    assert!(site.hits().iter().all(|hit| hit.header("x-key") == Some("k")));
}

async fn outcomes_and_guards_are_those_of_http(kind: BrowserKind) {
    let site = Site::start(shop);
    let downloader =
        through(site.url(), BrowserOptions::new().kind(kind)).max_redirects(3).build().unwrap();
    let page = found(&downloader, page_at("/old")).await;
    let steps: Vec<_> =
        page.redirects().iter().map(|step| (step.url.path(), step.status)).collect();
    assert_eq!((page.final_url().path(), steps), ("/book", vec![("/old", 301), ("/moving", 200)]));

    assert!(matches!(downloader.get(page_at("/gone")).await, Ok(Download::NotFound(_))));
    assert_eq!(found(&downloader, page_at("/file")).await.bytes(), "%PDF-1.7");
    found(&downloader, page_at("/peek")).await;
    for (path, expected) in [
        ("/broken", ErrorKind::Server),
        ("/login", ErrorKind::Blocked),
        ("/loop", ErrorKind::WrongPage),
        ("/inside", ErrorKind::Disallowed),
    ] {
        let error = downloader.get(page_at(path)).await.unwrap_err();
        assert_eq!(error.kind(), expected, "{error}");
    }
    let error = downloader.get(page_at("/book").max_bytes(10)).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
    downloader.close().await;
    let hosts: BTreeSet<_> =
        site.hits().iter().map(|hit| hit.path.split('/').nth(1).unwrap().to_owned()).collect();
    assert_eq!(hosts, ["shop.test".to_owned()].into());
}

async fn cookies_are_shared_with_http(kind: BrowserKind) {
    let site = Site::start(shop);
    let options = BrowserOptions::new().kind(kind).script("document.cookie.split('; ').sort()");
    let downloader =
        through(site.url(), options).cookie("https://shop.test", "user=1").build().unwrap();
    let page = found(&downloader, page_at("/cookies")).await;
    assert_eq!(page.script_result(), Some(&json!(["script=3", "site=2", "user=1"])));
    found(&downloader, page_at("/file").bytes()).await;
    let sent: Vec<_> =
        site.hits().iter().map(|hit| hit.header("cookie").unwrap().to_owned()).collect();
    assert_eq!(sent, ["user=1", "user=1; site=2; script=3"]);
    downloader.close().await;
}

/// The processes that have `variable` in their environment, which children inherit.
fn marked(variable: &str) -> Vec<Process> {
    let has_mark = |process: &Process| {
        let environment =
            std::fs::read(format!("/proc/{}/environ", process.id)).unwrap_or_default();
        environment.split(|&byte| byte == 0).any(|it| it == variable.as_bytes())
    };
    living().into_iter().filter(has_mark).collect()
}

async fn nothing_is_left_after_a_kill(kind: BrowserKind) {
    if let Some(mirror) = child_input() {
        let downloader =
            through(&mirror, BrowserOptions::new().kind(kind)).timeout(Duration::from_secs(120));
        return drop(downloader.build().unwrap().get(page_at("/hang")).await);
    }
    let (site, folder) = (Site::start(shop), tempfile::tempdir().unwrap());
    let mark = format!("TEST_SITE={}", site.url());
    let mut child = rerun_as_child(site.url())
        .env("TEST_SITE", site.url())
        .env("TMPDIR", folder.path())
        .spawn()
        .unwrap();
    eventually("the page is requested", || site.count("/hang") == 1).await;
    assert!(marked(&mark).len() > 4);
    signal("KILL", child.id());
    child.wait().unwrap();
    eventually("its processes end", || marked(&mark).is_empty()).await;
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

macro_rules! in_browser {
    ($module:ident, $kind:ident, $reason:literal) => {
        in_browser!($module, $kind, $reason:
            a_page_that_scripts_build_is_read
            outcomes_and_guards_are_those_of_http
            cookies_are_shared_with_http
            nothing_is_left_after_a_kill
        );
    };
    ($module:ident, $kind:ident, $reason:literal: $($test:ident)*) => {
        mod $module {$(
            #[tokio::test]
            #[ignore = $reason]
            async fn $test() {
                super::$test(super::BrowserKind::$kind).await;
            }
        )*}
    };
}

in_browser!(needs_firefox, Firefox, "needs Firefox");
in_browser!(needs_webkit, WebKit, "needs WebKit");

#[test]
fn an_option_that_webdriver_lacks_is_refused_by_name() {
    let firefox = || BrowserOptions::new().kind(BrowserKind::Firefox);
    for (options, name) in [
        (firefox().locale("de-DE"), "the locale"),
        (firefox().remote("http://127.0.0.1:1"), "a remote browser"),
    ] {
        assert_says(
            &quick().browser(options).build().unwrap_err(),
            &format!("{name} is not supported with firefox"),
        );
    }
}
