//! The result of a scrape.

mod any;
mod filled;
mod json;
mod path;
mod schema;

use derive_where::derive_where;
use jiff::Timestamp;
use scraped_fetch::Download;
use scraped_util::redact;

pub use self::any::AnyRecord;
pub(crate) use self::filled::{FieldFlags, FilledFields};
pub(crate) use self::json::is_own_field;
pub(crate) use self::path::{is_filled, value_at};
use crate::util::identity::item_key;
use crate::{Clock, Error, Page, ScrapedModel, Url, Verdict};

/// One item's data, or word that it does not exist.
///
/// It serialises as one flat JSON object: the identity, `url`, `cache_hit`, the data,
/// `response_code` and `cached_at`. A field of the data whose name the record needs for something
/// else is written as `data_{name}`.
#[derive_where(Clone, Debug)]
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
    #[derive_where(skip(Debug))]
    pub(crate) provenance: Provenance,
    /// Its item's key. A record that was read from JSON has none.
    #[derive_where(skip(Debug))]
    pub(crate) key: Option<u128>,
    /// Set when a scrape hands it out.
    #[derive_where(skip(Debug))]
    pub(crate) field_flags: Option<FieldFlags>,
}

/// Which source and which parser version a record came from.
#[derive(Clone, Copy)]
pub(crate) struct Provenance {
    pub(crate) from_catalog: bool,
    pub(crate) parser: u32,
}

impl Provenance {
    fn of_page<M: ScrapedModel>() -> Self {
        Self { from_catalog: false, parser: M::PARSER_VERSION }
    }
}

impl<M: ScrapedModel> Record<M> {
    /// A record of the present moment, with status 200, or 404 if there is no data.
    pub fn new(item: &M, data: Option<M::Data>) -> Self {
        let image = data.as_ref().and_then(M::image_url);
        Self {
            identity: item.identity(),
            url: redact::url(&item.url()),
            response_code: if data.is_some() { 200 } else { 404 },
            data,
            cache_hit: false,
            stale: false,
            cached_at: Clock::default().now(),
            image_s3_key: None,
            image_is_placeholder: image.is_some_and(|url| M::is_stock_image(&url)).then_some(true),
            provenance: Provenance::of_page::<M>(),
            key: Some(item_key(M::name(), &item.cache_key())),
            field_flags: None,
        }
    }

    /// Reads a page that you already have. A block or a wrong page is an error, as in a scrape.
    ///
    /// # Errors
    ///
    /// Fails if the page is a block or another page, or if the parser rejects it.
    pub fn from_page(item: &M, page: &Page) -> Result<Self, Error> {
        let url = redact::url(&item.url());
        let read = || {
            let found = is_found(page, item.recognise(page))?;
            let data = found.then(|| item.parse_html(page)).transpose();
            let data = data.map_err(|error| error.at(&url, page.status()))?;
            Ok(Self { response_code: page.status(), ..Self::new(item, data) })
        };
        read().map_err(|error: Error| {
            let identity = serde_json::to_value(item.identity()).unwrap_or_default();
            let key = item_key(M::name(), &item.cache_key());
            error.with_item(identity, url).with_item_key(key)
        })
    }

    /// Whether the site said that the item does not exist.
    pub fn not_found(&self) -> bool {
        self.data.is_none()
    }
}

/// Whether a page that was not fetched just now shows its item, or says that there is none.
pub(crate) fn is_found(page: &Page, verdict: Verdict) -> Result<bool, Error> {
    Ok(matches!(Download::from_response(page.clone(), verdict)?, Download::Found(_)))
}
