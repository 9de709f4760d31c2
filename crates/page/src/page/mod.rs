//! A response, whichever way it was fetched.

mod charset;
mod headers;
mod media;
mod wire;

use std::fmt;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use bytestring::ByteString;
use http::HeaderMap;
use scraped_util::redact;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::Url;

pub use self::headers::forbids_reuse;
pub(crate) use self::media::Content;
use crate::{Coding, Error};

/// How deeply HTML may nest, unless another limit is set.
pub const DEFAULT_MAX_DEPTH: usize = 512;

/// A response with its whole body. Clones share it.
///
/// Serialising a page leaves out the logins in its URLs, and the headers that may hold a cookie or a
/// credential, such as `Set-Cookie`.
///
/// ```
/// use scraped_page::Page;
///
/// let page = Page::new("https://shop.example/".parse()?, &b"<meta charset=latin1>caf\xe9"[..]);
/// assert!(page.html().ends_with("café"));
/// # Ok::<(), url::ParseError>(())
/// ```
#[derive(Clone)]
pub struct Page(Arc<Parts>);

#[derive(Clone)]
struct Parts {
    url: Url,
    final_url: Url,
    status: u16,
    headers: HeaderMap,
    redirects: Vec<Redirect>,
    has_uncacheable_redirect: bool,
    is_rendered: bool,
    body: Bytes,
    coding: Coding,
    encoded: Bytes,
    text: OnceLock<ByteString>,
    script_result: Option<Value>,
    screenshot: Option<Bytes>,
    max_depth: usize,
}

/// A response that sent the request on to another URL.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Redirect {
    /// The URL that answered with the redirect.
    pub url: Url,
    /// Its status.
    pub status: u16,
}

impl Redirect {
    /// One step of a redirect chain.
    pub fn new(url: Url, status: u16) -> Self {
        Self { url, status }
    }
}

impl Page {
    /// A page with status 200 and no headers.
    pub fn new(url: Url, body: impl Into<Bytes>) -> Self {
        let body = body.into();
        Self(Arc::new(Parts {
            final_url: url.clone(),
            url,
            status: 200,
            headers: HeaderMap::new(),
            redirects: Vec::new(),
            has_uncacheable_redirect: false,
            is_rendered: false,
            coding: Coding::Identity,
            encoded: body.clone(),
            body,
            text: OnceLock::new(),
            script_result: None,
            screenshot: None,
            max_depth: DEFAULT_MAX_DEPTH,
        }))
    }

    /// A page from a compressed body, which it keeps beside the decompressed one.
    ///
    /// # Errors
    ///
    /// Fails if the stream is damaged or cut short, or expands past `max_bytes`.
    pub fn from_encoded(
        url: Url,
        coding: Coding,
        encoded: Bytes,
        max_bytes: usize,
    ) -> Result<Self, Error> {
        let body = coding.decode(&url, &encoded, max_bytes)?;
        Ok(Self::new(url, body).with_encoded(coding, encoded))
    }

    fn with_encoded(self, coding: Coding, encoded: Bytes) -> Self {
        self.edit(|parts| {
            parts.coding = coding;
            parts.encoded = encoded;
        })
    }

    fn edit(mut self, change: impl FnOnce(&mut Parts)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }

    /// Shows `url` as the one that was asked for, wherever the page names that one.
    #[doc(hidden)]
    pub fn with_requested_url(self, url: &Url) -> Self {
        self.edit(|parts| {
            let sent = std::mem::replace(&mut parts.url, url.clone());
            let hops = parts.redirects.iter_mut().map(|redirect| &mut redirect.url);
            for hop in hops.chain([&mut parts.final_url]).filter(|hop| **hop == sent) {
                hop.clone_from(url);
            }
        })
    }

    /// Puts `earlier`, which led here with a `Refresh`, at the start of the redirects.
    #[doc(hidden)]
    pub fn reached_from(self, earlier: &Self) -> Self {
        let step = Redirect::new(earlier.final_url().clone(), earlier.status());
        self.edit(|parts| {
            parts.url = earlier.url().clone();
            parts.redirects.splice(..0, earlier.redirects().iter().cloned().chain([step]));
            parts.has_uncacheable_redirect |=
                earlier.0.has_uncacheable_redirect || forbids_reuse(earlier.headers());
        })
    }

    #[doc(hidden)]
    pub fn with_uncacheable_redirect(self, has_one: bool) -> Self {
        self.edit(|parts| parts.has_uncacheable_redirect = has_one)
    }

