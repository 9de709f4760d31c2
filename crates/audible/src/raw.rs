//! The catalog's own JSON, for the fields and the wording that the typed records leave out.
//!
//! The catalog is unofficial, so this data may change its shape without notice.
//!
//! ```no_run
//! use scraped_audible::raw::RawProduct;
//! use scraped_model::{Client, ScrapedModel};
//!
//! # async fn example(client: &Client) -> Result<(), scraped_model::Error> {
//! if let Some(product) = RawProduct::scrape(client, "B06VX22V89".parse()?).await?.data {
//!     println!("{}", product.json["publisher_summary"]);
//! }
//! # Ok(()) }
//! ```

use bytes::Bytes;
use scraped_amazon::shop::recognise_json;
use scraped_model::{
    Catalog, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::api::{self, CatalogOptions, PAGE_SIZE};
use crate::product::ProductCatalog;
use crate::{AudibleChapters, AudibleProduct, ProductIdentity, ProductInput, json};

/// An object of a catalog reply.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RawData {
    /// The object, as the catalog sent it.
    pub json: Value,
}

/// A product's object, with the default response groups and covers of 500 and 1024 pixels.
///
/// With [`Source::Catalog`](scraped_model::Source), a batch asks for fifty at a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RawProduct(AudibleProduct);

impl ScrapedModel for RawProduct {
    type Input = ProductInput;
    type Identity = ProductIdentity;
    type Data = RawData;

    fn from_input(input: ProductInput) -> Self {
        Self(AudibleProduct::from_input(input))
    }

    fn identity(&self) -> ProductIdentity {
        self.0.identity()
    }

    fn cache_key(&self) -> String {
        key(Self::name(), self.identity())
    }

    fn url(&self) -> Url {
        self.request(&ModelSettings::default()).url().clone()
    }

    fn parse_html(&self, page: &Page) -> Result<RawData, ParseError> {
        let product = only_product(page)?;
        product.map(|json| RawData { json }).ok_or_else(|| ParseError::missing("product"))
    }

    fn name() -> &'static str {
        "audible_raw_product"
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        RawCatalog.request(&[self], settings)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        match recognise_json(page) {
            Verdict::Page
                if only_product(page)
                    .is_ok_and(|found| found.is_some_and(|product| !is_book(&product))) =>
            {
                Verdict::NotFound
            }
            verdict => verdict,
        }
    }

    fn catalog() -> Option<&'static dyn Catalog<Self>> {
        Some(&RawCatalog)
    }
}

fn only_product(reply: &Page) -> Result<Option<Value>, ParseError> {
    Ok(api::products(&serde_json::from_str(reply.html())?)?.first().cloned())
}

/// An unknown id is a product without a title.
fn is_book(product: &Value) -> bool {
    json::text(&product["title"]).is_some() && !api::product::is_series(product)
}

struct RawCatalog;

impl RawCatalog {
    fn typed<'a>(items: &[&'a RawProduct]) -> Vec<&'a AudibleProduct> {
        items.iter().map(|item| &item.0).collect()
    }
}

impl Catalog<RawProduct> for RawCatalog {
    fn batch_size(&self) -> usize {
        PAGE_SIZE
    }

    fn cache_key(&self, item: &RawProduct) -> String {
        key("audible_raw_catalog", item.identity())
    }

    fn group(&self, item: &RawProduct) -> String {
        ProductCatalog.group(&item.0)
    }

    fn request(&self, items: &[&RawProduct], _: &ModelSettings) -> Request {
        let mut settings = ModelSettings::default();
        settings.insert(CatalogOptions::default().image_sizes([500, 1024]));
        ProductCatalog.request(&Self::typed(items), &settings)
    }

    fn recognise(&self, reply: &Page) -> Verdict {
        recognise_json(reply)
    }

    fn split(&self, items: &[&RawProduct], reply: &Page) -> Result<Vec<Option<Bytes>>, ParseError> {
        ProductCatalog.split(&Self::typed(items), reply)
    }

    fn parse(&self, _: &RawProduct, part: &Page) -> Result<Option<RawData>, ParseError> {
        let json = serde_json::from_slice(part.bytes())?;
        Ok(is_book(&json).then_some(RawData { json }))
    }
}

/// A product's `chapter_info` object. It shares its cached page with [`AudibleChapters`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RawChapters(AudibleChapters);

impl ScrapedModel for RawChapters {
    type Input = ProductInput;
    type Identity = ProductIdentity;
    type Data = RawData;

    fn from_input(input: ProductInput) -> Self {
        Self(AudibleChapters::from_input(input))
    }

    fn identity(&self) -> ProductIdentity {
        self.0.identity()
    }

    fn cache_key(&self) -> String {
        key(Self::name(), self.identity())
    }

    fn url(&self) -> Url {
        self.0.url()
    }

    fn parse_html(&self, page: &Page) -> Result<RawData, ParseError> {
        // It checks that every chapter has its times.
        self.0.parse_html(page)?;
        let mut reply: Value = serde_json::from_str(page.html())?;
        Ok(RawData { json: reply["content_metadata"]["chapter_info"].take() })
    }

    fn name() -> &'static str {
        "audible_raw_chapters"
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        self.0.request(settings)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        self.0.recognise(page)
    }
}

fn key(model: &str, ProductIdentity { asin, tld }: ProductIdentity) -> String {
    format!("{model}_{tld}_{asin}")
}
