//! Checking and installing the browser.

use super::Downloader;
use crate::{BrowserInfo, Error};

impl Downloader {
    /// Starts the browser, unless it is running, and says which one it is.
    ///
    /// # Errors
    ///
    /// Fails if the browser is not found or does not start.
    pub async fn check_browser(&self) -> Result<BrowserInfo, Error> {
        Ok(self.0.browser.reserve_tab(&|_| {}).await?.into_info())
    }

    /// Downloads a pinned Chromium into the user's cache folder, unless it is there, and returns
    /// its executable. Later downloaders prefer it to the system's.
    ///
    /// The download uses the proxy or mirror. `on_progress` gets the bytes so far, and the total
    /// if it is known.
    ///
    /// # Errors
    ///
    /// Fails if there is no build for this platform, the download fails or is damaged, or the
    /// folder is not writable. Nothing is installed then.
    #[cfg(feature = "browser-install")]
    pub async fn install_chromium(
        &self,
        on_progress: impl FnMut(u64, Option<u64>),
    ) -> Result<std::path::PathBuf, Error> {
        crate::browser::install_chromium(&self.0.web, on_progress).await
    }
}
