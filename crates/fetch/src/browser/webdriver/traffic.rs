//! The requests of one page, as the relay sees them.

use std::sync::Arc;

use bytes::Bytes;
use http::header::{ACCEPT, CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_TYPE, LOCATION};
use http::{HeaderMap, HeaderValue, Response, StatusCode};
use parking_lot::Mutex;
use tokio::time::Instant;
use url::{Position, Url};

use super::cookies::CookieBridge;
use crate::browser::forward;
use crate::browser::tab::{MainDocument, QUIET_PERIOD};
use crate::web::{HttpContext, Outgoing};
use crate::{Error, Page, Redirect, Request};
use scraped_page::internal::forbids_reuse;

pub(super) struct Traffic {
    web: Arc<HttpContext>,
    request: Request,
    load_media: bool,
    pub(super) cookies: CookieBridge,
    /// In order. The relay cannot tell the top frame's from other frames'.
    navigations: Mutex<Vec<Navigation>>,
    activity: Mutex<Activity>,
}

struct Activity {
    in_flight: usize,
    last: Instant,
}

/// Counts a request until it ends or the browser cancels it.
struct InFlight<'a>(&'a Mutex<Activity>);

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let mut activity = self.0.lock();
        *activity = Activity { in_flight: activity.in_flight - 1, last: Instant::now() };
    }
}

struct Navigation {
    url: Url,
    outcome: Result<Head, Error>,
    /// The index of the navigation that redirected here.
    from: Option<usize>,
}

struct Head {
    status: u16,
    headers: HeaderMap,
    has_html: bool,
}

impl Traffic {
    pub(super) fn new(web: &Arc<HttpContext>, request: &Request, load_media: bool) -> Self {
        Self {
            web: Arc::clone(web),
            request: request.clone(),
            load_media,
            cookies: CookieBridge::default(),
            navigations: Mutex::default(),
            activity: Mutex::new(Activity { in_flight: 0, last: Instant::now() }),
        }
    }

    /// The response for the browser. `None` refuses the request.
    pub(super) async fn forward(&self, mut outgoing: Outgoing) -> Option<Response<Bytes>> {
        let is_navigation =
            starts_with(&outgoing.headers, ACCEPT.as_str(), &["text/html,application/xhtml+xml"]);
        if !self.load_media && is_media(&outgoing) {
            return None;
        }
        self.activity.lock().in_flight += 1;
        let _in_flight = InFlight(&self.activity);
        let web = &self.web;
        let url = outgoing.url.clone();
        forward::add_own_headers(web, &self.request, &url, &mut outgoing.headers);
        let may_get_jar =
            self.is_same_site(&url) || (is_navigation && self.first_document().is_none());
        let seeds = if may_get_jar {
            self.cookies.attach(&web.jar, &url, &mut outgoing.headers)
        } else {
            Vec::new()
        };

        let outcome = forward::send(web, &self.request, outgoing).await;
        let page = if is_navigation { self.record(&url, outcome)? } else { outcome.ok()? };
        let mut headers = page.headers().clone();
        self.cookies.receive(&web.jar, &url, seeds, &mut headers);
        let mut response = Response::new(page.bytes().clone());
        *response.status_mut() = StatusCode::from_u16(page.status()).ok()?;
        if is_navigation {
            if !has_html(&page) && redirect_target(page.status(), &headers).is_none() {
                // Anything else would start a download, or an error page of the browser's own.
                response = blank(StatusCode::OK);
                headers.extend(std::mem::take(response.headers_mut()));
            }
            headers.remove(CONTENT_DISPOSITION);
            // It would open a login dialog.
            headers.remove("www-authenticate");
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        }
        *response.headers_mut() = headers;
        Some(response)
    }

    fn is_same_site(&self, url: &Url) -> bool {
        let site = |url: &Url| {
            url.domain().and_then(psl::domain_str).or(url.host_str()).map(str::to_owned)
        };
        site(url) == site(self.request.url())
    }

    fn record(&self, url: &Url, mut outcome: Result<Page, Error>) -> Option<Page> {
        let mut all = self.navigations.lock();
        let is_followed = |index| all.iter().any(|navigation| navigation.from == Some(index));
        let from = (0..all.len()).rfind(|&index| all[index].leads_to(url) && !is_followed(index));
        let limit = self.web.settings.limits.max_redirects;
        let steps = from.map_or(0, |index| chain(&all, index).len());
        if steps > limit {
            outcome = Err(Error::too_many_redirects(limit));
        }
        let head = |page: &Page| Head {
            status: page.status(),
            headers: page.headers().clone(),
            has_html: has_html(page),
        };
        let recorded = outcome.as_ref().map(head).map_err(Error::clone);
        // The browser would not ask for a target that is not http or https.
        let target =
            recorded.as_ref().ok().and_then(|head| redirect_target(head.status, &head.headers));
        let refusal =
            target.and_then(|target| self.web.settings.guard.check(&self.request, &target).err());
        let recorded = refusal.map_or(recorded, Err);
        let is_failure = recorded.is_err();
        all.push(Navigation { url: url.clone(), outcome: recorded, from });
        if is_failure { None } else { outcome.ok() }
    }

