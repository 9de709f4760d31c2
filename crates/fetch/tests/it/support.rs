//! What the tests share.

use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use scraped_fetch::{
    Download, Downloader, DownloaderBuilder, Error, FetchEvent, FetchMode, Fetcher, Page, Request,
    Verdict,
};
use scraped_testkit::site::Site;
use tokio::time::Instant;

pub(crate) const BOOK: &str = "<h1>The Salt Orchard</h1><p>A tale of tides and apple trees.</p>";
const ROLE: &str = "SCRAPED_FETCH_TEST_CHILD";

/// HTTP alone, with no waits.
pub(crate) fn quick() -> DownloaderBuilder {
    Downloader::builder().mode(FetchMode::Http).rate(0.0).backoff_factor(0.0)
}

pub(crate) fn request(url: impl AsRef<str>) -> Request {
    url.as_ref().parse().unwrap()
}

pub(crate) fn at(site: &Site, path: &str) -> Request {
    request(format!("{}{path}", site.url()))
}

pub(crate) async fn found(downloader: &Downloader, request: Request) -> Page {
    match downloader.get(request).await {
        Ok(Download::Found(page)) => page,
        other => panic!("expected a page, got {other:?}"),
    }
}

pub(crate) async fn with_events(
    downloader: &Downloader,
    request: Request,
) -> (Result<Download, Error>, Vec<FetchEvent>) {
    let events = Mutex::new(Vec::new());
    let record = |event| events.lock().unwrap().push(event);
    let outcome = downloader.download(&request, Arc::new(Verdict::of), &record).await;
    (outcome, events.into_inner().unwrap())
}

#[track_caller]
pub(crate) fn assert_says(error: &Error, words: &str) {
    assert!(error.to_string().contains(words), "{words:?} is not in: {error}");
}

/// A loopback port that is ours and refuses connections, for as long as the socket lives.
pub(crate) fn closed_port() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    (socket, url)
}

/// Runs the current test again in a process of its own, where [`child_input`] gives `input`.
pub(crate) fn rerun_as_child(input: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let thread = std::thread::current();
    command.args([thread.name().unwrap(), "--exact", "--include-ignored", "--nocapture"]);
    command.env(ROLE, input).env_remove("NO_PROXY").env_remove("no_proxy").stdout(Stdio::null());
    command
}

pub(crate) fn child_input() -> Option<String> {
    std::env::var(ROLE).ok()
}

type Script = dyn Fn(&Request, usize) -> Result<Page, Error> + Send + Sync;

/// A fetcher with no sockets, for tests on the paused clock.
#[derive(Clone)]
pub(crate) struct Scripted {
    script: Arc<Script>,
    latency: std::time::Duration,
    started: Instant,
    calls: Arc<Mutex<Vec<(String, u128)>>>,
}

impl Scripted {
    /// The script is also told how many calls came before.
    pub(crate) fn new(
        script: impl Fn(&Request, usize) -> Result<Page, Error> + Send + Sync + 'static,
    ) -> Self {
        Self {
            script: Arc::new(script),
            latency: Default::default(),
            started: Instant::now(),
            calls: Arc::default(),
        }
    }

    pub(crate) fn taking(self, latency: std::time::Duration) -> Self {
        Self { latency, ..self }
    }

    pub(crate) fn builder(&self) -> DownloaderBuilder {
        Downloader::builder().fetcher(self.clone())
    }

    /// When URLs with this text were asked for, in milliseconds.
    pub(crate) fn times(&self, part: &str) -> Vec<u128> {
        let calls = self.calls.lock().unwrap();
        calls.iter().filter(|(url, _)| url.contains(part)).map(|&(_, time)| time).collect()
    }

    pub(crate) fn gaps(&self, part: &str) -> Vec<u128> {
        self.times(part).windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}

impl std::fmt::Debug for Scripted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Scripted")
    }
}

#[async_trait]
impl Fetcher for Scripted {
    async fn fetch(&self, request: &Request) -> Result<Page, Error> {
        let nth = {
            let mut calls = self.calls.lock().unwrap();
            calls.push((request.url().to_string(), self.started.elapsed().as_millis()));
            calls.len() - 1
        };
        tokio::time::sleep(self.latency).await;
        (self.script)(request, nth)
    }
}

pub(crate) fn answer(
    request: &Request,
    status: u16,
    headers: &[(&str, &str)],
) -> Result<Page, Error> {
    let headers =
        headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
    Ok(Page::new(request.url().clone(), BOOK).with_status(status).with_headers(headers.collect()))
}
