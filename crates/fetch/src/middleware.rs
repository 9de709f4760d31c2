//! Your own code around each HTTP request.

use std::fmt::{self, Debug};
use std::sync::Arc;

use async_trait::async_trait;

use crate::{Error, Page, Request};

/// Wraps the HTTP fetcher, to sign or log requests, without replacing it.
///
/// It is called once for each try, robots.txt included, and [`Next::run`] follows the redirects.
/// The mirror, the proxy, cookies, the address guard and robots.txt apply to the request that it
/// passes on. The browser's requests do not pass through it.
///
/// It also sees requests to other hosts, such as those for images, so check the host before you
/// add a secret.
///
/// ```
/// use scraped_fetch::header::{AUTHORIZATION, HeaderValue};
/// use scraped_fetch::{Downloader, Error, Middleware, Next, Page, Request, async_trait};
///
/// #[derive(Debug)]
/// struct Sign(HeaderValue);
///
/// #[async_trait]
/// impl Middleware for Sign {
///     async fn handle(&self, mut request: Request, next: Next<'_>) -> Result<Page, Error> {
///         if request.url().host_str() == Some("shop.example") {
///             request = request.header(AUTHORIZATION, self.0.clone());
///         }
///         next.run(request).await
///     }
/// }
///
/// let token = HeaderValue::from_static("Bearer 1234");
/// let downloader = Downloader::builder().middleware(Sign(token)).build()?;
/// # Ok::<(), Error>(())
/// ```
#[async_trait]
pub trait Middleware: Debug + Send + Sync + 'static {
    /// Answers the request, usually by passing it to `next`. The page keeps the URL that was
    /// asked for, so a signature in the query is not cached with it.
    ///
    /// # Errors
    ///
    /// Pass on the error of `next`, or return your own. A transient one is retried.
    async fn handle(&self, request: Request, next: Next<'_>) -> Result<Page, Error>;
}

/// The rest of the way to the site: any further [`Middleware`], then the fetcher.
#[derive(Clone, Copy)]
pub struct Next<'a> {
    pub(crate) middleware: &'a [Arc<dyn Middleware>],
    pub(crate) endpoint: &'a dyn Endpoint,
}

/// What sends a request that has passed all middleware.
#[async_trait]
pub(crate) trait Endpoint: Sync {
    async fn send(&self, request: Request) -> Result<Page, Error>;
}

impl Next<'_> {
    /// Sends the request, and returns the last response, whatever its status.
    ///
    /// # Errors
    ///
    /// Fails if there is no complete response, or a guard or robots.txt forbids the URL.
    pub async fn run(self, request: Request) -> Result<Page, Error> {
        match self.middleware.split_first() {
            Some((first, middleware)) => first.handle(request, Self { middleware, ..self }).await,
            None => self.endpoint.send(request).await,
        }
    }
}

impl Debug for Next<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Next").field("middleware", &self.middleware.len()).finish_non_exhaustive()
    }
}