    pub(super) fn is_quiet(&self) -> bool {
        let activity = self.activity.lock();
        activity.in_flight == 0 && activity.last.elapsed() >= QUIET_PERIOD
    }

    /// What the request itself led to, once its redirects have ended.
    pub(super) fn first_document(&self) -> Option<Result<MainDocument, Error>> {
        let all = self.navigations.lock();
        Some(document(&all, first_end(&all)?, &[]))
    }

    /// The latest response from `url`, which the top frame shows.
    pub(super) fn document_at(&self, url: &Url) -> Option<Result<MainDocument, Error>> {
        let all = self.navigations.lock();
        let first = first_end(&all)?;
        let shown = all.iter().rposition(|navigation| is_same_page(&navigation.url, url))?;
        // A script or a refresh moved it there.
        let before = if is_same_page(&all[first].url, url) {
            chain(&all, first).split_last()?.1.to_vec()
        } else {
            chain(&all, first)
        };
        Some(document(&all, shown, if shown == first { &[] } else { &before }))
    }
}

impl Navigation {
    fn target(&self) -> Option<Url> {
        self.outcome.as_ref().ok().and_then(|head| redirect_target(head.status, &head.headers))
    }

    /// The browser may have changed `http` to `https`.
    fn leads_to(&self, url: &Url) -> bool {
        let rest = Position::BeforeHost..Position::AfterQuery;
        self.target().is_some_and(|target| target[rest.clone()] == url[rest.clone()])
    }
}

/// The indexes of the redirects that led to `end`, and `end`.
fn chain(all: &[Navigation], end: usize) -> Vec<usize> {
    let mut steps: Vec<_> = std::iter::successors(Some(end), |&index| all[index].from).collect();
    steps.reverse();
    steps
}

fn first_end(all: &[Navigation]) -> Option<usize> {
    (0..all.len()).find(|&index| all[index].target().is_none() && chain(all, index)[0] == 0)
}

fn document(all: &[Navigation], index: usize, before: &[usize]) -> Result<MainDocument, Error> {
    let head = all[index].outcome.as_ref().map_err(Error::clone)?;
    let own = chain(all, index);
    let steps = before.iter().chain(&own[..own.len() - 1]).map(|&step| &all[step]);
    let steps: Vec<_> =
        steps.filter_map(|step| Some((&step.url, step.outcome.as_ref().ok()?))).collect();
    Ok(MainDocument {
        url: all[index].url.clone(),
        status: head.status,
        headers: head.headers.clone(),
        has_html: head.has_html,
        redirects: steps
            .iter()
            .map(|&(url, head)| Redirect::new(url.clone(), head.status))
            .collect(),
        has_uncacheable_redirect: steps.iter().any(|(_, head)| forbids_reuse(&head.headers)),
    })
}

fn is_same_page(a: &Url, b: &Url) -> bool {
    a[..Position::AfterQuery] == b[..Position::AfterQuery]
}

fn redirect_target(status: u16, headers: &HeaderMap) -> Option<Url> {
    if !matches!(status, 301..=303 | 307 | 308) {
        return None;
    }
    let location = headers.get(LOCATION)?;
    location.to_str().ok()?.parse().ok()
}

fn has_html(page: &Page) -> bool {
    let types = ["text/html", "application/xhtml+xml"];
    let is_html = starts_with(page.headers(), CONTENT_TYPE.as_str(), &types)
        || (!page.headers().contains_key(CONTENT_TYPE)
            && page.bytes().trim_ascii_start().starts_with(b"<"));
    is_html
        && !page.bytes().is_empty()
        && !starts_with(page.headers(), CONTENT_DISPOSITION.as_str(), &["attachment"])
}

fn is_media(Outgoing { headers, url, .. }: &Outgoing) -> bool {
    starts_with(headers, "sec-fetch-dest", &["image", "audio", "video", "font"])
        || starts_with(
            headers,
            ACCEPT.as_str(),
            &["image/", "audio/", "video/", "application/font"],
        )
        || url.path() == "/favicon.ico"
}

fn starts_with(headers: &HeaderMap, name: &str, prefixes: &[&str]) -> bool {
    let value = headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    prefixes.iter().any(|prefix| value.to_ascii_lowercase().starts_with(prefix))
}

/// A page that the browser shows as it is. For an empty one, it would show an error page of its own.
pub(super) fn blank(status: StatusCode) -> Response<Bytes> {
    let mut response = Response::new(Bytes::from_static(b"<!doctype html>"));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("text/html"));
    response
}
