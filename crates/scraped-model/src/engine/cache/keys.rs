//! The keys of records and pages.
//!
//! A server's answer is the same for every fragment of a URL, but what a browser makes of it is
//! not, and is not the server's bytes either. So a rendered page with a fragment, and bytes whose
//! URL has a rendered page, are kept under a side key.

use std::borrow::Cow;
use std::sync::Arc;

use derive_where::derive_where;
use scraped_fetch::{Downloader, HeaderName};
use scraped_util::hex_digest;

use super::PAGE_SUFFIX;
use crate::model::item::Item;
use crate::{Error, ErrorKind, Request, Url, normalise_url};

type Fingerprint = Arc<dyn Fn(&Url) -> String + Send + Sync>;

/// What the user has made part of a key, or left out of it.
#[derive(Clone, Default)]
#[derive_where(Debug)]
pub(crate) struct KeySettings {
    #[derive_where(skip)]
    pub(crate) fingerprint: Option<Fingerprint>,
    pub(crate) headers: Vec<String>,
    pub(crate) ignored_parameters: Vec<String>,
}

/// The settings, with the downloader that knows the headers' values.
pub(crate) struct Keys {
    settings: KeySettings,
    headers: Vec<HeaderName>,
    downloader: Downloader,
    /// Stands for the client's own values of those headers. A model's key covers its request's.
    record_suffix: Option<String>,
}

impl Keys {
    pub(crate) fn new(settings: KeySettings, downloader: Downloader) -> Result<Self, Error> {
        let name = |text: &String| {
            let problem = "a key header must be a header's name alone, such as Accept-Language";
            text.trim().parse().map_err(|_| Error::new(ErrorKind::InvalidInput, problem))
        };
        let mut headers: Vec<HeaderName> =
            settings.headers.iter().map(name).collect::<Result<_, _>>()?;
        headers.sort_by(|a, b| a.as_str().cmp(b.as_str()));
        headers.dedup();
        let keys = Self { settings, headers, downloader, record_suffix: None };
        let any_request = "https://example.invalid/".parse()?;
        Ok(Self { record_suffix: keys.variant(&any_request), ..keys })
    }

    /// A digest of what else than its URL a request is keyed by, if there is anything.
    pub(crate) fn variant(&self, request: &Request) -> Option<String> {
        let mut parts: Vec<&[u8]> = Vec::new();
        if !request.is_plain_get() {
            parts.push(request.method().as_str().as_bytes());
            parts.push(request.body().map_or(&[][..], |body| body));
        }
        let chosen = (!self.headers.is_empty()).then(|| self.downloader.chosen_headers(request));
        if let Some(chosen) = &chosen {
            for name in &self.headers {
                for value in chosen.get_all(name) {
                    parts.push(name.as_ref());
                    parts.push(value.as_bytes());
                }
            }
        }
        (!parts.is_empty()).then(|| hex_digest(parts))
    }

    pub(crate) fn of_record<'a>(&self, item: &'a Item) -> Cow<'a, str> {
        match &self.record_suffix {
            Some(suffix) => format!("{}_{suffix}", item.key).into(),
            None => Cow::Borrowed(&item.key),
        }
    }

    /// The key of the page at `url`, for a request with no variant.
    pub(crate) fn of_url(&self, url: &Url) -> String {
        self.of_page("page", url, None)
    }

    pub(super) fn of_page(&self, kind: &str, url: &Url, variant: Option<&str>) -> String {
        let fingerprint = self.settings.fingerprint.as_deref().unwrap_or(&normalise_url);
        let fingerprint = fingerprint(&self.without_ignored_parameters(url));
        hex_digest([kind, &fingerprint].into_iter().chain(variant)) + PAGE_SUFFIX
    }

    fn without_ignored_parameters<'a>(&self, url: &'a Url) -> Cow<'a, Url> {
        let ignored = &self.settings.ignored_parameters;
        let Some(query) = url.query().filter(|_| !ignored.is_empty()) else {
            return Cow::Borrowed(url);
        };
        let is_ignored = |pair: &str| {
            url::form_urlencoded::parse(pair.as_bytes())
                .any(|(name, _)| ignored.iter().any(|it| *it == name))
        };
        let kept = query.split('&').filter(|pair| !is_ignored(pair)).collect::<Vec<_>>().join("&");
        let mut url = url.clone();
        url.set_query(Some(&*kept).filter(|kept| !kept.is_empty()));
        Cow::Owned(url)
    }
}

/// Where one item's page may be.
pub(super) struct PageKeys {
    pub(super) main: String,
    pub(super) side: Option<String>,
    /// The key that an earlier version of its model used.
    pub(super) former: Option<String>,
}

impl PageKeys {
    /// In the order in which they are read.
    pub(super) fn into_vec(self) -> Vec<String> {
        let former = self.former.filter(|former| *former != self.main);
        [self.side, Some(self.main), former].into_iter().flatten().collect()
    }
}
