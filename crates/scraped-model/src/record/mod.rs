//! The result of a scrape.

mod any;
mod fields;
mod filled;
mod json;
mod path;
mod schema;
mod shape;
mod unparsed;

use derive_where::derive_where;
use jiff::Timestamp;
use scraped_fetch::Download;
use scraped_util::redact;

pub(crate) use self::any::AnyRecord;
pub(crate) use self::fields::Fields;
pub(crate) use self::filled::{FieldFlags, FilledFields};
pub(crate) use self::json::is_own_field;
pub(crate) use self::path::{is_filled, value_at};
pub(crate) use self::unparsed::Unparsed;
use crate::identity::item_key;
use crate::item::error_for;
use crate::{Catalog, Clock, Error, Page, ScrapedModel, Url, Verdict};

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
        Self::dated(item, redact::url(&item.url()), data, Clock::default().now())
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
        let record = is_found(page, item.recognise(page))
            .and_then(|found| Self::parse(item, None, page, found));
        record.map_err(|error| error_for(item, error))
    }

    pub(crate) fn parse(
        item: &M,
        catalog: Option<&dyn Catalog<M>>,
        page: &Page,
        found: bool,
    ) -> Result<Self, Error> {
        let data = match catalog {
            _ if !found => Ok(None),
            Some(catalog) => catalog.parse(item, page),
            None => item.parse_html(page).map(Some),
        };
        let data = data.map_err(|error| error.at(&redact::url(&item.url()), page.status()))?;
        let provenance = Provenance { from_catalog: catalog.is_some(), parser: M::PARSER_VERSION };
        Ok(Self { response_code: page.status(), provenance, ..Self::new(item, data) })
    }

    pub(crate) fn image_url(&self) -> Option<Url> {
        self.data.as_ref().and_then(M::image_url)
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
