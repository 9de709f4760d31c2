//! The browser's restarts, crashes and end.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use futures::future::join_all;
use scraped_fetch::{Download, Downloader};
use scraped_testkit::site::{Reply, Site};

use super::*;
use crate::processes::{Process, eventually, living, signal};
use crate::support::*;

/// The flag by which a test finds the browser that it started for `site`.
fn mark(site_url: &str) -> String {
    format!("--test-site={site_url}/")
}

fn marked(site_url: &str) -> Downloader {
    browser(options().flag(mark(site_url)).tabs(3)).max_retries(3).build().unwrap()
}

struct Chromium {
    id: u32,
    group: u32,
    profile: PathBuf,
}

impl Chromium {
    fn started_by(parent: u32, site: &Site) -> Self {
        let is_ours = |process: &Process| {
            process.parent == parent && process.command.contains(&mark(site.url()))
        };
        let Process { id, group, command, .. } = living().into_iter().find(is_ours).unwrap();
        let profile =
            command.split(' ').find_map(|flag| flag.strip_prefix("--user-data-dir=")).unwrap();
        let chromium = Self { id, group, profile: profile.into() };
        assert!(!chromium.is_gone());
        chromium
    }

    fn is_gone(&self) -> bool {
        let profile = self.profile.to_str().unwrap();
        !self.profile.exists()
            && !living()
                .iter()
                .any(|process| process.group == self.group || process.command.contains(profile))
    }
}

/// Fetches `count` pages at once, checks each, and tells how many browsers that took.
async fn batch(downloader: &Downloader, site: &Site, count: usize) -> usize {
    let pages = (0..count).map(async |number| {
        let (outcome, events) = with_events(downloader, at(site, &format!("/{number}"))).await;
        let own = format!("<p>/{number}</p>");
        assert!(
            matches!(&outcome, Ok(Download::Found(page)) if page.html().contains(&own)),
            "{outcome:?}"
        );
        starts(&events)
    });
    join_all(pages).await.into_iter().sum()
}

fn numbered() -> Site {
    Site::start(|hit| match (hit.path.as_str(), hit.nth) {
        ("/held" | "/5", 0) => Reply::hang(),
        (path, _) => Reply::html(format!("<p>{path}</p>")),
    })
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn tabs_are_bounded_and_restarts_lose_no_page_or_cookie() {
    let (open, peak) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let most = Arc::clone(&peak);
    let site = Site::start(move |hit| {
        most.fetch_max(open.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(300));
        open.fetch_sub(1, SeqCst);
        Reply::html(format!("<p>{}</p><script>document.cookie = 'seen=1'</script>", hit.path))
    });
    let downloader = browser(options().tabs(2).restart_every(3)).build().unwrap();
    assert_eq!(batch(&downloader, &site, 7).await, 3);
    assert!(peak.load(SeqCst) <= 2);
    assert_eq!((site.hits().len(), site.hits()[6].header("cookie")), (7, Some("seen=1")));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_browser_that_is_killed_in_mid_batch_is_replaced_and_loses_no_page() {
    let site = numbered();
    let downloader = marked(site.url());
    let kill = async {
        eventually("a page in flight", || site.count("/5") > 0).await;
        let chromium = Chromium::started_by(std::process::id(), &site);
        signal("KILL", chromium.id);
        chromium
    };
    let (browsers, killed) = tokio::join!(batch(&downloader, &site, 10), kill);
    assert_eq!(browsers, 2);
    eventually("the first browser's end", || killed.is_gone()).await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_browser_that_hangs_is_replaced() {
    let site = numbered();
    let builder = browser(options().flag(mark(site.url()))).timeout(Duration::from_secs(5));
    let downloader = builder.max_retries(3).build().unwrap();
    batch(&downloader, &site, 1).await;
    let frozen = Chromium::started_by(std::process::id(), &site);
    signal("STOP", frozen.id);
    assert_eq!(batch(&downloader, &site, 3).await, 1);
    eventually("the frozen browser's end", || frozen.is_gone()).await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn nothing_is_left_after_a_close_a_drop_or_a_panic() {
    let site = numbered();
    let downloader = marked(site.url());
    let start = async |downloader: &Downloader| {
        assert_eq!(batch(downloader, &site, 1).await, 1);
        Chromium::started_by(std::process::id(), &site)
    };
    let closed = start(&downloader).await;
    downloader.close().await;
    assert!(!closed.profile.exists());
    eventually("the end after a close", || closed.is_gone()).await;

    let dropped = start(&downloader).await;
    drop(downloader);
    eventually("the end after a drop", || dropped.is_gone()).await;

    let downloader = marked(site.url());
    let orphaned = start(&downloader).await;
    assert!(tokio::spawn(async move { panic!("holding {downloader:?}") }).await.is_err());
    eventually("the end after a panic", || orphaned.is_gone()).await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn nothing_is_left_after_ctrl_c_or_sigkill() {
    if let Some(site) = child_input() {
        found(&marked(&site), request(format!("{site}/held"))).await;
        return;
    }
    for name in ["INT", "KILL"] {
        let site = numbered();
        let mut child = rerun_as_child(site.url()).process_group(0).spawn().unwrap();
        eventually("a page in flight", || site.count("/held") > 0).await;
        let chromium = Chromium::started_by(child.id(), &site);
        // To the whole group, as a terminal sends it.
        signal(name, format_args!("-{}", child.id()));
        child.wait().unwrap();
        eventually(name, || chromium.is_gone()).await;
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_remote_browser_is_used_and_left_as_it_was() {
    let site = numbered();
    let owner = marked(site.url());
    batch(&owner, &site, 1).await;
    let profile = Chromium::started_by(std::process::id(), &site).profile;
    let address = std::fs::read_to_string(profile.join("DevToolsActivePort")).unwrap();
    let (port, path) = address.trim().split_once('\n').unwrap();

    let guest =
        browser(options().remote(format!("http://127.0.0.1:{port}"))).cookie(site.url(), "guest=1");
    let guest = guest.build().unwrap();
    batch(&guest, &site, 1).await;
    guest.close().await;
    assert_eq!(batch(&owner, &site, 1).await, 0);
    let hits = site.hits();
    assert_eq!(
        hits.iter().map(|hit| (&*hit.path, hit.header("cookie"))).collect::<Vec<_>>(),
        [("/0", None), ("/0", Some("guest=1")), ("/0", None)]
    );

    let mirrored =
        browser(options().remote(format!("ws://127.0.0.1:{port}{path}"))).mirror(site.url());
    let page = found(&mirrored.build().unwrap(), request("https://shop.test/book")).await;
    assert!(page.html().contains("<p>/shop.test/book</p>"));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_crashed_tab_loses_no_page_and_needs_no_restart() {
    let site = numbered();
    let downloader = marked(site.url());
    batch(&downloader, &site, 3).await;
    let group = Chromium::started_by(std::process::id(), &site).group;
    let crash = async {
        eventually("a page in flight", || site.count("/held") > 0).await;
        let renderers = living().into_iter().filter(|process| {
            process.group == group && process.command.contains("--type=renderer")
        });
        signal(
            "KILL",
            renderers.map(|process| process.id.to_string()).collect::<Vec<_>>().join(" "),
        );
    };
    let ((outcome, events), ()) = tokio::join!(with_events(&downloader, at(&site, "/held")), crash);
    assert!(matches!(outcome, Ok(Download::Found(_))), "{outcome:?}");
    assert_eq!(starts(&events) + batch(&downloader, &site, 3).await, 0);
}
