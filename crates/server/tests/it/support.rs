//! A running server.

use std::net::TcpStream;
use std::time::{Duration, Instant};

use scraped_audible::{AudibleProduct, Marketplace};
use scraped_model::{Client, ClientBuilder, Clock};
use scraped_server::Server;
use scraped_testkit::http::{self, Response};
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply, Site};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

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

    #[track_caller]
    pub(crate) fn wait_for_waiting(&self, requests: usize) {
        let line = format!("scraped_server_waiting_requests {requests}\n");
        wait_until(&line, || self.get("/metrics").body.contains(&line));
    }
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
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
