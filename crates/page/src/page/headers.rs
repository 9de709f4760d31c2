//! What a response's headers ask of a client.

use http::HeaderMap;
use http::header::CACHE_CONTROL;

use crate::Page;

impl Page {
    /// Whether a cache must not keep this page under the URL that was asked for: it has
    /// `Cache-Control: no-store`, or a redirect on the way to it may not be reused.
    pub fn forbids_storing(&self) -> bool {
        self.0.has_uncacheable_redirect || has_directive(self.headers(), &["no-store"])
    }
}

/// Whether a response has to be asked for again each time.
pub fn forbids_reuse(headers: &HeaderMap) -> bool {
    has_directive(headers, &["no-store", "no-cache", "max-age=0"])
}

fn has_directive(headers: &HeaderMap, wanted: &[&str]) -> bool {
    headers
        .get_all(CACHE_CONTROL)
        .iter()
        .flat_map(|value| value.to_str().unwrap_or_default().split(','))
        .any(|directive| wanted.iter().any(|name| directive.trim().eq_ignore_ascii_case(name)))
}
