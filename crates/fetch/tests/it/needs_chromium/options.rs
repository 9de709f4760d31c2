//! Each option has its effect.

use std::time::Duration;

use scraped_fetch::{ErrorKind, LoadStrategy};
use scraped_testkit::site::{Reply, Site};
use serde_json::json;

use super::*;
use crate::support::*;

fn page_of(html: String) -> Site {
    Site::start(move |hit| match hit.path.as_str() {
        "/" => Reply::html(html.clone()),
        "/hang" => Reply::hang(),
        "/slow" => Reply::html("slow data").delay(Duration::from_millis(700)),
        _ => Reply::status(404),
    })
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn strategies_are_tried_in_order() {
    let site = page_of(format!("{BOOK}<script>fetch('/hang')</script>"));
    let idle = options().network_idle_timeout(Duration::from_millis(900));
    let chosen = idle.clone().load_strategies([
        LoadStrategy::NetworkIdle,
        LoadStrategy::Load,
        LoadStrategy::DomContentLoaded,
    ]);
    let downloader = browser(chosen).mode(FetchMode::Auto).build().unwrap();
    let (outcome, events) = with_events(&downloader, at(&site, "/")).await;
    let tried = events.iter().filter_map(|event| match event {
        FetchEvent::LoadingStrategy { strategy, timeout, .. } => {
            Some((*strategy, timeout.as_millis()))
        }
        _ => None,
    });
    assert_eq!(tried.collect::<Vec<_>>(), [("networkidle", 900), ("load", 30_000)], "{outcome:?}");
    assert!(outcome.is_ok());

    let only_idle = browser(idle.load_strategies([LoadStrategy::NetworkIdle])).build().unwrap();
    assert_says(&only_idle.get(at(&site, "/")).await.unwrap_err(), "waiting for networkidle");
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn load_and_networkidle_wait_for_what_they_name() {
    for (strategy, markup) in [
        (
            LoadStrategy::Load,
            "<iframe src=/slow onload=\"document.body.append('DO' + 'NE')\"></iframe>",
        ),
        (
            LoadStrategy::NetworkIdle,
            "<script>fetch('/slow').then(r => r.text()).then(() => document.body.append('DO' + 'NE'))</script>",
        ),
    ] {
        let site = page_of(format!("{BOOK}{markup}"));
        let chosen =
            options().load_strategies([strategy]).network_idle_timeout(Duration::from_secs(30));
        assert!(
            found(&browser(chosen).build().unwrap(), at(&site, "/")).await.html().contains("DONE"),
            "{strategy}"
        );
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn selectors_are_waited_for() {
    let site = page_of(format!(
        "{BOOK}<script>setTimeout(() => document.body.append(new Option('4 stars')), 900)</script>"
    ));
    let waiting_for =
        |selector: &str| browser(options().wait_for_selector("h1").wait_for_selector(selector));
    let downloader = waiting_for("option").build().unwrap();
    assert!(found(&downloader, at(&site, "/")).await.html().contains("<option>4 stars"));
    assert!(matches!(
        downloader.get(at(&site, "/gone")).await,
        Ok(scraped_fetch::Download::NotFound(_))
    ));

    let never = waiting_for("#never").timeout(Duration::from_secs(5)).build().unwrap();
    let error = never.get(at(&site, "/")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Timeout);
    assert_says(&error, "the selector \"#never\"");
    let error = waiting_for("p[").build().unwrap().get(at(&site, "/")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_script_runs_with_the_settings_and_before_the_page_is_read() {
    let site =
        Site::start(|_| Reply::html(BOOK).header("content-security-policy", "script-src 'none'"));
    let script = "async () => { document.querySelector('h1').remove();
        return [innerWidth, innerHeight, navigator.userAgent, navigator.language, (1.5).toLocaleString(), document.cookie] }";
    let chosen = options().script(script).viewport(640, 480).locale("de-DE").screenshot(true);
    let builder = browser(chosen)
        .user_agent("shelfbot/1")
        .header("x-key", "1")
        .cookie(site.url(), "theme=dark");
    let page = found(&builder.build().unwrap(), at(&site, "/").language("fr")).await;
    assert_eq!(
        page.script_result(),
        Some(&json!([640, 480, "shelfbot/1", "de-DE", "1,5", "theme=dark"]))
    );
    assert!(!page.html().contains("<h1>"));
    let png = page.screenshot().unwrap();
    assert_eq!((&png[1..4], &png[16..20]), (&b"PNG"[..], &640_u32.to_be_bytes()[..]));
    let hit = &site.hits()[0];
    let sent = ["user-agent", "x-key", "cookie", "accept-language"].map(|name| hit.header(name));
    assert_eq!(sent, ["shelfbot/1", "1", "theme=dark", "fr"].map(Some));
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_script_that_throws_fails_the_page() {
    let site = page_of(BOOK.to_owned());
    let error = browser(options().script("nothing.here"))
        .build()
        .unwrap()
        .get(at(&site, "/"))
        .await
        .unwrap_err();
    assert_eq!((error.kind(), error.is_transient()), (ErrorKind::Browser, false));
    assert_says(&error, "nothing is not defined");
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn media_are_loaded_only_on_request() {
    for load in [false, true] {
        let site = page_of(format!(
            "<style>@font-face {{ font-family: f; src: url(/m/font) }} h1 {{ font-family: f }}</style>\
             {BOOK}<img src=/m/image><audio src=/m/sound preload=auto></audio>"
        ));
        let chosen = options().load_media(load).load_strategies([LoadStrategy::NetworkIdle]);
        let downloader =
            browser(chosen.network_idle_timeout(Duration::from_secs(30))).build().unwrap();
        found(&downloader, at(&site, "/")).await;
        assert_eq!(["/m/font", "/m/image", "/m/sound"].map(|path| site.count(path) > 0), [load; 3]);
    }
}

#[test]
fn bad_options_are_refused_without_their_secrets() {
    for bad in [
        options().tabs(0),
        options().viewport(0, 600),
        options().remote("ftp://host/?token=hunter2"),
    ] {
        let error = browser(bad.clone()).build().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(!format!("{error} {bad:?}").contains("hunter2"), "{error}");
    }
    assert_eq!(" NetworkIdle".parse::<LoadStrategy>().unwrap(), LoadStrategy::NetworkIdle);
    assert_says(
        &"idle".parse::<LoadStrategy>().unwrap_err(),
        "use load, networkidle or domcontentloaded",
    );
}

#[tokio::test]
#[ignore = "needs Chromium"]
#[cfg(target_os = "linux")]
async fn a_visible_window_with_no_display_fails_in_chromiums_words() {
    if child_input().is_none() {
        let mut child = rerun_as_child("");
        return assert!(
            child.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").status().unwrap().success()
        );
    }
    let site = page_of(BOOK.to_owned());
    let error =
        browser(options().visible(true)).build().unwrap().get(at(&site, "/")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Browser);
    assert_says(&error, "$DISPLAY");
}
