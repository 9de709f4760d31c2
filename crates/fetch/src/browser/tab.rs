//! What reading a page needs from any browser.

use std::time::Duration;

use http::HeaderMap;
use serde_json::Value;
use url::Url;

use super::LoadStrategy;
use crate::{Error, Redirect};

/// The network is idle after this long without a request.
pub(super) const QUIET_PERIOD: Duration = Duration::from_millis(500);
pub(super) const POLL: Duration = Duration::from_millis(100);

/// A script's value, or the first line of what it threw.
pub(super) type ScriptResult = Result<Value, String>;

/// A tab that is ready for one request. The caller sets every deadline.
pub(super) trait Tab {
    /// Loads `url`, and returns when a response is shown or will never be.
    async fn navigate(&self, url: &Url) -> Result<MainDocument, Error>;

    async fn wait_for(&self, strategy: LoadStrategy) -> Result<(), Error>;

    /// Waits until more than `count` redirects have led to the document.
    async fn wait_for_redirect(&self, count: usize) -> Result<(), Error>;

    /// Runs a script that changes nothing, again if the page navigates meanwhile, so that its value
    /// and the document belong together.
    async fn inspect(&self, script: &str) -> Result<(MainDocument, ScriptResult), Error>;

    /// Runs a script once, and awaits it if it is a promise.
    async fn evaluate(&self, script: &str) -> Result<ScriptResult, Error>;

    /// A PNG of the viewport.
    async fn screenshot(&self) -> Result<Vec<u8>, Error>;
}

/// The response of the top frame.
pub(super) struct MainDocument {
    pub(super) url: Url,
    pub(super) status: u16,
    pub(super) headers: HeaderMap,
    /// False for a download, an image, or an error without a body.
    pub(super) has_html: bool,
    pub(super) redirects: Vec<Redirect>,
    pub(super) has_uncacheable_redirect: bool,
}
