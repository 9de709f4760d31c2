//! A downloader's settings, as the user gives them.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use http::header::USER_AGENT;
use http::{HeaderMap, HeaderName, HeaderValue};
use scraped_util::redact;

use super::{Downloader, FetchMode, Shared};
use crate::browser::{Browser, BrowserOptions};
use crate::limits::{FOREVER, Limits};
use crate::politeness::Hosts;
use crate::web::{AddressGuard, CookieJar, HttpContext, Mirror, Proxies, Settings, parse_url};
use crate::{Error, Fetcher, Middleware, Pacer};

/// Builds a [`Downloader`]. A setting that cannot be used is reported by [`build`](Self::build).
///
/// ```
/// use std::time::Duration;
///
/// let downloader = scraped_fetch::Downloader::builder()
///     .rate(0.5)
///     .timeout(Duration::from_secs(10))
///     .language("de-DE")
///     .build()?;
/// # Ok::<(), scraped_fetch::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct DownloaderBuilder {
    mode: FetchMode,
    limits: Limits,
    mirror: Option<String>,
    proxy: Option<String>,
    user_agent: Option<String>,
    language: Option<String>,
    headers: Vec<(String, String)>,
    cookies: Vec<(String, String)>,
    allowed_hosts: Vec<String>,
    fetcher: Option<Arc<dyn Fetcher>>,
    middleware: Vec<Arc<dyn Middleware>>,
    pacer: Option<Arc<dyn Pacer>>,
    browser: Option<BrowserOptions>,
}

impl DownloaderBuilder {
    /// Chooses between HTTP and the browser. The default is [`FetchMode::Auto`].
    pub fn mode(mut self, mode: FetchMode) -> Self {
        self.mode = mode;
        self
    }

    /// Fetches `https://HOST/PATH` from `{mirror}/HOST/PATH`. Nothing goes anywhere else, not even
    /// to a proxy. Pages keep the real URLs.
    pub fn mirror(mut self, url: impl Into<String>) -> Self {
        self.mirror = Some(url.into());
        self
    }

    /// Sends requests through an `http`, `https`, `socks5` or `socks5h` proxy, whose URL may hold
    /// credentials. The default is `HTTPS_PROXY`, `HTTP_PROXY` or `ALL_PROXY`. `NO_PROXY` applies
    /// either way.
    pub fn proxy(mut self, url: impl Into<String>) -> Self {
        self.proxy = Some(url.into());
        self
    }

