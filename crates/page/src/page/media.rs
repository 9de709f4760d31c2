//! What kind of content a response holds.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use http::HeaderMap;
use http::header::CONTENT_TYPE;

use crate::Page;

/// Files that are never text, whatever `Content-Type` says.
const SIGNATURES: [(&[u8], &str); 7] = [
    (b"%PDF-", "application/pdf"),
    (b"\x89PNG\r\n", "image/png"),
    (b"\xff\xd8\xff", "image/jpeg"),
    (b"GIF87a", "image/gif"),
    (b"GIF89a", "image/gif"),
    (b"PK\x03\x04", "application/zip"),
    (b"\x1f\x8b\x08", "application/gzip"),
];
/// How much of a body is looked at to guess its kind.
const SNIFFED: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Html,
    Xml,
    Json,
    Text,
    Binary,
}

/// The `Content-Type` that counts.
pub(super) struct MediaType<'a> {
    /// Such as `text/html`, in lower case.
    pub(super) essence: String,
    /// Its own parameters, then those of earlier values of the same essence.
    pub(super) parameters: Vec<&'a [u8]>,
}

impl<'a> MediaType<'a> {
    /// The last valid value wins, as in the Fetch standard.
    pub(super) fn of(headers: &'a HeaderMap) -> Option<Self> {
        let values = headers.get_all(CONTENT_TYPE).into_iter().rev();
        let values = values.flat_map(|value| value.as_bytes().rsplit(|&byte| byte == b','));
        let mut valid = values.filter_map(|value| {
            let essence = value.trim_ascii().split(|byte| b"; ".contains(byte)).next()?;
            let essence = std::str::from_utf8(essence).ok()?.to_ascii_lowercase();
            (essence.contains('/') && essence != "*/*").then_some((essence, value))
        });
        let (essence, last) = valid.next()?;
        let earlier = valid.take_while(|(other, _)| *other == essence).map(|(_, value)| value);
        Some(Self { parameters: [last].into_iter().chain(earlier).collect(), essence })
    }

    fn content(&self) -> Option<Content> {
        Some(match self.essence.split_once('/')? {
            (_, "xhtml+xml") => Content::Xml,
            (_, subtype) if subtype.contains("html") => Content::Html,
            (_, subtype) if subtype == "xml" || subtype.ends_with("+xml") => Content::Xml,
            (_, subtype) if subtype.ends_with("json") => Content::Json,
            ("text", _) | (_, "javascript" | "x-javascript") => Content::Text,
            ("image" | "audio" | "video" | "font", _) => Content::Binary,
            _ => return None,
        })
    }
}

impl Page {
    pub(crate) fn content(&self) -> Content {
        if self.signature().is_some() {
            return Content::Binary;
        }
        let start = &self.bytes()[..self.bytes().len().min(SNIFFED)];
        let is_utf16 = || utf16(start).is_some();
        let is_control = |byte: &u8| matches!(byte, 0..=8 | 11 | 14..=26 | 28..=31);
        let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
        match MediaType::of(self.headers()).and_then(|declared| declared.content()) {
            Some(content @ (Content::Html | Content::Xml | Content::Binary)) => content,
            _ if start.iter().any(is_control) && !is_utf16() => Content::Binary,
            Some(content) => content,
            None if text.starts_with(b"{") || text.starts_with(b"[{") => Content::Json,
            // A page without any header was made in code, from markup.
            None if text.starts_with(b"<") || self.headers().is_empty() => Content::Html,
            None if memchr::memmem::find(start, b"</").is_some() || is_utf16() => Content::Html,
            None => Content::Text,
        }
    }

    /// The media type of a body that is not text, such as `application/pdf`. It is `None` for
    /// HTML, XML, JSON and plain text.
    ///
    /// ```
    /// let page = scraped_page::Page::new("https://shop.example/".parse()?, "%PDF-1.7");
    /// assert_eq!(page.binary_type().as_deref(), Some("application/pdf"));
    /// # Ok::<(), url::ParseError>(())
    /// ```
    pub fn binary_type(&self) -> Option<String> {
        if self.content() != Content::Binary {
            return None;
        }
        if let Some(name) = self.signature() {
            return Some(name.to_owned());
        }
        match MediaType::of(self.headers()) {
            Some(declared) if !declared.essence.starts_with("text/") => Some(declared.essence),
            _ => Some("application/octet-stream".to_owned()),
        }
    }

    pub(crate) fn is_html(&self) -> bool {
        self.content() == Content::Html
            || MediaType::of(self.headers())
                .is_some_and(|media_type| media_type.essence.contains("xhtml"))
    }

    fn signature(&self) -> Option<&'static str> {
        SIGNATURES.iter().find(|(start, _)| self.bytes().starts_with(start)).map(|(_, name)| *name)
    }
}

pub(super) fn utf16(body: &[u8]) -> Option<&'static Encoding> {
    match body {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}
