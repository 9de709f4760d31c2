//! What may be shown of URLs, headers and text from a server.

use std::fmt;

use http::HeaderMap;
use url::Url;

/// A URL without its user name and password.
pub(crate) fn url(url: &Url) -> Url {
    let mut shown = url.clone();
    // These fail only for URLs that cannot hold credentials.
    let _ = shown.set_password(None);
    let _ = shown.set_username("");
    shown
}

/// Text meant as a URL, which may not parse, without anything that could be credentials.
pub(crate) fn location(text: &str) -> String {
    let Some((before, host)) = text.rsplit_once('@') else { return text.to_owned() };
    match before.split_once("://") {
        Some((scheme, _)) if scheme.chars().all(char::is_alphanumeric) => {
            format!("{scheme}://***@{host}")
        }
        _ => format!("***@{host}"),
    }
}

/// Text on one line, with nothing that a terminal would act on.
pub(crate) fn line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Debugs as the names of headers: any value may be a secret.
pub(crate) struct HeaderNames<'a>(pub(crate) &'a HeaderMap);

impl fmt::Debug for HeaderNames<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}
