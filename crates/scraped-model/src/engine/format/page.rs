//! A stored page.
//!
//! The bytes are `SCRP`, the format (one byte), the header's length (four, little-endian), the
//! header as JSON, the compressed body, any screenshot, and the CRC-32 of all that (four). In format 2
//! the body is compressed against the dictionary that the header names.

use std::sync::Arc;

use bytes::Bytes;
use jiff::Timestamp;
use scraped_fetch::{Coding, HeaderMap, HeaderName, Redirect};
use scraped_store::Entry;
use scraped_util::redact;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{DecodeError, Dictionary, Origin};
use crate::freshness::{Age, PageAge, headers::declared_lifetime};
use crate::model::item::Owner;
use crate::{Error, ErrorKind, Page, Url};

const MAGIC: &[u8; 4] = b"SCRP";
const PLAIN_FORMAT: u8 = 1;
const COMPACT_FORMAT: u8 = 2;
const ZSTD_LEVEL: i32 = 3;

/// Headers about one connection.
const CONNECTION_HEADERS: [&str; 5] =
    ["connection", "keep-alive", "transfer-encoding", "content-encoding", "content-length"];

/// The limits within which a stored page is decompressed and parsed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PageLimits {
    pub(crate) max_bytes: usize,
    pub(crate) max_depth: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PageHeader {
    pub(crate) url: Url,
    final_url: Url,
    status: u16,
    pub(crate) found: bool,
    pub(crate) fetched_at: Timestamp,
    pub(crate) owner: Option<Owner>,
    #[serde(default)]
    pub(crate) origin: Origin,
    headers: Vec<(String, String)>,
    redirects: Vec<(Url, u16)>,
    coding: Coding,
    stored_size: usize,
    /// The size of the body, decompressed.
    pub(crate) size: usize,
    /// As JSON text, which keeps a result of `null` apart from none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    script_result: Option<String>,
    /// Whether the body is a browser's document. The first release did not record it.
    #[serde(default)]
    rendered: Option<bool>,
    /// A digest of the method, body and headers that are part of its key, if any are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) variant: Option<String>,
    /// The digest of its dictionary. `coding` then only tells how it was first stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) dictionary: Option<String>,
}

impl PageHeader {
    /// Where its redirects led, if it had any.
    pub(crate) fn redirect_target(&self) -> Option<&Url> {
        (!self.redirects.is_empty()).then_some(&self.final_url)
    }

