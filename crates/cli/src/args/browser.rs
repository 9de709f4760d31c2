//! The options of the browser.

use std::path::PathBuf;
use std::time::Duration;

use scraped::defaults;
use scraped::fetch::{BrowserKind, BrowserOptions, LoadStrategy};

use super::values::with_default;
use super::{Apply, values};

#[derive(clap::Args)]
#[command(next_help_heading = "Browser")]
pub(crate) struct BrowserFlags {
    /// The browser for pages that need one; firefox and webkit need their WebDriver on PATH
    #[arg(long, value_name = "chromium|firefox|webkit", default_value_t, hide_short_help = true)]
    browser: BrowserKind,
    /// The browser's executable [default: found automatically; see `browser check`]
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    browser_path: Option<PathBuf>,
    /// Use a browser that is already running, by its DevTools URL
    #[arg(long, value_name = "URL", hide_short_help = true)]
    browser_url: Option<String>,
    /// A flag for the browser's command line
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true, hide_short_help = true)]
    browser_flag: Vec<String>,
    /// Show the browser's window
    #[arg(long, hide_short_help = true)]
    visible: bool,
    /// Tabs open at once [default: --concurrency, and at most 16]
    #[arg(long, value_name = "N", value_parser = values::at_least_one, hide_short_help = true)]
    tabs: Option<usize>,
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(help = with_default("Restart the browser after this many pages; 0 is never", defaults::RESTART_EVERY))]
    restart_every: Option<usize>,
    /// When a page counts as loaded: load, networkidle or domcontentloaded, tried in this order
    #[arg(long, value_name = "STRATEGY", value_delimiter = ',', hide_short_help = true)]
    load_strategy: Vec<LoadStrategy>,
    #[arg(long, value_name = "TIME", value_parser = values::duration, hide_short_help = true)]
    #[arg(help = with_default("How long to wait for networkidle", values::in_largest_unit(defaults::NETWORK_IDLE_TIMEOUT)))]
    network_idle_timeout: Option<Duration>,
    #[arg(long, value_name = "TIME", value_parser = values::duration, hide_short_help = true)]
    #[arg(help = with_default("How long to wait for a script challenge to clear", values::in_largest_unit(defaults::CHALLENGE_TIMEOUT)))]
    challenge_timeout: Option<Duration>,
    /// A CSS selector that must match before the page is read
    #[arg(long, value_name = "SELECTOR", hide_short_help = true)]
    wait_for: Vec<String>,
    /// JavaScript to run before the page is read
    #[arg(long, value_name = "SOURCE", hide_short_help = true)]
    pub(crate) script: Option<String>,
    /// Load images, audio, video and fonts
    #[arg(long, hide_short_help = true)]
    load_media: bool,
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = values::viewport, hide_short_help = true)]
    #[arg(help = with_default("The viewport in CSS pixels", format!("{}x{}", defaults::VIEWPORT.0, defaults::VIEWPORT.1)))]
    viewport: Option<(u32, u32)>,
    /// The locale that scripts see, such as de-DE
    #[arg(long, value_name = "LOCALE", hide_short_help = true)]
    locale: Option<String>,
    #[arg(skip)]
    pub(crate) screenshot: bool,
}

impl BrowserFlags {
    /// `concurrency` is `None` if no browser will be used, so that only given options are set.
    pub(super) fn options(&self, concurrency: Option<usize>) -> BrowserOptions {
        let tabs = self.tabs.or(concurrency.map(|items| items.min(16)));
        BrowserOptions::new()
            .kind(self.browser)
            .apply(self.browser_path.as_ref(), BrowserOptions::executable)
            .apply(self.browser_url.as_ref(), BrowserOptions::remote)
            .apply(&self.browser_flag, BrowserOptions::flag)
            .apply(self.restart_every, BrowserOptions::restart_every)
            .apply(self.network_idle_timeout, BrowserOptions::network_idle_timeout)
            .apply(self.challenge_timeout, BrowserOptions::challenge_timeout)
            .apply(&self.wait_for, BrowserOptions::wait_for_selector)
            .apply(self.script.as_ref(), BrowserOptions::script)
            .apply(self.viewport, |options, (width, height)| options.viewport(width, height))
            .apply(self.locale.as_ref(), BrowserOptions::locale)
            .apply(tabs, BrowserOptions::tabs)
            .load_strategies(self.load_strategy.iter().copied())
            .visible(self.visible)
            .load_media(self.load_media)
            .screenshot(self.screenshot)
    }
}
