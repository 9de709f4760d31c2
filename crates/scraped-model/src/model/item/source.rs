//! What differs between an item's own page and its part of a catalog reply.

use std::sync::Arc;

use crate::{
    AnyItem, AnyValue, DynCatalog, ModelSettings, Page, ParseError, Request, Url, Verdict,
};

pub(crate) trait ItemSource: Send + Sync {
    fn cache_key(&self, item: &AnyItem) -> String;

    fn request(&self, item: &AnyItem, settings: &ModelSettings) -> Request;

    /// What the keys of the cached page are made from. `request` is the item's own.
    fn address(&self, item: &AnyItem, request: &Request, settings: &ModelSettings) -> PageAddress;

    /// The verdict on a stored page, or `None` if it needs none.
    fn recognise(&self, item: &AnyItem, page: &Page) -> Option<Verdict>;

    /// `None` means that the item does not exist.
    fn parse(&self, item: &AnyItem, page: &Page) -> Result<Option<AnyValue>, ParseError>;

    /// The catalog, if one request serves a group of items.
    fn catalog(&self) -> Option<&Arc<dyn DynCatalog>>;
}

pub(crate) struct PageAddress {
    pub(crate) kind: &'static str,
    pub(crate) url: Url,
    /// What tells this page from another rendering of the same URL.
    pub(crate) side: Option<String>,
    pub(crate) former_url: Option<Url>,
}

pub(super) struct PageSource;

impl ItemSource for PageSource {
    fn cache_key(&self, item: &AnyItem) -> String {
        item.cache_key()
    }

    fn request(&self, item: &AnyItem, settings: &ModelSettings) -> Request {
        let request = item.request(settings);
        if item.is_untrusted { request.untrusted() } else { request }
    }

    fn address(&self, item: &AnyItem, request: &Request, _: &ModelSettings) -> PageAddress {
        let side = if request.is_bytes() {
            (!item.model().caches_records()).then(|| "bytes".to_owned())
        } else {
            request.url().fragment().map(|fragment| format!("#{fragment}"))
        };
        PageAddress {
            kind: "page",
            url: request.url().clone(),
            side,
            former_url: item.former_url(),
        }
    }

    fn recognise(&self, item: &AnyItem, page: &Page) -> Option<Verdict> {
        Some(item.recognise(page))
    }

    fn parse(&self, item: &AnyItem, page: &Page) -> Result<Option<AnyValue>, ParseError> {
        item.parse_html(page).map(Some)
    }

    fn catalog(&self) -> Option<&Arc<dyn DynCatalog>> {
        None
    }
}

pub(super) struct CatalogSource(pub(super) Arc<dyn DynCatalog>);

impl ItemSource for CatalogSource {
    fn cache_key(&self, item: &AnyItem) -> String {
        self.0.cache_key(&**item)
    }

    fn request(&self, item: &AnyItem, settings: &ModelSettings) -> Request {
        self.0.request(&[&**item], settings)
    }

    fn address(&self, item: &AnyItem, _: &Request, settings: &ModelSettings) -> PageAddress {
        let url = self.0.part_key_url(&**item, settings);
        PageAddress { kind: "part", url, side: None, former_url: None }
    }

    /// The whole reply was recognised before it was split.
    fn recognise(&self, _: &AnyItem, _: &Page) -> Option<Verdict> {
        None
    }

    fn parse(&self, item: &AnyItem, part: &Page) -> Result<Option<AnyValue>, ParseError> {
        self.0.parse(&**item, part)
    }

    fn catalog(&self) -> Option<&Arc<dyn DynCatalog>> {
        Some(&self.0)
    }
}
