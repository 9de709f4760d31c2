//! Reading a response's body, and undoing its codings.

use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, LOCATION, TRANSFER_ENCODING};
use http::{HeaderMap, StatusCode, Version};
use reqwest::Response;
use tokio::time::timeout;
use url::Url;

use super::failure::{self, Peer};
use crate::{Coding, Error, ErrorKind, Page};

/// A declared length is believed up to here; past it the buffer grows as bytes arrive.
const MAX_RESERVED: usize = 64 << 20;
const MAX_CODINGS: usize = 4;
/// A redirect's body is read only so that its connection can be used again.
const REDIRECT_BODY_TIMEOUT: Duration = Duration::from_millis(200);
/// What servers put in `Content-Encoding` by mistake, besides the names of charsets.
const NOT_CODINGS: [&str; 6] = ["none", "binary", "7bit", "8bit", "chunked", "aws-chunked"];

pub(crate) struct Incoming {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    /// As it arrived.
    body: Bytes,
}

impl Incoming {
    /// Reads the body. Any status but success is an answer by itself, so there a body that fails,
    /// or takes longer than `patience`, is left out.
    pub(super) async fn read(
        mut response: Response,
        peer: &Peer<'_>,
        limit: usize,
        patience: Duration,
    ) -> Result<Self, Error> {
        let status = response.status();
        let is_redirect = status.is_redirection() && response.headers().contains_key(LOCATION);
        let reading = read_body(&mut response, peer, limit);
        let body = if status.is_success() {
            reading.await?
        } else {
            let patience = if is_redirect { REDIRECT_BODY_TIMEOUT } else { patience };
            timeout(patience, reading).await.ok().and_then(Result::ok).unwrap_or_default()
        };
        Ok(Self { status, headers: std::mem::take(response.headers_mut()), body })
    }

    /// Decompresses the body, which is work for a blocking thread.
    pub(crate) fn into_page(self, url: Url, limit: usize) -> Result<Page, Error> {
        let page = match self.decode(&url, limit) {
            Err(_) if !self.status.is_success() => Page::new(url, ""),
            page => page?,
        };
        Ok(page.with_status(self.status.as_u16()).with_headers(self.headers))
    }

    fn decode(&self, url: &Url, limit: usize) -> Result<Page, Error> {
        let names: Vec<_> = [CONTENT_ENCODING, TRANSFER_ENCODING]
            .into_iter()
            .flat_map(|name| self.headers.get_all(name))
            .flat_map(|value| value.to_str().unwrap_or_default().split(','))
            .map(str::trim)
            .filter(|name| !self.body.is_empty() && is_coding(name))
            .collect();
        let mut codings = names.iter().copied().filter_map(Coding::from_name);
        let innermost = codings.next().unwrap_or_default();
        let outer: Vec<_> = codings.collect();
        if outer.len() >= MAX_CODINGS {
            let problem = format!("the body is compressed more than {MAX_CODINGS} times over");
            return Err(Error::at(ErrorKind::TooLarge, url, problem));
        }
        let undo = |body, coding: &Coding| coding.decode(url, &body, limit);
        let encoded = outer.iter().try_rfold(self.body.clone(), undo)?;
        let page = Page::from_encoded(url.clone(), innermost, encoded, limit)?;
        match names.iter().find(|name| Coding::from_name(name).is_none()) {
            // A body that is text all the same was only mislabelled.
            Some(name) if !is_plain_text(page.bytes()) => {
                let problem = format!("the body is in the coding {name:?}, which is not supported");
                Err(Error::at(ErrorKind::Network, url, problem).transient(false))
            }
            _ => Ok(page),
        }
    }
}

fn is_coding(name: &str) -> bool {
    !NOT_CODINGS.iter().any(|known| known.eq_ignore_ascii_case(name))
        && encoding_rs::Encoding::for_label(name.as_bytes()).is_none()
}

fn is_plain_text(body: &[u8]) -> bool {
    let is_control = |c: char| c.is_control() && !c.is_whitespace();
    std::str::from_utf8(body).is_ok_and(|text| !text.contains(is_control))
}

async fn read_body(response: &mut Response, peer: &Peer<'_>, limit: usize) -> Result<Bytes, Error> {
    let status = response.status().as_u16();
    let too_large = || Error::too_large(peer.url, limit).with_status(status);
    let declared = usize::try_from(response.content_length().unwrap_or(0)).unwrap_or(usize::MAX);
    if declared > limit {
        return Err(too_large());
    }
    let mut body = Vec::with_capacity(declared.min(MAX_RESERVED));
    loop {
        match response.chunk().await {
            Ok(Some(chunk)) if chunk.len() > limit - body.len() => return Err(too_large()),
            Ok(Some(chunk)) => body.extend_from_slice(&chunk),
            Ok(None) => return Ok(body.into()),
            // Many servers close without TLS's `close_notify`, and browsers let them.
            Err(cause) if ends_at_close(response) && failure::is_unexpected_end(&cause) => {
                return Ok(body.into());
            }
            Err(cause) => return Err(failure::explain(cause, peer)),
        }
    }
}

fn ends_at_close(response: &Response) -> bool {
    let has = |name| response.headers().contains_key(name);
    response.version() < Version::HTTP_2 && !has(CONTENT_LENGTH) && !has(TRANSFER_ENCODING)
}
