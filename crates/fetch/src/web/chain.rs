//! A GET request, followed through its redirects.

use std::time::Duration;

use http::header::{
    ACCEPT, ACCEPT_ENCODING, ACCEPT_LANGUAGE, UPGRADE_INSECURE_REQUESTS, USER_AGENT,
};
use http::{HeaderMap, HeaderValue, Method};
use scraped_util::redact;
use tokio::time::{Instant, timeout};
use url::Url;

use super::HttpContext;
use super::body::Incoming;
use super::transport::{ACCEPTED_CODINGS, Outgoing};
use crate::page::forbids_reuse;
use crate::request::{copy_login, may_share_secrets};
use crate::{Error, Page, Redirect, Request};

const DEFAULT_USER_AGENT: &str = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 \
    (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36";
const ACCEPT_DOCUMENTS: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

/// The caller takes each step, and so can vet the next URL.
pub(crate) struct RedirectChain<'a> {
    web: &'a HttpContext,
    request: &'a Request,
    url: Url,
    redirects: Vec<Redirect>,
    has_uncacheable_redirect: bool,
    time_left: Duration,
}

/// The last response of a chain, still compressed.
pub(crate) struct FinalResponse {
    url: Url,
    final_url: Url,
    redirects: Vec<Redirect>,
    has_uncacheable_redirect: bool,
    incoming: Incoming,
    max_bytes: usize,
}

impl<'a> RedirectChain<'a> {
    pub(crate) fn new(web: &'a HttpContext, request: &'a Request) -> Self {
        let time_left = web.settings.limits.timeout;
        let (url, redirects) = (request.url().clone(), Vec::new());
        Self { web, request, url, redirects, has_uncacheable_redirect: false, time_left }
    }

    /// The URL of the next step.
    pub(crate) fn url(&self) -> &Url {
        &self.url
    }

    /// Makes one request. `None` is a redirect.
    pub(crate) async fn step(&mut self) -> Result<Option<FinalResponse>, Error> {
        let Self { web, request, .. } = *self;
        let limits = &web.settings.limits;
        let outgoing = Outgoing {
            method: Method::GET,
            url: self.url.clone(),
            headers: self.headers(),
            body: None,
        };
        let started = Instant::now();
        let incoming = timeout(self.time_left, web.exchange(request, outgoing))
            .await
            .map_err(|_| Error::timed_out("a complete answer", limits.timeout))??;
        self.time_left = self.time_left.saturating_sub(started.elapsed());
        web.jar.receive(&self.url, &incoming.headers);

        let Some(mut next) = web.redirect_target(&self.url, &incoming)? else {
            return Ok(Some(FinalResponse {
                url: redact::url(request.url()),
                final_url: redact::url(&self.url),
                redirects: std::mem::take(&mut self.redirects),
                has_uncacheable_redirect: self.has_uncacheable_redirect,
                incoming,
                max_bytes: limits.max_bytes_of(request),
            }));
        };
        let status = incoming.status.as_u16();
        if self.redirects.len() >= limits.max_redirects {
            return Err(Error::too_many_redirects(limits.max_redirects).with_status(status));
        }
        web.settings.guard.check(request, &next)?;
        if may_share_secrets(request.url(), &next) {
            copy_login(request.url(), &mut next);
        }
        self.redirects.push(Redirect::new(redact::url(&self.url), status));
        self.has_uncacheable_redirect |= forbids_reuse(&incoming.headers);
        self.url = next;
        Ok(None)
    }

    fn headers(&self) -> HeaderMap {
        let accept = if self.request.is_bytes() { "*/*" } else { ACCEPT_DOCUMENTS };
        let mut headers: HeaderMap = [
            (USER_AGENT, DEFAULT_USER_AGENT),
            (ACCEPT, accept),
            (ACCEPT_LANGUAGE, "en-US,en;q=0.9"),
            (ACCEPT_ENCODING, ACCEPTED_CODINGS),
        ]
        .into_iter()
        .chain((!self.request.is_bytes()).then_some((UPGRADE_INSECURE_REQUESTS, "1")))
        .map(|(name, value)| (name, HeaderValue::from_static(value)))
        .collect();
        headers.extend(self.web.settings.headers_for(self.request, &self.url));
        self.web.jar.attach(&self.url, &mut headers);
        headers
    }
}

impl FinalResponse {
    /// Decompresses the body, which is work for a blocking thread.
    pub(crate) fn into_page(self) -> Result<Page, Error> {
        let page = self.incoming.into_page(self.url, self.max_bytes)?;
        let page = page.with_redirects(self.redirects, self.final_url);
        Ok(page.with_uncacheable_redirect(self.has_uncacheable_redirect))
    }
}
