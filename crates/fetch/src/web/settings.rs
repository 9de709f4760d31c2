//! A downloader's settings, once they are validated.

use http::header::{ACCEPT_LANGUAGE, USER_AGENT};
use http::{HeaderMap, HeaderValue};
use url::Url;

use super::guard::AddressGuard;
use super::mirror::Mirror;
use super::proxy::Proxies;
use crate::Request;
use crate::limits::Limits;
use crate::request::may_share_secrets;

/// It holds passwords, so it has no `Debug`.
#[derive(Default)]
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    pub(crate) mirror: Option<Mirror>,
    /// Empty when there is a mirror.
    pub(crate) proxies: Proxies,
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
            if !request.is_untrusted() && !request.is_cross_origin {
                headers.extend(self.headers.clone());
            }
            headers.extend(request.headers().clone());
        }
        request.place_validators(url, &mut headers);
        headers
    }

    /// The user agent that the user chose for `request`.
    pub(crate) fn user_agent_for<'a>(&'a self, request: &'a Request) -> Option<&'a HeaderValue> {
        request.headers().get(USER_AGENT).or(self.user_agent.as_ref())
    }
}
