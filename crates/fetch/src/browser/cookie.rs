//! A cookie as a browser reports it.

use std::fmt::Write;

use jiff::Timestamp;
use serde::Deserialize;
use url::Url;

/// DevTools and WebDriver both use this form.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BrowserCookie {
    pub(super) name: String,
    pub(super) value: String,
    /// With a leading dot, subdomains get it too.
    pub(super) domain: String,
    pub(super) path: String,
    pub(super) secure: bool,
    pub(super) http_only: bool,
    pub(super) same_site: Option<String>,
    /// Epoch seconds. A session cookie has none above 0.
    #[serde(default, alias = "expiry")]
    pub(super) expires: f64,
}

impl BrowserCookie {
    pub(super) fn host(&self) -> &str {
        self.domain.trim_start_matches('.')
    }

    /// A URL that may set it.
    pub(super) fn url(&self) -> Option<Url> {
        format!("https://{}/", self.host()).parse().ok()
    }

    /// The `Set-Cookie` line that sets it.
    pub(super) fn line(&self) -> String {
        let now = Timestamp::now().as_duration().as_secs_f64();
        let mut line = format!("{}={}; Path={}", self.name, self.value, self.path);
        let attributes = [
            self.domain.starts_with('.').then(|| format!("Domain={}", self.host())),
            (self.expires > 0.0).then(|| format!("Max-Age={:.0}", (self.expires - now).ceil())),
            self.same_site.as_ref().map(|policy| format!("SameSite={policy}")),
            self.secure.then(|| "Secure".to_owned()),
            self.http_only.then(|| "HttpOnly".to_owned()),
        ];
        for attribute in attributes.iter().flatten() {
            let _ = write!(line, "; {attribute}");
        }
        line
    }
}
