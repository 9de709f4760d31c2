//! What to fetch.

use std::fmt;
use std::str::FromStr;

use http::header::{IF_MODIFIED_SINCE, IF_NONE_MATCH, USER_AGENT};
use http::{HeaderMap, HeaderName, HeaderValue};
use scraped_util::redact;
use url::{Position, Url};

use crate::{Error, ErrorKind};

const VALIDATORS: [HeaderName; 2] = [IF_NONE_MATCH, IF_MODIFIED_SINCE];

/// A GET request.
///
/// ```
/// # fn main() -> Result<(), scraped_fetch::Error> {
/// let request = "https://shop.example/books/1".parse::<scraped_fetch::Request>()?.language("fr-FR");
/// assert_eq!(request.url().path(), "/books/1");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Request {
    url: Url,
    headers: HeaderMap,
    pub(crate) language: Option<HeaderValue>,
    pub(crate) max_bytes: Option<usize>,
    bytes: bool,
    untrusted: bool,
    /// Whether another origin led here, so that the downloader's headers are not meant for it.
    pub(crate) is_cross_origin: bool,
    validated_url: Option<Url>,
}

impl Request {
    /// A request for the document at `url`.
    pub fn new(url: Url) -> Self {
        Self {
            url,
            headers: HeaderMap::new(),
            language: None,
            max_bytes: None,
            bytes: false,
            untrusted: false,
            is_cross_origin: false,
            validated_url: None,
        }
    }

    /// Sets the URL, and keeps the headers and options.
    #[must_use]
    pub fn with_url(mut self, url: Url) -> Self {
        if self.validated_url.as_ref().is_some_and(|it| is_same_resource(it, &self.url)) {
            self.validated_url = Some(url.clone());
        }
        Self { url, ..self }
    }

    /// Sets a header, in place of the downloader's. A redirect to another origin does not get it.
    #[must_use]
    pub fn header(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.headers.insert(name, value);
        self
    }

    /// Sends this request's `If-None-Match` and `If-Modified-Since` only to `url`, wherever that
    /// stands in the chain of redirects. Give the final URL of the page that they were taken from.
    #[must_use]
    pub fn validators_for(mut self, url: Url) -> Self {
        self.validated_url = Some(url);
        self
    }

    /// Sets `Accept-Language`, unless the downloader was given a language. Text that no header
    /// can hold is ignored.
    #[must_use]
    pub fn language(mut self, language: &str) -> Self {
        self.language = HeaderValue::from_str(language).ok();
        self
    }

    /// Marks this as no document (an image, an API reply), so it is never rendered.
    #[must_use]
    pub fn bytes(mut self) -> Self {
        self.bytes = true;
        self
    }

    /// Marks the URL as taken from a page. It may not lead to a private address, and does not get
    /// the headers that the downloader was given.
    #[must_use]
    pub fn untrusted(mut self) -> Self {
        self.untrusted = true;
        self
    }

    /// Sets the size limit of the decompressed body, in place of the downloader's.
    #[must_use]
    pub fn max_bytes(mut self, limit: usize) -> Self {
        self.max_bytes = Some(limit);
        self
    }

    /// The URL to fetch.
    pub fn url(&self) -> &Url {
        &self.url
    }

    /// The headers set on this request.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The value given to [`language`](Self::language), if any.
    pub fn accept_language(&self) -> Option<&HeaderValue> {
        self.language.as_ref()
    }

    /// The limit given to [`max_bytes`](Self::max_bytes), if any.
    pub fn size_limit(&self) -> Option<usize> {
        self.max_bytes
    }

    /// Whether [`bytes`](Self::bytes) was called.
    pub fn is_bytes(&self) -> bool {
        self.bytes
    }

    /// Whether [`untrusted`](Self::untrusted) was called.
    pub fn is_untrusted(&self) -> bool {
        self.untrusted
    }
}

impl Request {
    /// The request for a URL that a response to this one leads to. Like a redirect, it keeps the
    /// headers and the login only on the same origin, and the trust only on the same host.
    pub(crate) fn leading_to(&self, url: &Url) -> Self {
        let mut next = Self { url: url.clone(), ..self.clone() };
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
        request.headers.extend(self.headers.get(USER_AGENT).map(|it| (USER_AGENT, it.clone())));
        request
    }

    /// Applies [`validators_for`](Self::validators_for) to the headers that go to `url`.
    pub(crate) fn place_validators(&self, url: &Url, headers: &mut HeaderMap) {
        let Some(validated) = &self.validated_url else { return };
        for name in VALIDATORS {
            match self.headers.get(&name).filter(|_| is_same_resource(validated, url)) {
                Some(value) => headers.insert(name, value.clone()),
                None => headers.remove(name),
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

pub(crate) fn copy_login(from: &Url, to: &mut Url) {
    // These cannot fail on an http(s) URL.
    let _ = to.set_username(from.username());
    let _ = to.set_password(from.password());
}

fn is_same_resource(a: &Url, b: &Url) -> bool {
    let without_login_and_fragment = Position::BeforeHost..Position::AfterQuery;
    a.scheme() == b.scheme()
        && a[without_login_and_fragment.clone()] == b[without_login_and_fragment]
}

impl From<Url> for Request {
    fn from(url: Url) -> Self {
        Self::new(url)
    }
}

impl FromStr for Request {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let cause = match Url::parse(text.trim()) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => return Ok(Self::new(url)),
            Ok(_) => "its scheme is not http or https".to_owned(),
            Err(cause) => cause.to_string(),
        };
        let shown = redact::address(text);
        Err(Error::new(
            ErrorKind::InvalidInput,
            format!("{shown:?} is not a web address ({cause}); write it as https://host/path"),
        ))
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("url", &redact::url(&self.url).as_str())
            // Names only: any value may be a secret.
            .field("headers", &self.headers.keys().collect::<Vec<_>>())
            .field("language", &self.language)
            .field("max_bytes", &self.max_bytes)
            .field("bytes", &self.bytes)
            .field("untrusted", &self.untrusted)
            .finish()
    }
}