    /// This page as a 304 `reply` to a request for it has renewed it: with the reply's redirects
    /// and headers, except those that describe the body.
    #[must_use]
    pub fn renewed_by(self, reply: &Self) -> Self {
        let mut renewed = reply.headers().clone();
        renewed.remove(http::header::CONTENT_TYPE);
        self.edit(|parts| {
            parts.headers.extend(renewed);
            parts.redirects.clone_from(&reply.0.redirects);
            parts.has_uncacheable_redirect = reply.0.has_uncacheable_redirect;
        })
    }

    /// Marks the body as a browser's document, in place of what the server sent.
    #[must_use]
    pub fn with_rendered(self, is_rendered: bool) -> Self {
        self.edit(|parts| parts.is_rendered = is_rendered)
    }

    /// Sets the status.
    #[must_use]
    pub fn with_status(self, status: u16) -> Self {
        self.edit(|parts| parts.status = status)
    }

    /// Sets the headers.
    #[must_use]
    pub fn with_headers(self, headers: HeaderMap) -> Self {
        self.edit(|parts| {
            parts.headers = headers;
            // The new headers may name another charset.
            parts.text = OnceLock::new();
        })
    }

    /// Sets the redirects that were followed, and where they led.
    #[must_use]
    pub fn with_redirects(self, redirects: Vec<Redirect>, final_url: Url) -> Self {
        self.edit(|parts| {
            parts.redirects = redirects;
            parts.final_url = final_url;
        })
    }

    /// A page with this one's status and headers, and another URL and body.
    #[must_use]
    pub fn with_body(&self, url: Url, body: impl Into<Bytes>) -> Self {
        Self::new(url, body)
            .with_status(self.status())
            .with_headers(self.headers().clone())
            .with_max_depth(self.max_depth())
    }

    /// Sets what the browser's script returned.
    #[must_use]
    pub fn with_script_result(self, result: Value) -> Self {
        self.edit(|parts| parts.script_result = Some(result))
    }

    /// Sets the screenshot.
    #[must_use]
    pub fn with_screenshot(self, png: impl Into<Bytes>) -> Self {
        self.edit(|parts| parts.screenshot = Some(png.into()))
    }

    /// Sets how deeply the HTML may nest before parsing refuses it.
    #[must_use]
    pub fn with_max_depth(self, levels: usize) -> Self {
        if levels == self.max_depth() { self } else { self.edit(|parts| parts.max_depth = levels) }
    }

    /// The URL that was asked for: the real one, never the mirror's.
    pub fn url(&self) -> &Url {
        &self.0.url
    }

    /// The URL that answered, after any redirects.
    pub fn final_url(&self) -> &Url {
        &self.0.final_url
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.0.status
    }

    /// The response's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.0.headers
    }

    /// The first value of a header, if it is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        std::str::from_utf8(self.0.headers.get(name)?.as_bytes()).ok()
    }

    /// The redirects that were followed, in order.
    pub fn redirects(&self) -> &[Redirect] {
        &self.0.redirects
    }

    /// The body, decompressed.
    pub fn bytes(&self) -> &Bytes {
        &self.0.body
    }

    /// The body as it arrived, and its coding.
    pub fn encoded(&self) -> (Coding, &Bytes) {
        (self.0.coding, &self.0.encoded)
    }

    /// The body as text, decoded on first use. Valid UTF-8 is not copied.
    ///
    /// The charset is that of the byte-order mark, else of `Content-Type`, else of a `<meta>` tag
    /// or XML prolog, else UTF-8 if the bytes are that, else a guess from the bytes.
    pub fn html(&self) -> &str {
        self.0.text.get_or_init(|| charset::decode(self))
    }

    /// Whether the body is a browser's document, after its scripts have run.
    pub fn is_rendered(&self) -> bool {
        self.0.is_rendered
    }

    /// What the browser's script returned, if one was set.
    pub fn script_result(&self) -> Option<&Value> {
        self.0.script_result.as_ref()
    }

    /// The PNG that the browser took, if one was asked for.
    pub fn screenshot(&self) -> Option<&Bytes> {
        self.0.screenshot.as_ref()
    }

    /// How deeply the HTML may nest before parsing refuses it: 512 levels unless set.
    pub fn max_depth(&self) -> usize {
        self.0.max_depth
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page")
            .field("url", &redact::url(self.url()).as_str())
            .field("final_url", &redact::url(self.final_url()).as_str())
            .field("status", &self.status())
            .field("bytes", &self.bytes().len())
            .finish_non_exhaustive()
    }
}
