//! How the browser is started and how it reads pages.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use scraped_util::redact;

use super::BrowserKind;
use crate::limits::FOREVER;
use crate::web::parse_url;
use crate::{Error, defaults};

/// When a page counts as loaded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LoadStrategy {
    /// The markup is parsed and its deferred scripts have run.
    DomContentLoaded,
    /// The page's `load` event has fired.
    Load,
    /// The markup is parsed and no request has been in flight for half a second.
    NetworkIdle,
}

impl LoadStrategy {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::DomContentLoaded => "domcontentloaded",
            Self::Load => "load",
            Self::NetworkIdle => "networkidle",
        }
    }
}

impl FromStr for LoadStrategy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        [Self::DomContentLoaded, Self::Load, Self::NetworkIdle]
            .into_iter()
            .find(|strategy| strategy.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| {
                Error::invalid(format!(
                    "{text:?} is not a load strategy; use load, networkidle or domcontentloaded"
                ))
            })
    }
}

impl fmt::Display for LoadStrategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The browser's own settings.
///
/// The user agent, language, headers, cookies, proxy, mirror and timeout are set on the
/// [`DownloaderBuilder`](crate::DownloaderBuilder), and hold for HTTP and the browser alike.
/// Load strategies, selectors, a script or a screenshot make `auto` use the browser for every
/// document.
///
/// ```
/// use scraped_fetch::{BrowserOptions, Downloader, LoadStrategy};
///
/// let options = BrowserOptions::new()
///     .load_strategies([LoadStrategy::NetworkIdle, LoadStrategy::Load])
///     .wait_for_selector("#reviews li")
///     .script("document.querySelectorAll('#reviews li').length");
/// let downloader = Downloader::builder().browser(options).build()?;
/// # Ok::<(), scraped_fetch::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct BrowserOptions {
    pub(super) kind: BrowserKind,
    pub(super) executable: Option<PathBuf>,
    pub(super) remote: Option<String>,
    pub(super) flags: Vec<String>,
    pub(super) visible: bool,
    pub(super) tabs: usize,
    pub(super) restart_every: usize,
    pub(super) strategies: Vec<LoadStrategy>,
    pub(super) network_idle_timeout: Duration,
    pub(super) challenge_timeout: Duration,
    pub(super) selectors: Vec<String>,
    pub(super) script: Option<String>,
    pub(super) screenshot: bool,
    pub(super) load_media: bool,
    pub(super) viewport: (u32, u32),
    pub(super) locale: Option<String>,
}

impl Default for BrowserOptions {
    fn default() -> Self {
        Self {
            kind: BrowserKind::Chromium,
            executable: None,
            remote: None,
            flags: Vec::new(),
            visible: false,
            tabs: 5,
            restart_every: defaults::RESTART_EVERY,
            strategies: Vec::new(),
            network_idle_timeout: defaults::NETWORK_IDLE_TIMEOUT,
            challenge_timeout: defaults::CHALLENGE_TIMEOUT,
            selectors: Vec::new(),
            script: None,
            screenshot: false,
            load_media: false,
            viewport: defaults::VIEWPORT,
            locale: None,
        }
    }
}

