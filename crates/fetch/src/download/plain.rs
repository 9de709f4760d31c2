//! Fetching without the browser, and the robots.txt that governs all fetching.

use std::sync::Arc;

use tokio::time::timeout;
use url::Url;

use super::Shared;
use crate::blocking::off_thread;
use crate::politeness::RobotsRules;
use crate::web::{FinalResponse, RedirectChain};
use crate::{Error, Page, Request};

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

impl Shared {
    pub(super) async fn fetch_plain(&self, request: &Request) -> Result<Fetched, Error> {
        if self.custom.is_some() || !self.web.settings.limits.obey_robots {
            return self.fetch_ignoring_robots(request).await;
        }
        let mut chain = RedirectChain::new(&self.web, request);
        loop {
            match chain.step().await? {
                Some(answer) => return Ok(Fetched::Http(Box::new(answer))),
                None => self.obey_robots(request, chain.url()).await?,
            }
        }
    }

    async fn fetch_ignoring_robots(&self, request: &Request) -> Result<Fetched, Error> {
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
            if let Some(answer) = chain.step().await? {
                return Ok(Fetched::Http(Box::new(answer)));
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
                let rules = Box::pin(self.read_robots(request, url)).await;
                let rules =
                    rules.map_err(|error| error.with_note("robots.txt could not be read"))?;
                host.pace().set_crawl_delay(rules.crawl_delay());
                Arc::clone(known.insert(Arc::new(rules)))
            }
        };
        rules.check(url, limits.max_retry_after)
    }

    async fn read_robots(&self, request: &Request, url: &Url) -> Result<RobotsRules, Error> {
        let mut location = url.clone();
        location.set_path("/robots.txt");
        location.set_query(None);
        location.set_fragment(None);
        let mut file = Request::new(location).bytes();
        if request.is_untrusted() || url.host() != request.url().host() {
            file = file.untrusted();
        }
        let fetched = self.fetch_ignoring_robots(&file).await?;
        let agent = RobotsRules::agent(self.web.settings.user_agent.as_ref());
        off_thread(move || RobotsRules::read(&agent, &fetched.into_page()?)).await
    }
}
