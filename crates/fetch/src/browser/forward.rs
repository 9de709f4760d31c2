//! What we add to a browser's requests, and sending them with our own HTTP client.

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{
    ACCEPT_ENCODING, AUTHORIZATION, CONTENT_ENCODING, CONTENT_LENGTH, COOKIE, IF_MODIFIED_SINCE,
    IF_NONE_MATCH, LOCATION, TRANSFER_ENCODING,
};
use http::{HeaderMap, HeaderName, HeaderValue};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::blocking::off_thread;
use crate::request::may_share_secrets;
use crate::web::{ACCEPTED_CODINGS, HttpContext, Outgoing};
use crate::{Error, Page, Request};

/// Adds the user's headers and login, as far as `url` may see them in the course of `request`.
pub(super) fn add_own_headers(
    web: &HttpContext,
    request: &Request,
    url: &Url,
    headers: &mut HeaderMap,
) {
    let mut own = web.settings.headers_for(request, url);
    // No revalidation: unchanged markup may still render differently.
    own.remove(IF_NONE_MATCH);
    own.remove(IF_MODIFIED_SINCE);
    if let Some((user, password)) = login(request.url())
        && may_share_secrets(request.url(), url)
    {
        let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")));
        set(&mut own, AUTHORIZATION, basic);
    }
    // Chromium keeps one value for each name.
    for name in own.keys() {
        let mut values: Vec<_> = own.get_all(name).iter().map(HeaderValue::as_bytes).collect();
        let joined = if name == COOKIE {
            values.extend(headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes));
            values.join(b"; ".as_slice())
        } else {
            values.join(b", ".as_slice())
        };
        set(headers, name.clone(), joined);
    }
}

/// Sends a browser's request. The response is decompressed, and redirects to a real, whole URL.
pub(super) async fn send(
    web: &HttpContext,
    request: &Request,
    mut outgoing: Outgoing,
) -> Result<Page, Error> {
    let url = outgoing.url.clone();
    outgoing.headers.insert(ACCEPT_ENCODING, HeaderValue::from_static(ACCEPTED_CODINGS));
    let incoming = web.exchange(request, outgoing).await?;
    let mut headers = incoming.headers.clone();
    if let Some(target) = web.redirect_target(&url, &incoming)? {
        set(&mut headers, LOCATION, target.as_str());
    }
    for name in [CONTENT_ENCODING, CONTENT_LENGTH, TRANSFER_ENCODING] {
        headers.remove(name);
    }
    let limit = web.settings.limits.max_bytes_of(request);
    off_thread(move || Ok(incoming.into_page(url, limit)?.with_headers(headers))).await
}

fn set(headers: &mut HeaderMap, name: HeaderName, value: impl TryInto<HeaderValue>) {
    if let Ok(value) = value.try_into() {
        headers.insert(name, value);
    }
}

/// The user name and password in a URL.
pub(super) fn login(url: &Url) -> Option<(String, String)> {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    (!url.username().is_empty() || url.password().is_some())
        .then(|| (decode(url.username()), decode(url.password().unwrap_or_default())))
}
