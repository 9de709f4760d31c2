//! Addresses, secrets and settings that are refused.

use std::fmt::Write;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use scraped_fetch::{
    Download, Downloader, DownloaderBuilder, Error, ErrorKind, FetchEvent, Page, Request, Url,
    Verdict,
};
use scraped_testkit::site::{Reply, Site};
use tracing::instrument::WithSubscriber;
use tracing::{Event, Metadata, Subscriber, span};

use crate::support::*;

#[tokio::test]
async fn a_redirect_reaches_another_private_host_only_if_it_is_allowed() {
    let inner = Site::start(|_| Reply::html(BOOK));
    let target = format!("http://localhost:{}/", inner.port());
    let site = Site::start(move |_| Reply::redirect(302, &target));
    let error = quick().build().unwrap().get(at(&site, "/")).await.unwrap_err();
    assert_eq!(
        (error.kind(), site.hits().len(), inner.hits().len()),
        (ErrorKind::Disallowed, 1, 0)
    );
    found(&quick().allow_host("localhost").build().unwrap(), at(&site, "/")).await;
}

#[tokio::test]
async fn a_url_from_a_page_reaches_no_private_host_and_gets_no_headers() {
    let site = Site::start(|_| Reply::html(BOOK));
    let error = quick().build().unwrap().get(at(&site, "/").untrusted()).await.unwrap_err();
    assert_eq!((error.kind(), site.hits().len()), (ErrorKind::Disallowed, 0));
    let downloader = quick().allow_host("127.0.0.1").header("x-key", "1").build().unwrap();
    found(&downloader, at(&site, "/").untrusted()).await;
    assert_eq!(site.hits()[0].header("x-key"), None);
}

#[tokio::test]
async fn other_schemes_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let url = Url::from_file_path(file.path()).unwrap();
    let downloader = quick().build().unwrap();
    assert_eq!(downloader.get(url.clone()).await.unwrap_err().kind(), ErrorKind::Disallowed);
    let site = Site::start(move |_| Reply::redirect(302, url.as_str()));
    assert_eq!(downloader.get(at(&site, "/")).await.unwrap_err().kind(), ErrorKind::Disallowed);
}

#[tokio::test]
async fn credentials_and_headers_stay_with_their_origin() {
    let other = Site::start(|_| Reply::html(BOOK));
    let away = other.url().to_owned();
    let site = Site::start(move |hit| match hit.path.as_str() {
        "/" => Reply::redirect(302, format!("http://{}/next", hit.header("host").unwrap())),
        _ => Reply::redirect(302, &away),
    });
    let downloader = quick().header("x-key", "1").build().unwrap();
    let page =
        found(&downloader, request(format!("http://me:hunter2@127.0.0.1:{}/", site.port()))).await;
    let sent = |site: &Site| {
        site.hits()
            .last()
            .map(|hit| ["authorization", "x-key"].map(|name| hit.header(name).is_some()))
    };
    assert_eq!((sent(&site), sent(&other)), (Some([true; 2]), Some([false; 2])));
    assert!(!serde_json::to_string(&page).unwrap().contains("hunter2"));
}

/// Collects every log line of every level.
#[derive(Clone, Default)]
pub(crate) struct Log(pub(crate) Arc<Mutex<String>>);

impl Subscriber for Log {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }
    fn event(&self, event: &Event<'_>) {
        event.record(&mut |_: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            writeln!(self.0.lock().unwrap(), "{value:?}").unwrap();
        });
    }
    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

#[tokio::test]
async fn passwords_appear_in_no_log_error_event_or_debug_output() {
    // Alone in a process, as tracing caches which log lines are wanted across threads.
    if child_input().is_none() {
        return assert!(rerun_as_child("").status().unwrap().success());
    }
    let (_socket, refused) = closed_port();
    let secret = refused.replace("://", "://me:hunter2@");
    let base = quick().header("authorization", "hunter2").cookie(&secret, "id=hunter2");
    let log = Log::default();
    let mut shown = String::new();
    for builder in [base.clone(), base.clone().proxy(&secret), base.mirror(&secret)] {
        let downloader = builder.clone().build().unwrap();
        let (outcome, events) =
            with_events(&downloader, request(&secret)).with_subscriber(log.clone()).await;
        let error = outcome.unwrap_err();
        write!(
            shown,
            "{builder:?} {downloader:?} {:?} {events:?} {error} {error:?}",
            request(&secret)
        )
        .unwrap();
    }
    shown += &log.0.lock().unwrap();
    assert!(shown.contains("retrying") && !shown.contains("hunter2"), "{shown}");
}

#[test]
fn bad_settings_are_named_without_their_secrets() {
    let cases = [
        (quick().proxy("ftp://me:hunter2@proxy.test"), "the proxy"),
        (quick().proxy("me:hunter2@proxy.test:80"), "the proxy"),
        (quick().proxy("proxy.test:8080:me:hunter2"), "the proxy"),
        (quick().proxy("http://me:hunter2/x@proxy.test"), "the proxy"),
        (quick().mirror("127.0.0.1:8700"), "the mirror"),
        (quick().header("Authorization: hunter2", ""), "header name"),
        (quick().header("x-key", "hunter2\nx: y"), "x-key"),
        (quick().user_agent("a\0b"), "user-agent"),
        (quick().cookie("https://shop.test", "hunter2"), "name=value"),
        (quick().allow_host("a b"), "not a host"),
        (quick().rate(f64::NAN), "the rate"),
        (quick().backoff_factor(-1.0), "backoff"),
        (quick().timeout(Duration::ZERO), "timeout"),
        (quick().host_concurrency(0), "concurrency"),
    ];
    for (builder, words) in cases {
        let error = builder.clone().build().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert_says(&error, words);
        assert!(!format!("{error:?} {builder:?}").contains("hunter2"), "{error}");
    }
}

#[tokio::test]
async fn extreme_settings_overflow_nothing() {
    let site = Site::start(|_| Reply::html(BOOK).gzip());
    let builder = quick().timeout(Duration::MAX).rate(f64::MIN_POSITIVE).backoff_factor(f64::MAX);
    let builder = builder.max_bytes(usize::MAX).host_concurrency(usize::MAX).max_retries(u32::MAX);
    assert_eq!(found(&builder.build().unwrap(), at(&site, "/")).await.html(), BOOK);
}

#[test]
fn an_error_is_one_line_that_a_terminal_will_not_act_on() {
    assert_eq!(Error::new(ErrorKind::Network, "a\x1b[2J\nb").to_string(), "a [2J b");
}

#[test]
fn everything_crosses_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    fn sent(_: impl Send) {}
    shared::<(Downloader, DownloaderBuilder, Download, Error, FetchEvent, Page, Request, Verdict)>(
    );
    sent(async { quick().build().unwrap().get(request("https://shop.test/")).await });
    sent(async { quick().build().unwrap().close().await });
}