    /// Whether the body is a browser's document, or `None` if that cannot be told.
    pub(crate) fn is_rendered(&self) -> Option<bool> {
        let has_rendered_form = self.coding == Coding::Zstd
            && self.headers.iter().any(|(_, value)| value == "text/html; charset=utf-8");
        match self.origin {
            Origin::Imported => Some(true),
            _ if self.rendered.is_some() => self.rendered,
            Origin::Auto | Origin::Browser(_) if has_rendered_form => None,
            _ => Some(false),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct StoredPage {
    pub(crate) header: PageHeader,
    /// What it was decoded from.
    pub(crate) entry: Entry,
    dictionary: Option<Arc<Dictionary>>,
    body: Bytes,
    screenshot: Bytes,
}

impl StoredPage {
    /// A body that arrived compressed is kept as it is, which costs no time.
    pub(crate) fn encode(
        page: &Page,
        found: bool,
        fetched_at: Timestamp,
        owner: Option<Owner>,
        origin: Origin,
        variant: Option<String>,
    ) -> std::io::Result<Bytes> {
        let (coding, body) = match page.encoded() {
            (Coding::Identity, body) => {
                (Coding::Zstd, zstd::bulk::compress(body, ZSTD_LEVEL)?.into())
            }
            (coding, body) => (coding, body.clone()),
        };
        let header = PageHeader {
            url: redact::url(page.url()),
            final_url: redact::url(page.final_url()),
            status: page.status(),
            found,
            fetched_at,
            owner,
            origin,
            headers: (page.headers().iter().filter(|(name, _)| is_kept(name.as_str())))
                .map(|(name, value)| {
                    (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into())
                })
                .collect(),
            redirects: page
                .redirects()
                .iter()
                .map(|hop| (redact::url(&hop.url), hop.status))
                .collect(),
            coding,
            stored_size: body.len(),
            size: page.bytes().len(),
            script_result: page.script_result().map(Value::to_string),
            rendered: Some(page.is_rendered()),
            variant,
            dictionary: None,
        };
        assemble(&header, &body, page.screenshot().map_or(&[][..], |png| png))
    }

    /// The same page in format 2, given its body as `dictionary` compressed it.
    pub(crate) fn encode_compact(
        &self,
        dictionary: &Dictionary,
        body: &[u8],
    ) -> std::io::Result<Bytes> {
        let dictionary = Some(dictionary.digest.clone());
        let header = PageHeader { dictionary, stored_size: body.len(), ..self.header.clone() };
        assemble(&header, body, &self.screenshot)
    }

    pub(crate) fn decode(entry: Entry) -> Result<Self, DecodeError> {
        let damaged = |cause: &str| DecodeError::Damaged(cause.to_owned());
        let cut_short = || damaged("it is cut short or changed");
        let bytes = &entry.value;
        match bytes.strip_prefix(MAGIC) {
            Some([PLAIN_FORMAT | COMPACT_FORMAT, ..]) => {}
            Some(&[newer, ..]) if newer > COMPACT_FORMAT => {
                return Err(DecodeError::NewerFormat(newer.into()));
            }
            _ => return Err(damaged("it is not a stored page")),
        }
        let (content, checksum) = bytes.split_last_chunk().ok_or_else(cut_short)?;
        if crc32fast::hash(content) != u32::from_le_bytes(*checksum) {
            return Err(cut_short());
        }
        let after_format = content.get(MAGIC.len() + 1..).unwrap_or_default();
        let (length, rest) = after_format.split_first_chunk().ok_or_else(cut_short)?;
        let (header, rest) =
            rest.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or_else(cut_short)?;
        let header: PageHeader = serde_json::from_slice(header)?;
        let (body, screenshot) = rest.split_at_checked(header.stored_size).ok_or_else(cut_short)?;
        let body = bytes.slice_ref(body);
        let screenshot = bytes.slice_ref(screenshot);
        Ok(Self { header, entry, dictionary: None, body, screenshot })
    }

    /// Attaches the dictionary that the header names.
    pub(crate) fn with_dictionary(self, dictionary: Arc<Dictionary>) -> Self {
        Self { dictionary: Some(dictionary), ..self }
    }

    pub(crate) fn page(&self, limits: PageLimits) -> Result<Page, Error> {
        let header = &self.header;
        let hops = header.redirects.iter().map(|(url, status)| Redirect::new(url.clone(), *status));
        let mut page = self
            .decompress(limits.max_bytes)?
            .with_status(header.status)
            .with_headers(self.headers())
            .with_redirects(hops.collect(), header.final_url.clone())
            .with_rendered(header.is_rendered() == Some(true))
            .with_max_depth(limits.max_depth);
        if let Some(Ok(result)) = header.script_result.as_deref().map(serde_json::from_str) {
            page = page.with_script_result(result);
        }
        if !self.screenshot.is_empty() {
            page = page.with_screenshot(self.screenshot.clone());
        }
        Ok(page)
    }

    fn decompress(&self, limit: usize) -> Result<Page, Error> {
        let PageHeader { url, coding, size, .. } = &self.header;
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::at(ErrorKind::Store, url, format!("the stored page is damaged ({cause})"))
        };
        let (coding, body) = match (&self.header.dictionary, &self.dictionary) {
            (None, _) => (*coding, self.body.clone()),
            (Some(digest), None) => {
                return Err(damaged(&format!("its dictionary {digest} is missing")));
            }
            (Some(_), Some(_)) if *size > limit => {
                let problem =
                    format!("the body is over the limit of {limit} bytes; raise the size limit");
                return Err(Error::at(ErrorKind::TooLarge, url, problem));
            }
            (Some(_), Some(dictionary)) => {
                let body =
                    dictionary.decompress(&self.body, *size).map_err(|cause| damaged(&cause))?;
                (Coding::Identity, body.into())
            }
        };
        Ok(Page::from_encoded(url.clone(), coding, body, limit)?)
    }

    pub(crate) fn headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in &self.header.headers {
            if let (Ok(name), Ok(value)) = (name.parse::<HeaderName>(), value.parse()) {
                // A map that is full leaves the rest out.
                let _ = headers.try_append(name, value);
            }
        }
        headers
    }

    pub(crate) fn age(&self) -> Age {
        let PageHeader { found, fetched_at, .. } = self.header;
        Age { found, fetched_at, declared_lifetime: declared_lifetime(&self.headers(), fetched_at) }
    }

    pub(crate) fn page_age(&self) -> PageAge {
        PageAge::Stored { age: self.age(), imported: self.header.origin == Origin::Imported }
    }
}

fn assemble(header: &PageHeader, body: &[u8], screenshot: &[u8]) -> std::io::Result<Bytes> {
    let format = if header.dictionary.is_some() { COMPACT_FORMAT } else { PLAIN_FORMAT };
    let header = serde_json::to_vec(header)?;
    let length = u32::try_from(header.len()).map_err(std::io::Error::other)?.to_le_bytes();
    let mut bytes = [MAGIC, &[format][..], &length, &header, body, screenshot, &[0; 4]].concat();
    let end = bytes.len() - 4;
    let checksum = crc32fast::hash(&bytes[..end]);
    bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    Ok(bytes.into())
}

fn is_kept(header: &str) -> bool {
    !CONNECTION_HEADERS.contains(&header) && !redact::is_secret_header(header)
}
