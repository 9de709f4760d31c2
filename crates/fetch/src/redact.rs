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
    let (scheme, rest) = match text.split_once("://") {
        Some((scheme, rest)) if scheme.trim().chars().all(char::is_alphanumeric) => {
            (format!("{scheme}://"), rest)
        }
        _ => (String::new(), text),
    };
    let (login, rest) = rest.rsplit_once('@').map_or(("", rest), |(_, host)| ("***@", host));
    // A query may hold a token, and proxy lists are often written host:port:user:password.
    let authority = rest.split('/').next().filter(|host| !host.starts_with('['));
    let second_colon = authority.and_then(|host| Some(host.match_indices(':').nth(1)?.0));
    match rest.find('?').into_iter().chain(second_colon).min() {
        Some(at) => format!("{scheme}{login}{}***", &rest[..=at]),
        None => format!("{scheme}{login}{rest}"),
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
