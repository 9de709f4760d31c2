//! What to fetch.

use std::fmt;
use std::str::FromStr;

use http::{HeaderMap, HeaderName, HeaderValue};
use scraped_util::redact;
use url::Url;

use crate::{Error, ErrorKind};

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
        }
    }

    /// Sets the URL, and keeps the headers and options.
    #[must_use]
    pub fn with_url(self, url: Url) -> Self {
        Self { url, ..self }
    }

    /// Sets a header, in place of the downloader's. A redirect to another origin does not get it.
    #[must_use]
    pub fn header(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.headers.insert(name, value);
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
