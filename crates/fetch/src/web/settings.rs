//! A downloader's settings, once they are validated.

use http::header::{ACCEPT_LANGUAGE, USER_AGENT};
use http::{HeaderMap, HeaderValue};
use scraped_util::redact;
use url::Url;

use super::guard::AddressGuard;
use super::mirror::Mirror;
use crate::limits::Limits;
use crate::{Error, Request};

/// It holds passwords, so it has no `Debug`.
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    pub(crate) mirror: Option<Mirror>,
    /// `None` when there is a mirror.
    pub(crate) proxy: Option<Url>,
    pub(crate) guard: AddressGuard,
    pub(crate) user_agent: Option<HeaderValue>,
    pub(crate) language: Option<HeaderValue>,
    pub(crate) headers: HeaderMap,
}

impl Settings {
    /// The headers that the user chose, as far as `url` may see them in the course of `request`.
    pub(crate) fn headers_for(&self, request: &Request, url: &Url) -> HeaderMap {
        let mut headers = HeaderMap::new();
        if let Some(agent) = &self.user_agent {
            headers.insert(USER_AGENT, agent.clone());
        }
        if let Some(language) = self.language.as_ref().or(request.language.as_ref()) {
            headers.insert(ACCEPT_LANGUAGE, language.clone());
        }
        if may_share_secrets(request.url(), url) {
            if !request.is_untrusted() {
                headers.extend(self.headers.clone());
            }
            headers.extend(request.headers().clone());
        }
        headers
    }
}

/// Whether `to` is the origin of `from`, or its upgrade to https.
pub(crate) fn may_share_secrets(from: &Url, to: &Url) -> bool {
    from.host() == to.host()
        && from.port() == to.port()
        && (from.scheme() == to.scheme() || (to.scheme() == "https" && to.port().is_none()))
}

/// Reads the address of a server, which has one of `schemes`.
pub(crate) fn parse_url(what: &str, text: &str, schemes: &[&str]) -> Result<Url, Error> {
    let url = Url::parse(text.trim()).ok();
    url.filter(|url| schemes.contains(&url.scheme()) && url.has_host()).ok_or_else(|| {
        Error::invalid(format!(
            "the {what} {:?} is not a usable URL; write it as SCHEME://HOST[:PORT], with one of {}",
            redact::address(text),
            schemes.join(", ")
        ))
    })
}