    /// Limits one try, with its redirects and its body. The default is 30 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = timeout.min(FOREVER);
        self
    }

    /// Sets how many tries may follow the first. The default is 3.
    pub fn max_retries(mut self, retries: u32) -> Self {
        self.limits.max_retries = retries;
        self
    }

    /// Waits about 1, `factor`, `factor`², … seconds before the retries. The default is 2. Below 1
    /// the waits start at `factor`, so 0 is no wait.
    pub fn backoff_factor(mut self, factor: f64) -> Self {
        self.limits.backoff_factor = factor;
        self
    }

    /// Fails at once on these statuses, where they would be retried.
    pub fn no_retry_statuses(mut self, statuses: impl IntoIterator<Item = u16>) -> Self {
        self.limits.no_retry_statuses.extend(statuses);
        self
    }

    /// Limits the requests a second to each host. The default is 2, and 0 is no limit. A host that
    /// refuses requests is slowed either way.
    pub fn rate(mut self, per_second: f64) -> Self {
        self.limits.rate = per_second;
        self
    }

    /// Limits the requests in flight to each host. The default is 16.
    pub fn host_concurrency(mut self, requests: usize) -> Self {
        self.limits.host_concurrency = requests;
        self
    }

    /// Obeys robots.txt and its crawl delay. The default is not to read it.
    pub fn obey_robots(mut self, obey: bool) -> Self {
        self.limits.obey_robots = obey;
        self
    }

    /// Sets `User-Agent`, for HTTP and the browser.
    pub fn user_agent(mut self, agent: impl Into<String>) -> Self {
        self.user_agent = Some(agent.into());
        self
    }

    /// Sets `Accept-Language`, in place of each request's own language.
    pub fn language(mut self, language: impl Into<String>) -> Self {
        self.language = Some(language.into());
        self
    }

    /// Sets a header. Only the origin of the URL that you ask for gets it: other origins in a
    /// redirect or a page do not, nor do [untrusted](crate::Request::untrusted) URLs.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = name.into();
        self.headers.retain(|(other, _)| !other.trim().eq_ignore_ascii_case(name.trim()));
        self.append_header(name, value)
    }

    /// As [`header`](Self::header), but keeps the values that the name already has.
    pub fn append_header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Adds a cookie as if `url` had sent it in `Set-Cookie`, such as `theme=dark; Path=/`.
    pub fn cookie(mut self, url: impl Into<String>, cookie: impl Into<String>) -> Self {
        self.cookies.push((url.into(), cookie.into()));
        self
    }

    /// Lets pages and redirects lead to this host, on any port, even if its address is private.
    pub fn allow_host(mut self, host: impl Into<String>) -> Self {
        self.allowed_hosts.push(host.into());
        self
    }

    /// Limits a body, decompressed. The default is 32 MiB.
    pub fn max_bytes(mut self, bytes: usize) -> Self {
        self.limits.max_bytes = bytes;
        self
    }

    /// Limits how deeply HTML may nest when it is parsed. The default is 512 levels.
    pub fn max_depth(mut self, levels: usize) -> Self {
        self.limits.max_depth = levels;
        self
    }

    /// Limits the redirects of one try. The default is 10.
    pub fn max_redirects(mut self, redirects: usize) -> Self {
        self.limits.max_redirects = redirects;
        self
    }

    /// Limits the wait that a site may ask for; a longer one fails the download. The default is
    /// five minutes.
    pub fn max_retry_after(mut self, wait: Duration) -> Self {
        self.limits.max_retry_after = wait.min(FOREVER);
        self
    }

    /// Fetches with your own code in place of HTTP. The mirror, the proxy, headers and cookies are
    /// then its business, and `auto` turns to the browser only if browser options are set.
    pub fn fetcher(mut self, fetcher: impl Fetcher) -> Self {
        self.fetcher = Some(Arc::new(fetcher));
        self
    }

    /// Wraps the HTTP fetcher, or your own, to sign or log requests. The first one added is the
    /// outermost.
    pub fn middleware(mut self, middleware: impl Middleware) -> Self {
        self.middleware.push(Arc::new(middleware));
        self
    }

    /// Adds a rate limit that is shared with other processes.
    pub fn pacer(mut self, pacer: impl Pacer) -> Self {
        self.pacer = Some(Arc::new(pacer));
        self
    }

    /// Sets how the browser is started and how it reads pages. [`FetchMode::Http`] ignores these
    /// options, and logs a warning that names them.
    #[cfg(feature = "browser")]
    pub fn browser(mut self, options: BrowserOptions) -> Self {
        self.browser = Some(options);
        self
    }

    /// Checks the settings. Connections and the browser start on first use.
    ///
    /// # Errors
    ///
    /// Fails if a setting, or a proxy variable that would be used, is not valid.
    pub fn build(self) -> Result<Downloader, Error> {
        check_limits(&self.limits)?;
        let web = Arc::new(HttpContext::new(self.settings()?, self.jar()?));
        let mode = match (self.mode, &self.browser) {
            (FetchMode::Auto, Some(options)) if options.applies_to_every_page() => {
                FetchMode::Browser
            }
            (FetchMode::Auto, None) if self.fetcher.is_some() => FetchMode::Http,
            (mode, _) => mode,
        };
        let browser = self.browser.unwrap_or_default();
        if mode == FetchMode::Http {
            warn_of_ignored_settings(&browser);
        }
        Ok(Downloader(Arc::new(Shared {
            mode,
            render_fingerprint: browser.render_fingerprint(),
            browser: Browser::new(browser, &web)?,
            hosts: Hosts::new(&self.limits, self.pacer),
            custom: self.fetcher,
            middleware: self.middleware,
            web,
            online: AtomicBool::new(false),
            downloads_begun: AtomicU64::new(0),
            streak: Default::default(),
        })))
    }

    fn settings(&self) -> Result<Settings, Error> {
        let mirror = self.mirror.as_deref().map(|url| parse_url("mirror", url, &["http", "https"]));
        let mirror = mirror.transpose()?.map(Mirror::new);
        let variable = |name: &str| {
            if mirror.is_some() {
                return None;
            }
            let value = std::env::var_os(name)?;
            Some(value.to_string_lossy().into_owned())
        };
        let proxies = Proxies::new(self.proxy.as_deref(), variable)?;
        let value = |name, text: &Option<String>| {
            text.as_deref().map(|text| header_value(name, text)).transpose()
        };
        let mut headers = HeaderMap::new();
        for (name, text) in &self.headers {
            let mut value = header_value(name, text)?;
            value.set_sensitive(true);
            headers
                .try_append(header_name(name)?, value)
                .map_err(|_| Error::invalid("too many headers are set"))?;
        }
        // Unlike the other headers, the user agent goes to every host.
        let agent_header = headers.get_all(USER_AGENT).iter().next_back().cloned();
        headers.remove(USER_AGENT);
        Ok(Settings {
            limits: self.limits.clone(),
            proxies: if mirror.is_some() { Proxies::default() } else { proxies },
            mirror,
            guard: AddressGuard::new(&self.allowed_hosts)?,
            user_agent: agent_header.or(value("User-Agent", &self.user_agent)?),
            language: value("Accept-Language", &self.language)?,
            headers,
        })
    }

    fn jar(&self) -> Result<CookieJar, Error> {
        let jar = CookieJar::default();
        for (url, cookie) in &self.cookies {
            let url = parse_url("cookie's site", url, &["https", "http"])?;
            jar.set(cookie, &url).map_err(|cause| {
                let site = redact::url(&url);
                Error::invalid(format!(
                    "the cookie for {site} cannot be used ({cause}); write it as name=value"
                ))
            })?;
        }
        Ok(jar)
    }
}

