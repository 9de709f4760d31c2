//! Fetching without the browser, and the robots.txt that governs all fetching.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use scraped_util::redact;
use tokio::time::timeout;
use url::Url;

use super::Shared;
use crate::blocking::off_thread;
use crate::middleware::{Endpoint, Next};
use crate::politeness::{Host, RobotsRules};
use crate::web::{FinalResponse, RedirectChain};
use crate::{Error, Page, Request};

type BoxedRules<'a> = Pin<Box<dyn Future<Output = Result<RobotsRules, Error>> + Send + 'a>>;

/// A response whose heavy work is still to do.
pub(super) enum Fetched {
    Http(Box<FinalResponse>),
    Custom(Page),
}

impl Fetched {
    pub(super) fn into_page(self) -> Result<Page, Error> {
        match self {
            Self::Http(answer) => answer.into_page(),
            Self::Custom(page) => Ok(page),
        }
    }
}

/// Whether robots.txt governs a fetch. It does not govern its own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Robots {
    Obey,
    Ignore,
}

/// The fetcher behind the middleware, for one try of `original`.
struct Unwrapped<'a> {
    shared: &'a Shared,
    original: &'a Request,
    robots: Robots,
}

#[async_trait]
impl Endpoint for Unwrapped<'_> {
    async fn send(&self, request: Request) -> Result<Page, Error> {
        let Self { shared, original, robots } = *self;
        // Middleware may have built a new request.
        let mut request = if original.is_untrusted() { request.untrusted() } else { request };
        request.is_cross_origin |= original.is_cross_origin;
        if robots == Robots::Obey && request.url() != original.url() {
            shared.obey_robots(&request, request.url()).await?;
        }
        let fetched = shared.fetch_unwrapped(&request, robots).await?;
        off_thread(move || fetched.into_page()).await
    }
}

impl Shared {
    pub(super) async fn fetch_plain(&self, request: &Request) -> Result<Fetched, Error> {
        self.fetch_wrapped(request, Robots::Obey).await
    }

    async fn fetch_wrapped(&self, request: &Request, robots: Robots) -> Result<Fetched, Error> {
        if self.middleware.is_empty() {
            return self.fetch_unwrapped(request, robots).await;
        }
        let endpoint = Unwrapped { shared: self, original: request, robots };
        let next = Next { middleware: &self.middleware, endpoint: &endpoint };
        let page = next.run(request.clone()).await?;
        Ok(Fetched::Custom(page.with_requested_url(&redact::url(request.url()))))
    }

    async fn fetch_unwrapped(&self, request: &Request, robots: Robots) -> Result<Fetched, Error> {
        let limits = &self.web.settings.limits;
        if let Some(custom) = &self.custom {
            let Ok(fetched) = timeout(limits.timeout, custom.fetch(request)).await else {
                return Err(Error::timed_out("the fetcher", limits.timeout));
            };
            let page = fetched?;
            let limit = limits.max_bytes_of(request);
            if page.bytes().len() > limit {
                return Err(Error::too_large(request.url(), limit));
            }
            return Ok(Fetched::Custom(page));
        }
        let mut chain = RedirectChain::new(&self.web, request);
        loop {
            match chain.step().await? {
                Some(answer) => return Ok(Fetched::Http(Box::new(answer))),
                None if robots == Robots::Obey => self.admit_redirect(request, chain.url()).await?,
                None => {}
            }
        }
    }

    /// Refuses a URL that robots.txt forbids, if the user asked for that. Gives the crawl delay.
    pub(super) async fn obey_robots(
        &self,
        request: &Request,
        url: &Url,
    ) -> Result<Duration, Error> {
        let settings = &self.web.settings;
        if !settings.limits.obey_robots {
            return Ok(Duration::ZERO);
        }
        let host = self.hosts.of(url);
        let mut known = host.robots(url).await;
        let rules = match known.as_ref().filter(|rules| rules.is_fresh()) {
            Some(rules) => Arc::clone(rules),
            None => {
                host.turn().await;
                let rules = self.read_robots(request.for_robots(url)).await.map_err(|error| {
                    self.honour_retry_after(&host, &error);
                    error.with_note("robots.txt could not be read")
                })?;
                Arc::clone(known.insert(Arc::new(rules)))
            }
        };
        let agent = RobotsRules::agent(settings.user_agent_for(request));
        let delay = rules.check(agent, url, settings.limits.max_retry_after)?;
        host.pace().set_crawl_delay(delay);
        Ok(delay)
    }

    /// A redirect waits for its target's turn only if robots.txt asks for a delay.
    pub(super) async fn admit_redirect(&self, request: &Request, url: &Url) -> Result<(), Error> {
        if !self.obey_robots(request, url).await?.is_zero() {
            self.hosts.of(url).turn().await;
        }
        Ok(())
    }

    /// Holds every request to the host for as long as it asked, unless that is over the limit.
    pub(super) fn honour_retry_after(&self, host: &Host, error: &Error) {
        let limit = self.web.settings.limits.max_retry_after;
        if let Some(time) = error.retry_after().filter(|&time| time <= limit) {
            host.pace().pause(time);
        }
    }

    /// Boxed, since it and the fetch of a redirect call each other.
    fn read_robots(&self, file: Request) -> BoxedRules<'_> {
        Box::pin(async move {
            let fetched = self.fetch_wrapped(&file, Robots::Ignore).await?;
            off_thread(move || RobotsRules::read(&fetched.into_page()?)).await
        })
    }
}
