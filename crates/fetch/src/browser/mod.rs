//! Fetching in a browser: Chromium over DevTools, or Firefox and WebKit over WebDriver.

mod chromium;
mod cookie;
mod forward;
mod kind;
mod options;
mod scripts;
mod tab;
mod visit;
mod watchdog;
#[cfg(feature = "webdriver")]
mod webdriver;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

#[cfg(feature = "browser-install")]
pub(crate) use self::chromium::install as install_chromium;
pub use self::kind::BrowserKind;
pub use self::options::{BrowserOptions, LoadStrategy};
use self::visit::Visit;
use crate::event::OnEvent;
use crate::web::HttpContext;
use crate::{Error, ErrorKind, Page, Recognise, Request, Verdict};

const START_TIMEOUT: Duration = Duration::from_secs(60);

/// A browser that has started, from [`Downloader::check_browser`](crate::Downloader::check_browser).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BrowserInfo {
    /// Which browser it is.
    pub kind: BrowserKind,
    /// Its executable. A remote browser has none.
    pub path: Option<PathBuf>,
    /// The name and version that it reports, such as `Chrome/156.0.8078.73`.
    pub version: String,
}

pub(crate) enum Browser {
    Chromium(Box<chromium::Pool>),
    #[cfg(feature = "webdriver")]
    WebDriver(Box<webdriver::Pool>),
}

/// The right to open one tab in a running browser.
pub(crate) enum TabSlot<'a> {
    Chromium(chromium::Slot<'a>),
    #[cfg(feature = "webdriver")]
    WebDriver(Box<webdriver::Slot<'a>>),
}

impl Browser {
    pub(crate) fn new(options: BrowserOptions, web: &Arc<HttpContext>) -> Result<Self, Error> {
        options.check()?;
        match options.kind {
            BrowserKind::Chromium => {
                Ok(Self::Chromium(Box::new(chromium::Pool::new(options, web))))
            }
            #[cfg(feature = "webdriver")]
            _ => webdriver::Pool::new(options, web).map(|pool| Self::WebDriver(Box::new(pool))),
            #[cfg(not(feature = "webdriver"))]
            kind => Err(Error::invalid(format!(
                "this build cannot use {kind}; build it with the feature `webdriver`"
            ))),
        }
    }

    /// Waits for a free tab, in a browser that is started or replaced as needed.
    pub(crate) async fn reserve_tab(&self, on_event: OnEvent<'_>) -> Result<TabSlot<'_>, Error> {
        Ok(match self {
            Self::Chromium(pool) => TabSlot::Chromium(pool.reserve(on_event).await?),
            #[cfg(feature = "webdriver")]
            Self::WebDriver(pool) => TabSlot::WebDriver(Box::pin(pool.reserve(on_event)).await?),
        })
    }

    pub(crate) async fn close(&self) {
        match self {
            Self::Chromium(pool) => pool.close().await,
            #[cfg(feature = "webdriver")]
            Self::WebDriver(pool) => pool.close().await,
        }
    }
}

impl TabSlot<'_> {
    /// Gives the slot back unused, and says which browser it was in.
    pub(crate) fn into_info(self) -> BrowserInfo {
        match self {
            Self::Chromium(slot) => slot.into_info(),
            #[cfg(feature = "webdriver")]
            Self::WebDriver(slot) => slot.into_info(),
        }
    }

    /// Loads a page and reads it. `None` is a response that is not HTML.
    pub(crate) async fn render(
        self,
        request: &Request,
        recognise: &Recognise,
        on_event: OnEvent<'_>,
        attempt: u32,
        needs_scripts: bool,
    ) -> Result<Option<(Page, Verdict)>, Error> {
        let visit = |options, limits| Visit {
            options,
            limits,
            request,
            recognise,
            on_event,
            attempt,
            needs_scripts,
        };
        match self {
            Self::Chromium(slot) => {
                let (options, limits) = slot.settings();
                slot.render(visit(options, limits)).await
            }
            #[cfg(feature = "webdriver")]
            Self::WebDriver(slot) => {
                let (options, limits) = slot.settings();
                slot.render(visit(options, limits)).await
            }
        }
    }
}

fn slow_start() -> Error {
    let problem = format!("the browser was not ready after {START_TIMEOUT:?}");
    Error::new(ErrorKind::Browser, problem).transient(true)
}

/// The error of every page that was open in a lost browser or tab.
fn browser_lost() -> Error {
    Error::new(ErrorKind::Browser, "the browser crashed or stopped answering").transient(true)
}