fn warn_of_ignored_settings(browser: &BrowserOptions) {
    let ignored = browser.changed_settings();
    if !ignored.is_empty() {
        tracing::warn!(
            "the http fetcher ignores these browser settings: {}; use the auto or browser fetcher",
            ignored.join(", ")
        );
    }
}

fn check_limits(limits: &Limits) -> Result<(), Error> {
    for (what, number) in [("rate", limits.rate), ("backoff factor", limits.backoff_factor)] {
        if !(number.is_finite() && number >= 0.0) {
            return Err(Error::invalid(format!(
                "the {what} is {number}; give a number, 0 or more"
            )));
        }
    }
    if limits.timeout.is_zero() {
        return Err(Error::invalid("the timeout is 0; give a time such as 30s"));
    }
    if limits.host_concurrency == 0 {
        return Err(Error::invalid("the concurrency for a host is 0; give 1 or more"));
    }
    Ok(())
}

fn header_name(name: &str) -> Result<HeaderName, Error> {
    name.trim().parse().map_err(|_| {
        // A whole header line may have been given as the name.
        let shown = name.trim().split([':', ' ', '=']).next().unwrap_or_default();
        Error::invalid(format!("the header name that starts with {shown:?} is not valid; use letters, digits and dashes"))
    })
}

fn header_value(name: &str, text: &str) -> Result<HeaderValue, Error> {
    let name = header_name(name)?;
    text.trim().parse().map_err(|_| {
        Error::invalid(format!("the value of the header {name} has a control character; remove it"))
    })
}

impl fmt::Debug for DownloaderBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DownloaderBuilder")
            .field("mode", &self.mode)
            .field("limits", &self.limits)
            .field("mirror", &self.mirror.as_deref().map(redact::address))
            .field("proxy", &self.proxy.as_deref().map(redact::address))
            .field("browser", &self.browser)
            .finish_non_exhaustive()
    }
}
