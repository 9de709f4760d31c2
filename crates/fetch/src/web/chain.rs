//! A request, followed through its redirects.

use std::time::Duration;

use bytes::Bytes;
use http::header::{
    ACCEPT, ACCEPT_ENCODING, ACCEPT_LANGUAGE, CONTENT_TYPE, UPGRADE_INSECURE_REQUESTS, USER_AGENT,
};
use http::{HeaderMap, HeaderValue, Method};
use scraped_util::redact;
use tokio::time::{Instant, timeout};
use url::Url;

use super::HttpContext;
use super::body::Incoming;
use super::transport::{ACCEPTED_CODINGS, Outgoing};
use crate::request::{copy_login, may_share_secrets, remove_body_headers};
use crate::{Error, ErrorKind, Page, Redirect, Request};
use scraped_page::internal::forbids_reuse;

const DEFAULT_USER_AGENT: &str = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 \
    (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36";
const ACCEPT_DOCUMENTS: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

/// The caller takes each step, and so can vet the next URL.
pub(crate) struct RedirectChain<'a> {
    web: &'a HttpContext,
    request: &'a Request,
    url: Url,
    method: Method,
    body: Option<Bytes>,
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
        let url = request.url().clone();
        let redirects = Vec::new();
        let method = request.method().clone();
        let body = request.body().cloned();
        Self {
            web,
            request,
            url,
            method,
            body,
            redirects,
            has_uncacheable_redirect: false,
            time_left,
        }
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
            method: self.method.clone(),
            url: self.url.clone(),
            headers: self.headers(),
            body: self.body.clone(),
        };
        let started = Instant::now();
        let Ok(exchanged) = timeout(self.time_left, web.exchange(request, outgoing)).await else {
            return Err(Error::timed_out("a complete response", limits.timeout));
        };
        let incoming = exchanged?;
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
        if (status == 303 && self.method != Method::HEAD)
            || (status < 303 && self.method == Method::POST)
        {
            self.method = Method::GET;
            self.body = None;
        }
        if may_share_secrets(request.url(), &next) {
            copy_login(request.url(), &mut next);
        } else if self.body.is_some() || !self.method.is_safe() {
            let problem = format!(
                "it redirects the {} to another origin, {}; send it there yourself if you trust that",
                self.method,
                redact::url(&next)
            );
            return Err(Error::new(ErrorKind::Disallowed, problem).with_status(status));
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
        match &self.body {
            Some(body) => _ = headers.entry(CONTENT_TYPE).or_insert_with(|| type_of(body)),
            None if self.request.body().is_some() => remove_body_headers(&mut headers),
            None => {}
        }
        self.web.jar.attach(&self.url, &mut headers);
        headers
    }
}

fn type_of(body: &[u8]) -> HeaderValue {
    let is_json = matches!(body.trim_ascii_start().first(), Some(b'{' | b'['))
        && serde_json::from_slice::<serde::de::IgnoredAny>(body).is_ok();
    HeaderValue::from_static(if is_json {
        "application/json"
    } else {
        "application/x-www-form-urlencoded"
    })
}

impl FinalResponse {
    /// Decompresses the body, which is work for a blocking thread.
    pub(crate) fn into_page(self) -> Result<Page, Error> {
        let page = self.incoming.into_page(self.url, self.max_bytes)?;
        let page = page.with_redirects(self.redirects, self.final_url);
        Ok(page.with_uncacheable_redirect(self.has_uncacheable_redirect))
    }
}
