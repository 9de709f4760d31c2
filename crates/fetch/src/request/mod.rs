//! What to fetch.

mod follow;

use std::fmt;
use std::str::FromStr;

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use scraped_util::redact;
use url::Url;

use self::follow::is_same_resource;
pub(crate) use self::follow::{copy_login, may_share_secrets, remove_body_headers};
use crate::{Error, ErrorKind};

/// A request: a GET, unless it is given another method.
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
    method: Method,
    body: Option<Bytes>,
    is_query: bool,
    headers: HeaderMap,
    pub(crate) language: Option<HeaderValue>,
    pub(crate) max_bytes: Option<usize>,
    bytes: bool,
    untrusted: bool,
    /// Set if it needs the browser, to the selectors that must match there.
    awaited: Option<Vec<String>>,
    /// Whether another origin led here, so that the downloader's headers are not meant for it.
    pub(crate) is_cross_origin: bool,
    validated_url: Option<Url>,
}

impl Request {
    /// A request for the document at `url`.
    pub fn new(url: Url) -> Self {
        Self {
            url,
            method: Method::GET,
            body: None,
            is_query: false,
            headers: HeaderMap::new(),
            language: None,
            max_bytes: None,
            bytes: false,
            untrusted: false,
            awaited: None,
            is_cross_origin: false,
            validated_url: None,
        }
    }

    /// Sets the URL, and keeps the headers and options.
    #[must_use]
    pub fn with_url(mut self, url: Url) -> Self {
        if self
            .validated_url
            .as_ref()
            .is_some_and(|validated| is_same_resource(validated, &self.url))
        {
            self.validated_url = Some(url.clone());
        }
        Self { url, ..self }
    }

    /// Makes it a POST with this body, which is neither retried nor cached unless it is marked as a
    /// [`query`](Self::query).
    ///
    /// Without a `Content-Type` header, a JSON object or array is sent as JSON, and any other body
    /// as a form.
    ///
    /// ```
    /// # fn main() -> Result<(), scraped_fetch::Error> {
    /// let search = "https://shop.example/search".parse::<scraped_fetch::Request>()?;
    /// assert!(search.post("title=salt").query().is_repeatable());
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn post(self, body: impl Into<Bytes>) -> Self {
        Self { method: Method::POST, body: Some(body.into()), ..self }
    }

    /// Sets the method, and keeps any body.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Says that it changes nothing on the server, whatever its method, as with a search form or a
    /// GraphQL query. It is then retried, and cached under its method and body.
    #[must_use]
    pub fn query(self) -> Self {
        Self { is_query: true, ..self }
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

    /// Loads it in the browser, unless the downloader uses only HTTP, and waits for these selectors
    /// after the downloader's own. It is for models: a queue does not send it along.
    #[doc(hidden)]
    #[must_use]
    pub fn in_browser(mut self, wait_for: Vec<String>) -> Self {
        self.awaited = Some(wait_for);
        self
    }

    /// The selectors given to [`in_browser`](Self::in_browser), if that was called.
    #[doc(hidden)]
    pub fn awaited(&self) -> Option<&[String]> {
        self.awaited.as_deref()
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

    /// The method. A [`Fetcher`](crate::Fetcher) of your own must send it, with the body.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The body, if it has one.
    pub fn body(&self) -> Option<&Bytes> {
        self.body.as_ref()
    }

    /// Whether it is a GET without a body, which alone a browser can load.
    pub fn is_plain_get(&self) -> bool {
        self.method == Method::GET && self.body.is_none()
    }

    /// Whether it may be retried and cached: its method is safe, or it is a [`query`](Self::query).
    pub fn is_repeatable(&self) -> bool {
        self.method.is_safe() || self.is_query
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
            .field("method", &self.method)
            // Names only: any value may be a secret.
            .field("headers", &self.headers.keys().collect::<Vec<_>>())
            .field("language", &self.language)
            .field("max_bytes", &self.max_bytes)
            .field("bytes", &self.bytes)
            .field("untrusted", &self.untrusted)
            .finish()
    }
}
