//! Fetching without the browser, and the robots.txt that governs all fetching.

use std::pin::Pin;
use std::sync::Arc;

use async_trait::async_trait;
use scraped_util::redact;
use tokio::time::timeout;
use url::Url;

use super::Shared;
use crate::blocking::off_thread;
use crate::middleware::{Endpoint, Next};
use crate::politeness::RobotsRules;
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
        let request = if original.is_untrusted() { request.untrusted() } else { request };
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
            let page = timeout(limits.timeout, custom.fetch(request))
                .await
                .map_err(|_| Error::timed_out("the fetcher", limits.timeout))??;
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
                None if robots == Robots::Obey => self.obey_robots(request, chain.url()).await?,
                None => {}
            }
        }
    }

    /// Refuses a URL that robots.txt forbids, if the user asked for that.
    pub(super) async fn obey_robots(&self, request: &Request, url: &Url) -> Result<(), Error> {
        let limits = &self.web.settings.limits;
        if !limits.obey_robots {
            return Ok(());
        }
        let host = self.hosts.of(url);
        let mut known = host.robots(url).await;
        let rules = match known.as_ref().filter(|rules| rules.is_fresh()) {
            Some(rules) => Arc::clone(rules),
            None => {
                host.turn().await;
                let rules = self.read_robots(request, url).await;
                let rules =
                    rules.map_err(|error| error.with_note("robots.txt could not be read"))?;
                host.pace().set_crawl_delay(rules.crawl_delay());
                Arc::clone(known.insert(Arc::new(rules)))
            }
        };
        rules.check(url, limits.max_retry_after)
    }

    /// Boxed, since it and the fetch of a redirect call each other.
    fn read_robots<'a>(&'a self, request: &Request, url: &Url) -> BoxedRules<'a> {
        let mut location = url.clone();
        location.set_path("/robots.txt");
        location.set_query(None);
        location.set_fragment(None);
        let mut file = Request::new(location).bytes();
        if request.is_untrusted() || url.host() != request.url().host() {
            file = file.untrusted();
        }
        let agent = RobotsRules::agent(self.web.settings.user_agent.as_ref());
        Box::pin(async move {
            let fetched = self.fetch_wrapped(&file, Robots::Ignore).await?;
            off_thread(move || RobotsRules::read(&agent, &fetched.into_page()?)).await
        })
    }
}
