//! The address of a mirror, a proxy or another server that the user names.

use scraped_util::redact;
use url::Url;

use crate::Error;

/// Reads the address of a server, which has one of `schemes`.
pub(crate) fn parse_url(what: &str, text: &str, schemes: &[&str]) -> Result<Url, Error> {
    let url = Url::parse(text.trim()).ok();
    url.filter(|url| schemes.contains(&url.scheme()) && url.has_host()).ok_or_else(|| {
        Error::invalid(format!(
            "the {what} {:?} is not a usable URL; write it as SCHEME://HOST[:PORT], with one of {}",
            redact::address(text),
            schemes.join(", ")
        ))
    })
}
