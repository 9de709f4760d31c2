//! The browsers that can be used.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Which browser loads the pages that need one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BrowserKind {
    /// Chromium, Chrome or Edge.
    #[default]
    Chromium,
    /// Firefox. It needs the feature `webdriver`, and `geckodriver` on `PATH`.
    Firefox,
    /// WebKitGTK. It needs the feature `webdriver`, and `WebKitWebDriver` and `Xvfb` on `PATH`.
    WebKit,
}

impl BrowserKind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Chromium => "chromium",
            Self::Firefox => "firefox",
            Self::WebKit => "webkit",
        }
    }
}

impl FromStr for BrowserKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        [Self::Chromium, Self::Firefox, Self::WebKit]
            .into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| {
                Error::invalid(format!("unknown browser {text:?}; use chromium, firefox or webkit"))
            })
    }
}

impl fmt::Display for BrowserKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
