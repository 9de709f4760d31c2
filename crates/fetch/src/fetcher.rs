//! The two traits that users can implement.

use std::fmt::Debug;
use std::time::Duration;

use async_trait::async_trait;

use crate::{Error, Page, Request};

/// One try at a URL. Retries, politeness and the judging of the answer are built around it.
///
/// ```
/// use scraped_fetch::{Error, Fetcher, Page, Request, async_trait};
///
/// #[derive(Debug)]
/// struct Canned;
///
/// #[async_trait]
/// impl Fetcher for Canned {
///     async fn fetch(&self, request: &Request) -> Result<Page, Error> {
///         Ok(Page::new(request.url().clone(), "<h1>The Salt Orchard</h1>"))
///     }
/// }
/// ```
#[async_trait]
pub trait Fetcher: Debug + Send + Sync + 'static {
    /// Follows redirects and returns the last response, whatever its status.
    ///
    /// # Errors
    ///
    /// Fail only if there is no response. An error of a transient kind is retried.
    async fn fetch(&self, request: &Request) -> Result<Page, Error>;

    /// Releases what the fetcher holds.
    async fn close(&self) {}
}

/// A rate limit shared between machines, awaited after the local one and before each request.
#[async_trait]
pub trait Pacer: Debug + Send + Sync + 'static {
    /// Returns when this caller may send a request to `host`, so that the requests of all callers
    /// are `interval` apart.
    async fn wait(&self, host: &str, interval: Duration);
}
