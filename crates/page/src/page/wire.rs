//! A page in serde's data model, without its cookies and credentials.

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue};
use scraped_util::redact;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use url::Url;

use super::{Page, Redirect};
use crate::Coding;

#[derive(Serialize, Deserialize)]
struct SerializedPage {
    url: Url,
    final_url: Url,
    status: u16,
    headers: Vec<(String, Blob)>,
    redirects: Vec<Redirect>,
    body: Blob,
    encoded: Option<(Coding, Blob)>,
    /// JSON text, which keeps a result of `null` apart from none and suits any format.
    script_result: Option<String>,
    screenshot: Option<Blob>,
    max_depth: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Blob {
    Text(String),
    Base64(String),
}

impl Blob {
    fn new(bytes: &[u8]) -> Self {
        match std::str::from_utf8(bytes) {
            Ok(text) => Self::Text(text.to_owned()),
            Err(_) => Self::Base64(BASE64_STANDARD.encode(bytes)),
        }
    }

    fn into_bytes(self) -> Result<Bytes, base64::DecodeError> {
        match self {
            Self::Text(text) => Ok(text.into()),
            Self::Base64(text) => BASE64_STANDARD.decode(text).map(Bytes::from),
        }
    }
}

impl SerializedPage {
    fn into_page(self) -> Result<Page, Box<dyn std::error::Error>> {
        let mut headers = HeaderMap::new();
        for (name, value) in self.headers {
            let value = HeaderValue::from_maybe_shared(value.into_bytes()?)?;
            headers.try_append(HeaderName::try_from(name)?, value)?;
        }
        let mut page = Page::new(self.url, self.body.into_bytes()?)
            .with_status(self.status)
            .with_headers(headers)
            .with_redirects(self.redirects, self.final_url)
            .with_max_depth(self.max_depth);
        if let Some((coding, encoded)) = self.encoded {
            page = page.with_encoded(coding, encoded.into_bytes()?);
        }
        if let Some(json) = self.script_result {
            page = page.with_script_result(serde_json::from_str(&json)?);
        }
        if let Some(png) = self.screenshot {
            page = page.with_screenshot(png.into_bytes()?);
        }
        Ok(page)
    }
}

/// A header such as `Location` may hold a URL with a login.
fn header_blob(value: &HeaderValue) -> Blob {
    match Blob::new(value.as_bytes()) {
        Blob::Text(text) => Blob::Text(redact::text(&text)),
        binary => binary,
    }
}

impl Serialize for Page {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (coding, encoded) = self.encoded();
        let wire = SerializedPage {
            url: redact::url(self.url()),
            final_url: redact::url(self.final_url()),
            status: self.status(),
            headers: self
                .headers()
                .iter()
                .filter(|(name, value)| {
                    !value.is_sensitive() && !redact::is_secret_header(name.as_str())
                })
                .map(|(name, value)| (name.to_string(), header_blob(value)))
                .collect(),
            redirects: self
                .redirects()
                .iter()
                .map(|step| Redirect::new(redact::url(&step.url), step.status))
                .collect(),
            body: Blob::new(self.bytes()),
            encoded: (coding != Coding::Identity).then(|| (coding, Blob::new(encoded))),
            script_result: self.script_result().map(ToString::to_string),
            screenshot: self.screenshot().map(|png| Blob::new(png)),
            max_depth: self.max_depth(),
        };
        wire.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Page {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SerializedPage::deserialize(deserializer)?.into_page().map_err(de::Error::custom)
    }
}
