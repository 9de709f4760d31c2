//! Retries, politeness and the choice of fetcher, around each request.

#[cfg(feature = "browser")]
mod browser_setup;
mod builder;
mod mode;
mod outcome;
mod plain;
mod task;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use parking_lot::Mutex;

pub use builder::DownloaderBuilder;
pub use mode::FetchMode;
use task::{DownloadTask, MayRetry};

use crate::browser::Browser;
use crate::politeness::{Hosts, PagePause, Streak};
use crate::web::HttpContext;
use crate::{
    Download, Error, FetchEvent, Fetcher, HeaderMap, Middleware, Recognise, Request, Url, Verdict,
};

/// Fetches pages, with retries and politeness, over HTTP or in a browser.
///
/// Clones are cheap, and share connections, cookies, rate limits and the browser.
#[derive(Clone)]
pub struct Downloader(Arc<Shared>);

struct Shared {
    mode: FetchMode,
    web: Arc<HttpContext>,
    custom: Option<Arc<dyn Fetcher>>,
    middleware: Vec<Arc<dyn Middleware>>,
    browser: Browser,
    render_fingerprint: String,
    hosts: Hosts,
    /// Whether any server has answered, which shows that there is a network.
    online: AtomicBool,
    downloads_begun: AtomicU64,
    /// Over all hosts.
    streak: Mutex<Streak>,
}

impl Shared {
    fn mode_for(&self, request: &Request) -> FetchMode {
        if request.is_bytes() || !request.is_plain_get() {
            FetchMode::Http
        } else if self.mode == FetchMode::Auto && request.awaited().is_some() {
            FetchMode::Browser
        } else {
            self.mode
        }
    }
}

impl Downloader {
    /// Starts from the default settings.
    pub fn builder() -> DownloaderBuilder {
        DownloaderBuilder::default()
    }

    /// Downloads a page of a site of which nothing is known, judged by [`Verdict::of`].
    ///
    /// # Errors
    ///
    /// Fails as [`download`](Self::download) does.
    pub async fn get(&self, request: impl Into<Request>) -> Result<Download, Error> {
        self.download(&request.into(), Arc::new(Verdict::of), &|_| {}).await
    }

    /// Downloads a page, judging each response by its status and by `recognise`.
    ///
    /// Dropping the future cancels the request, or closes its tab.
    ///
    /// # Errors
    ///
    /// Fails once the retries are used up, or at once if the error is not transient. Its
    /// [`kind`](Error::kind) gives the cause. A page that does not exist is not an error.
    pub async fn download(
        &self,
        request: &Request,
        recognise: Recognise,
        on_event: &(dyn Fn(FetchEvent) + Send + Sync),
    ) -> Result<Download, Error> {
        self.download_with_retry_limit(request, recognise, on_event, &|_| true).await
    }

    /// Does as [`download`](Self::download), but tells `may_retry` of each failed request, and
    /// ends with its error unless that returns `true`.
    #[doc(hidden)]
    pub async fn download_with_retry_limit(
        &self,
        request: &Request,
        recognise: Recognise,
        on_event: &(dyn Fn(FetchEvent) + Send + Sync),
        may_retry: MayRetry<'_>,
    ) -> Result<Download, Error> {
        let task = DownloadTask::new(&self.0, request, recognise, on_event, may_retry);
        // Boxed, to keep the futures of callers small.
        let outcome = Box::pin(task.run()).await;
        outcome.map_err(|error| error.with_url(request.url()))
    }

    /// The circuit breaker for the pages of this URL's host.
    #[doc(hidden)]
    pub fn page_pause(&self, url: &Url) -> PagePause {
        let max_retry_after = self.0.web.settings.limits.max_retry_after;
        PagePause { host: self.0.hosts.of(url), max_retry_after }
    }

    /// The mode in which `request` would be fetched, and a fingerprint of the browser options that
    /// affect a rendered page (load strategies, selectors, script, screenshot, viewport, locale).
    ///
    /// A cache stores both beside a page, to tell later whether that page can answer a request.
    /// Only compare the fingerprint for equality.
    pub fn way_of(&self, request: &Request) -> (FetchMode, &str) {
        (self.0.mode_for(request), &self.0.render_fingerprint)
    }

    /// Checks a request's URL against the address guard, with no request and no name lookup.
    ///
    /// # Errors
    ///
    /// Fails if the URL is not http(s), or is [untrusted](Request::untrusted) and names a private
    /// address that was not allowed.
    pub fn check_address(&self, request: &Request) -> Result<(), Error> {
        self.0.web.settings.guard.check(request, request.url()).map(drop)
    }

    /// The headers that your settings and the request give to the request's own URL. Defaults and
    /// the cookie jar are not among them.
    pub fn chosen_headers(&self, request: &Request) -> HeaderMap {
        self.0.web.settings.headers_for(request, request.url())
    }

    /// The size limit of a decompressed body.
    pub fn max_bytes(&self) -> usize {
        self.0.web.settings.limits.max_bytes
    }

    /// How deeply a page's HTML may nest.
    pub fn max_depth(&self) -> usize {
        self.0.web.settings.limits.max_depth
    }

    /// Ends the browser and waits until it is gone, then closes your own fetcher.
    ///
    /// Dropping the last clone also ends the browser, without the wait. A later download starts a
    /// new one.
    pub async fn close(&self) {
        self.0.browser.close().await;
        if let Some(custom) = &self.0.custom {
            custom.close().await;
        }
    }
}

impl fmt::Debug for Downloader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Downloader")
            .field("mode", &self.0.mode)
            .field("limits", &self.0.web.settings.limits)
            .finish_non_exhaustive()
    }
}