impl BrowserOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the browser. The default is Chromium. The others refuse [`remote`](Self::remote)
    /// and [`locale`](Self::locale), and start one process for each tab.
    pub fn kind(mut self, kind: BrowserKind) -> Self {
        self.kind = kind;
        self
    }

    /// Starts this executable, instead of searching for one.
    pub fn executable(mut self, path: impl Into<PathBuf>) -> Self {
        self.executable = Some(path.into());
        self
    }

    /// Uses a browser that is already running, by its DevTools URL: `http://host:9222` or
    /// `ws://host:9222/devtools/browser/…`. It is left running, with none of our tabs or cookies.
    pub fn remote(mut self, url: impl Into<String>) -> Self {
        self.remote = Some(url.into());
        self
    }

    /// Adds a command-line flag, with or without its dashes.
    pub fn flag(mut self, flag: impl Into<String>) -> Self {
        self.flags.push(format!("--{}", flag.into().trim().trim_start_matches('-')));
        self
    }

    /// Shows the browser's window.
    pub fn visible(mut self, visible: bool) -> Self {
        self.visible = visible;
        self
    }

    /// Limits the tabs that are open at once. The default is 5.
    pub fn tabs(mut self, tabs: usize) -> Self {
        self.tabs = tabs;
        self
    }

    /// Restarts the browser after this many pages, to get its memory back. Cookies are kept. The
    /// default is 200, and 0 is never.
    pub fn restart_every(mut self, pages: usize) -> Self {
        self.restart_every = pages;
        self
    }

    /// Waits for each strategy in turn until one is met in its time. The default is
    /// [`DomContentLoaded`](LoadStrategy::DomContentLoaded) alone.
    pub fn load_strategies(mut self, strategies: impl IntoIterator<Item = LoadStrategy>) -> Self {
        self.strategies = strategies.into_iter().collect();
        self
    }

    /// Limits the wait for [`NetworkIdle`](LoadStrategy::NetworkIdle), and for scripts to fill an
    /// empty page. The default is 3 s. The other strategies have the downloader's timeout.
    pub fn network_idle_timeout(mut self, timeout: Duration) -> Self {
        self.network_idle_timeout = timeout.min(FOREVER);
        self
    }

    /// Limits the wait for a script challenge to clear. The default is 10 s.
    pub fn challenge_timeout(mut self, timeout: Duration) -> Self {
        self.challenge_timeout = timeout.min(FOREVER);
        self
    }

    /// Adds a CSS selector that must match before the page is read. One that never does is a
    /// timeout.
    pub fn wait_for_selector(mut self, selector: impl Into<String>) -> Self {
        self.selectors.push(selector.into());
        self
    }

    /// Runs JavaScript before the page is read. Its last value is the page's
    /// [`script_result`](crate::Page::script_result); a function is called and a promise awaited.
    pub fn script(mut self, source: impl Into<String>) -> Self {
        self.script = Some(source.into());
        self
    }

    /// Takes a PNG of the viewport, as the page's [`screenshot`](crate::Page::screenshot).
    pub fn screenshot(mut self, take: bool) -> Self {
        self.screenshot = take;
        self
    }

    /// Loads images, audio, video and fonts, which are left out by default.
    pub fn load_media(mut self, load: bool) -> Self {
        self.load_media = load;
        self
    }

    /// Sets the viewport in CSS pixels. The default is 1280 by 720.
    pub fn viewport(mut self, width: u32, height: u32) -> Self {
        self.viewport = (width, height);
        self
    }

    /// Sets the locale that scripts see, such as `de-DE`.
    pub fn locale(mut self, locale: impl Into<String>) -> Self {
        self.locale = Some(locale.into());
        self
    }

    pub(crate) fn applies_to_every_page(&self) -> bool {
        !self.strategies.is_empty()
            || !self.selectors.is_empty()
            || self.script.is_some()
            || self.screenshot
    }

    /// The settings that differ from their defaults, by name. Their values may hold secrets.
    pub(crate) fn changed_settings(&self) -> Vec<&'static str> {
        let default = Self::default();
        let settings = [
            ("browser kind", self.kind != default.kind),
            ("browser path", self.executable.is_some()),
            ("browser URL", self.remote.is_some()),
            ("browser flags", !self.flags.is_empty()),
            ("visible", self.visible),
            ("tabs", self.tabs != default.tabs),
            ("restart every", self.restart_every != default.restart_every),
            ("load strategy", !self.strategies.is_empty()),
            ("network idle timeout", self.network_idle_timeout != default.network_idle_timeout),
            ("challenge timeout", self.challenge_timeout != default.challenge_timeout),
            ("wait for", !self.selectors.is_empty()),
            ("script", self.script.is_some()),
            ("screenshot", self.screenshot),
            ("load media", self.load_media),
            ("viewport", self.viewport != default.viewport),
            ("locale", self.locale.is_some()),
        ];
        settings.into_iter().filter_map(|(name, is_changed)| is_changed.then_some(name)).collect()
    }

    /// The options that decide what a page holds once it is read.
    pub(crate) fn render_fingerprint(&self) -> String {
        let strategies: Vec<_> = self.strategies.iter().map(|strategy| strategy.name()).collect();
        let Self { selectors, script, screenshot, viewport, locale, .. } = self;
        let options =
            serde_json::json!([strategies, selectors, script, screenshot, viewport, locale]);
        match self.kind {
            // Stored pages carry this form.
            BrowserKind::Chromium => options.to_string(),
            other => format!("{options}{other}"),
        }
    }

    pub(super) fn remote_url(&self) -> Result<Option<url::Url>, Error> {
        self.remote
            .as_deref()
            .map(|text| parse_url("remote browser", text, &["ws", "http"]))
            .transpose()
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let (width, height) = self.viewport;
        if self.tabs == 0 {
            return Err(Error::invalid("the browser has 0 tabs; give 1 or more"));
        }
        if ![width, height].iter().all(|side| (1..=MAX_VIEWPORT).contains(side)) {
            let problem =
                format!("the viewport is {width}x{height}; give sides from 1 to {MAX_VIEWPORT}");
            return Err(Error::invalid(problem));
        }
        self.remote_url().map(drop)
    }
}

const MAX_VIEWPORT: u32 = 16_384;

impl fmt::Debug for BrowserOptions {
    // Flags and scripts may hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BrowserOptions")
            .field("kind", &self.kind)
            .field("executable", &self.executable)
            .field("remote", &self.remote.as_deref().map(redact::address))
            .field("tabs", &self.tabs)
            .field("restart_every", &self.restart_every)
            .field("strategies", &self.strategies)
            .field("selectors", &self.selectors)
            .finish_non_exhaustive()
    }
}
