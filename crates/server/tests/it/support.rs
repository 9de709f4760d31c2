//! A running server.

use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use scraped_audible::{AudibleProduct, Marketplace};
use scraped_fetch::{BrowserOptions, Download, Downloader, Request};
use scraped_model::{Client, ClientBuilder, Clock};
use scraped_server::Server;
use scraped_store::{self as store, Entry, Listing, MemoryStore, Store};
use scraped_testkit::http::{self, Response};
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply, Site};
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

/// Only a test that is failing anyway waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) const BOOK: &str = "/v1/product/B0SALTASH1";

pub(crate) struct Running {
    pub(crate) address: String,
    pub(crate) site: Site,
    pub(crate) client: Client,
    pub(crate) clock: Clock,
    pub(crate) runtime: Runtime,
}

impl Running {
    pub(crate) fn new() -> Self {
        Self::with_site(shop::reply)
    }

    pub(crate) fn with_site(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Self {
        Self::start(script, |client| client, |server| server)
    }

    pub(crate) fn start(
        script: impl Fn(&Hit) -> Reply + Send + Sync + 'static,
        client: impl FnOnce(ClientBuilder) -> ClientBuilder,
        server: impl FnOnce(Server) -> Server,
    ) -> Self {
        let (site, clock, runtime) =
            (Site::start(script), Clock::default(), Runtime::new().unwrap());
        let builder = Client::builder().cache("memory:").mirror(site.url()).clock(clock.clone());
        let client = runtime.block_on(client(builder.rate(0.0).max_retries(0)).build()).unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap().to_string();
        runtime.spawn(server(products(&client)).serve(listener, std::future::pending()));
        Self { address, site, client, clock, runtime }
    }

    pub(crate) fn get(&self, path: &str) -> Response {
        http::get(&self.address, path, &[])
    }

    pub(crate) fn get_with(&self, path: &str, header: &str) -> Response {
        http::get(&self.address, path, &[header])
    }

    /// Sends a request and leaves its answer unread.
    pub(crate) fn begin(&self, path: &str) -> TcpStream {
        http::send(&self.address, &format!("GET {path}"), &[], "")
    }

    pub(crate) fn post(&self, path: &str, body: &str) -> Response {
        Response::read(http::send(&self.address, &format!("POST {path}"), &[], body))
    }

    /// Loads a page in Chromium, and gives the value of a script.
    pub(crate) fn in_chromium(&self, url: &str, width: u32, script: &str) -> Value {
        let options = BrowserOptions::new().load_media(true).viewport(width, 900).script(script);
        let options = options.flag("--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1");
        let builder = Downloader::builder().rate(0.0).max_retries(0).timeout(2 * PATIENCE);
        self.runtime.block_on(async {
            let downloader = builder.browser(options).build().unwrap();
            let download = downloader.get(url.parse::<Request>().unwrap()).await;
            downloader.close().await;
            let Ok(Download::Found(page)) = download else { panic!("{download:?}") };
            page.script_result().unwrap().clone()
        })
    }

    /// Runs the body of a function, [`with_helpers`], on the status page.
    pub(crate) fn on_status_page(&self, body: &str) -> Value {
        self.in_chromium(&format!("http://{}/", self.address), 1280, &with_helpers(body))
    }

    #[track_caller]
    pub(crate) fn wait_for_waiting(&self, requests: usize) {
        let line = format!("scraped_server_waiting_requests {requests}\n");
        wait_until(&line, || self.get("/metrics").body.contains(&line));
    }
}

/// Makes a script of the body of an async function, which may call `text`, `sleep` and `until`.
pub(crate) fn with_helpers(body: &str) -> String {
    let patience_ms = PATIENCE.as_millis();
    format!(
        "async () => {{
            const text = selector => document.querySelector(selector)?.innerText ?? null;
            const sleep = ms => new Promise(done => setTimeout(done, ms));
            const until = async isSo => {{
                const deadline = Date.now() + {patience_ms};
                while (!isSo()) {{
                    if (Date.now() > deadline) throw new Error(`${{isSo}} in ${{text('body')}}`);
                    await sleep(50);
                }}
            }};
            {body}
        }}"
    )
}

pub(crate) fn products(client: &Client) -> Server {
    Server::new(client).audible().model_with::<AudibleProduct>("product", |id, tld| {
        AudibleProduct::parse_input(
            id,
            tld.map(str::parse::<Marketplace>).transpose()?.unwrap_or_default(),
        )
    })
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A store in memory that refuses reads or writes while it is told to.
#[derive(Debug, Default)]
pub(crate) struct FaultyStore {
    pub(crate) refuses_reads: AtomicBool,
    pub(crate) refuses_writes: AtomicBool,
    /// The key of every write that it took.
    pub(crate) written: Mutex<Vec<String>>,
    pub(crate) entries: Arc<MemoryStore>,
}

fn refuse_if(is_refused: &AtomicBool) -> Result<(), store::Error> {
    if is_refused.load(SeqCst) {
        return Err(store::Error::new(store::ErrorKind::Denied, "access is denied"));
    }
    Ok(())
}

#[store::async_trait]
impl Store for FaultyStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, store::Error> {
        refuse_if(&self.refuses_reads)?;
        self.entries.get(key).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), store::Error> {
        refuse_if(&self.refuses_writes)?;
        self.written.lock().push(key.to_owned());
        self.entries.put(key, entry).await
    }

    async fn delete(&self, key: &str) -> Result<(), store::Error> {
        refuse_if(&self.refuses_writes)?;
        self.entries.delete(key).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, store::Error> {
        refuse_if(&self.refuses_reads)?;
        self.entries.list(prefix, cursor).await
    }
}
