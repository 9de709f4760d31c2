//! The result of a scrape.

mod fields;
mod json;
mod schema;
mod shape;
mod unparsed;

use std::fmt;

use jiff::Timestamp;

pub(crate) use self::fields::{Fields, identity_fields};
pub(crate) use self::json::is_own_field;
use crate::pipeline::{blame, read, without_credentials};
use crate::{Clock, Error, Page, ScrapedModel, Url};

/// One item's data, or word that it does not exist.
///
/// It serialises as one flat JSON object: the identity, `url`, `cache_hit`, the data,
/// `response_code` and `cached_at`. A field of the data whose name the record needs for something
/// else is written as `data_{name}`.
#[non_exhaustive]
pub struct Record<M: ScrapedModel> {
    /// What names the item.
    pub identity: M::Identity,
    /// The address of the item's page.
    pub url: Url,
    /// What was read, or `None` if the item does not exist.
    pub data: Option<M::Data>,
    /// Whether it came from a cache, with no request.
    pub cache_hit: bool,
    /// Whether it is served although it has expired.
    pub stale: bool,
    /// The HTTP status of the page.
    pub response_code: u16,
    /// When the page was fetched.
    pub cached_at: Timestamp,
    /// The key of the item's image in the image store.
    pub image_s3_key: Option<String>,
    /// Whether the image is a placeholder, where that is known.
    pub image_is_placeholder: Option<bool>,
}

impl<M: ScrapedModel> Record<M> {
    /// A record of the present moment, with status 200, or 404 if there is no data.
    pub fn new(item: &M, data: Option<M::Data>) -> Self {
        Self::dated(item, without_credentials(item.url()), data, Clock::default().now())
    }

    pub(crate) fn dated(item: &M, url: Url, data: Option<M::Data>, cached_at: Timestamp) -> Self {
        let image = data.as_ref().and_then(M::image_url);
        Self {
            identity: item.identity(),
            url,
            response_code: if data.is_some() { 200 } else { 404 },
            data,
            cache_hit: false,
            stale: false,
            cached_at,
            image_s3_key: None,
            image_is_placeholder: image.is_some_and(|url| M::is_stock_image(&url)).then_some(true),
        }
    }

    /// Reads a page that you already have. A block or a wrong page is an error, as in a scrape.
    pub fn from_page(item: &M, page: &Page) -> Result<Self, Error> {
        (read::is_found(item, page))
            .and_then(|found| read::record(item, None, page, found))
            .map_err(|error| blame(item, error))
    }

    /// Whether the site said that the item does not exist.
    pub fn not_found(&self) -> bool {
        self.data.is_none()
    }
}

impl<M: ScrapedModel> Clone for Record<M> {
    fn clone(&self) -> Self {
        Self {
            identity: self.identity.clone(),
            url: self.url.clone(),
            data: self.data.clone(),
            image_s3_key: self.image_s3_key.clone(),
            ..*self
        }
    }
}

impl<M: ScrapedModel> fmt::Debug for Record<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record")
            .field("identity", &self.identity)
            .field("url", &self.url.as_str())
            .field("data", &self.data)
            .field("cache_hit", &self.cache_hit)
            .field("stale", &self.stale)
            .field("response_code", &self.response_code)
            .field("cached_at", &self.cached_at)
            .field("image_s3_key", &self.image_s3_key)
            .field("image_is_placeholder", &self.image_is_placeholder)
            .finish()
    }
}
