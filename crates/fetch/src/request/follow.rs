//! What a request keeps, and what it loses, on its way to another URL.

use http::header::{IF_MODIFIED_SINCE, IF_NONE_MATCH, USER_AGENT};
use http::{HeaderMap, HeaderName, Method};
use url::{Position, Url};

use super::Request;

const VALIDATORS: [HeaderName; 2] = [IF_NONE_MATCH, IF_MODIFIED_SINCE];

impl Request {
    /// The GET of a URL that a response to this request leads to. Like a redirect, it keeps the
    /// headers and the login only on the same origin, and the trust only on the same host.
    pub(crate) fn leading_to(&self, url: &Url) -> Self {
        let mut next = Self { url: url.clone(), method: Method::GET, body: None, ..self.clone() };
        remove_body_headers(&mut next.headers);
        next.untrusted |= url.host() != self.url.host();
        if may_share_secrets(&self.url, url) {
            copy_login(&self.url, &mut next.url);
        } else {
            let is_kept = |name: &HeaderName| {
                name == USER_AGENT || (self.validated_url.is_some() && VALIDATORS.contains(name))
            };
            let kept = self.headers.iter().filter(|(name, _)| is_kept(name));
            next.headers = kept.map(|(name, value)| (name.clone(), value.clone())).collect();
            next.is_cross_origin = true;
        }
        next
    }

    /// The request for the robots.txt that governs `url`, which this request has led to.
    pub(crate) fn for_robots(&self, url: &Url) -> Self {
        let Self { mut url, untrusted, is_cross_origin, .. } = self.leading_to(url);
        url.set_path("/robots.txt");
        url.set_query(None);
        url.set_fragment(None);
        let mut request = Self { untrusted, is_cross_origin, ..Self::new(url).bytes() };
        request
            .headers
            .extend(self.headers.get(USER_AGENT).map(|agent| (USER_AGENT, agent.clone())));
        request
    }

    /// Applies [`validators_for`](Self::validators_for) to the headers that go to `url`.
    pub(crate) fn place_validators(&self, url: &Url, headers: &mut HeaderMap) {
        let Some(validated) = &self.validated_url else { return };
        for name in VALIDATORS {
            match self.headers.get(&name) {
                Some(value) if is_same_resource(validated, url) => {
                    headers.insert(name, value.clone())
                }
                _ => headers.remove(name),
            };
        }
    }
}

/// Whether `to` is the origin of `from`, or its upgrade to https.
pub(crate) fn may_share_secrets(from: &Url, to: &Url) -> bool {
    from.host() == to.host()
        && from.port() == to.port()
        && (from.scheme() == to.scheme() || (to.scheme() == "https" && to.port().is_none()))
}

pub(crate) fn remove_body_headers(headers: &mut HeaderMap) {
    for name in ["type", "length", "encoding", "language", "location"] {
        headers.remove(format!("content-{name}"));
    }
}

pub(crate) fn copy_login(from: &Url, to: &mut Url) {
    // These cannot fail on an http(s) URL.
    let _ = to.set_username(from.username());
    let _ = to.set_password(from.password());
}

pub(super) fn is_same_resource(a: &Url, b: &Url) -> bool {
    let without_login_and_fragment = Position::BeforeHost..Position::AfterQuery;
    a.scheme() == b.scheme()
        && a[without_login_and_fragment.clone()] == b[without_login_and_fragment]
}
