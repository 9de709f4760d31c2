//! The browser, with real Chromium.

#[cfg(target_os = "linux")]
mod lifetime;
mod like_http;
mod options;
mod pages;
mod routes;

use scraped_fetch::{BrowserOptions, DownloaderBuilder, FetchEvent, FetchMode};

use crate::support::quick;

const NO_OUTSIDE_HOSTS: &str = "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1";

/// A page that shows the text of `/title` once it has fetched it.
const SHELL: &str = "<div id=root></div><script>
    fetch('/title').then(reply => reply.text()).then(text => root.textContent = text)</script>";

fn options() -> BrowserOptions {
    BrowserOptions::new().flag(NO_OUTSIDE_HOSTS)
}

fn browser(options: BrowserOptions) -> DownloaderBuilder {
    quick().mode(FetchMode::Browser).max_retries(0).browser(options)
}

fn starts(events: &[FetchEvent]) -> usize {
    events.iter().filter(|event| matches!(event, FetchEvent::BrowserReady { .. })).count()
}
