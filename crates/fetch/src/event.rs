//! What a download reports as it goes.

use std::time::Duration;

use url::Url;

pub(crate) type OnEvent<'a> = &'a (dyn Fn(FetchEvent) + Send + Sync);

/// A step of a download. Its URLs are the real ones, without credentials.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum FetchEvent {
    /// A try is starting; any wait for the host's rate limit is over.
    #[non_exhaustive]
    Request {
        /// The URL asked for.
        url: Url,
    },
    /// A try got a whole answer, of any status.
    #[non_exhaustive]
    Response {
        /// The URL asked for.
        url: Url,
        /// The status of the last response in the redirect chain.
        status: u16,
        /// The size of the body as it arrived.
        bytes: u64,
        /// How long the try took.
        elapsed: Duration,
    },
    /// A try failed and another follows.
    #[non_exhaustive]
    Retry {
        /// The URL asked for.
        url: Url,
        /// The number of the coming retry, from 1.
        attempt: u32,
        /// The most retries there will be.
        max_retries: u32,
        /// The cause in plain words, without the URL.
        reason: String,
        /// The status, if the site answered.
        status: Option<u16>,
        /// The pause before the retry.
        wait: Duration,
    },
    /// The next try has to wait more than a second for its turn with the host.
    #[non_exhaustive]
    Waiting {
        /// The URL asked for.
        url: Url,
        /// The cause in plain words.
        reason: String,
        /// How long it is until the host's next turn.
        wait: Duration,
    },
    /// A browser was started or connected to.
    #[non_exhaustive]
    BrowserReady {
        /// Its name and version.
        browser: String,
    },
    /// The browser is waiting for a page by one of the load strategies.
    #[non_exhaustive]
    LoadingStrategy {
        /// The URL asked for.
        url: Url,
        /// `load`, `networkidle` or `domcontentloaded`.
        strategy: &'static str,
        /// The number of this try, from 1.
        attempt: u32,
        /// The most retries there will be.
        max_retries: u32,
        /// How long this strategy may take.
        timeout: Duration,
    },
}
