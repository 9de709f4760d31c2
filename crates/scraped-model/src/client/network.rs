//! The builder's settings of the network, which belong to the downloader.

use std::time::Duration;

#[cfg(feature = "browser")]
use scraped_fetch::BrowserOptions;
use scraped_fetch::{DownloaderBuilder, FetchMode, Fetcher, Middleware};

use super::ClientBuilder;

macro_rules! forward {
    ($($(#[$attribute:meta])* fn $name:ident($($argument:ident: $type:ty),*);)*) => {$(
        $(#[$attribute])*
        pub fn $name(self, $($argument: $type),*) -> Self {
            self.network(|network| network.$name($($argument),*))
        }
    )*};
}

/// The network.
impl ClientBuilder {
    pub(super) fn network(
        mut self,
        set: impl FnOnce(DownloaderBuilder) -> DownloaderBuilder,
    ) -> Self {
        self.network = set(self.network);
        self.downloader = None;
        self
    }

    forward! {
        /// Chooses between HTTP and the browser: by default HTTP, and the browser when needed.
        fn mode(mode: FetchMode);
        /// Sets up the browser.
        #[cfg(feature = "browser")]
        fn browser(options: BrowserOptions);
        /// Fetches with your own [`Fetcher`], under the usual retries and politeness.
        fn fetcher(fetcher: impl Fetcher);
        /// Wraps the HTTP fetcher in a [`Middleware`], to sign or log requests.
        fn middleware(middleware: impl Middleware);
        /// Fetches `https://HOST/PATH` from `{mirror}/HOST/PATH`, and nothing from anywhere else.
        fn mirror(url: impl Into<String>);
        /// Sends every request through an `http`, `https` or `socks5` proxy.
        fn proxy(url: impl Into<String>);
        /// Sets how long one request may take: 30 s by default.
        fn timeout(timeout: Duration);
        /// Sets how many requests may follow one that failed: 3 by default.
        fn max_retries(retries: u32);
        /// Waits `factor`ⁿ seconds, with jitter, between retries: 2 by default.
        fn backoff_factor(factor: f64);
        /// Lists statuses that are not retried.
        fn no_retry_statuses(statuses: impl IntoIterator<Item = u16>);
        /// Sets the requests a second to one host: 2 by default, and 0 for no limit.
        fn rate(per_second: f64);
        /// Obeys robots.txt and its crawl delay.
        fn obey_robots(obey: bool);
        /// Sets `User-Agent`.
        fn user_agent(user_agent: impl Into<String>);
        /// Sets `Accept-Language`, in place of each store's own language.
        fn language(language: impl Into<String>);
        /// Sets a header for every request.
        fn header(name: impl Into<String>, value: impl Into<String>);
        /// Adds a value to a header, and keeps those that it has.
        fn append_header(name: impl Into<String>, value: impl Into<String>);
        /// Adds a cookie, written as in `Set-Cookie`, as if `url` had set it.
        fn cookie(url: impl Into<String>, cookie: impl Into<String>);
        /// Lets pages and redirects lead to this host although its address is private.
        fn allow_host(host: impl Into<String>);
        /// Sets how deeply HTML may nest: 512 levels by default.
        fn max_depth(levels: usize);
        /// Sets how many redirects are followed: 10 by default.
        fn max_redirects(redirects: usize);
        /// Sets the longest `Retry-After` that is waited for: 5 minutes by default.
        fn max_retry_after(wait: Duration);
    }

    /// Sets how many requests may be open to one host, across all calls. By default that is
    /// [`concurrency`](Self::concurrency) or 16, whichever is more.
    pub fn host_concurrency(mut self, requests: usize) -> Self {
        self.host_concurrency = Some(requests);
        self.network(|network| network)
    }

    /// Sets the size of the largest page or stored value, decompressed: 32 MiB by default.
    pub fn max_bytes(mut self, bytes: usize) -> Self {
        self.stores.change_options(|options| options.max_value_bytes(bytes));
        self.network(|network| network.max_bytes(bytes))
    }
}
