//! An audiobook or a podcast.

mod buy_box;
mod catalog;
mod components;
mod extras;
mod labelled;
mod linked_data;
mod list;
mod page;
mod scraperator;

use scraped_amazon::Marketplace;
use scraped_amazon::shop::Target;
use scraped_model::{
    Catalog, Error, ImageRule, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict,
};

pub(crate) use self::catalog::ProductCatalog;
use crate::data::ProductData;
use crate::input::{ProductIdentity, ProductInput};
use crate::params::page_request;

const TARGET: Target = Target::AudibleProduct;

/// An audiobook or a podcast in one of Audible's marketplaces.
///
/// A saved page needs no client:
///
/// ```
/// use scraped_audible::AudibleProduct;
/// use scraped_model::{Page, ScrapedModel};
///
/// let product = AudibleProduct::from_input("B0SALTASH1".parse()?);
/// let html = "<adbl-product-hero><h1 slot=title>Salt and Ash</h1></adbl-product-hero>";
/// assert_eq!(product.parse_html(&Page::new(product.url(), html))?.title, "Salt and Ash");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AudibleProduct(ProductInput);

impl AudibleProduct {
    /// Reads a product's URL, or an id in `default_marketplace`.
    ///
    /// # Errors
    ///
    /// `invalid_input` if it is neither, or if the shop lacks the marketplace.
    pub fn parse_input(
        text: &str,
        default_marketplace: Marketplace,
    ) -> Result<ProductInput, Error> {
        TARGET.parse_input(text, default_marketplace).map(Into::into)
    }

    /// Reads the URL of a product's page in any marketplace.
    ///
    /// # Errors
    ///
    /// `invalid_input` for any other kind of URL. The message says what it is.
    pub fn parse_url(url: &str) -> Result<ProductInput, Error> {
        TARGET.parse_url(url).map(Into::into)
    }

    /// Whether [`parse_url`](Self::parse_url) accepts this.
    pub fn is_audible_url(url: &str) -> bool {
        Self::parse_url(url).is_ok()
    }
}

impl ScrapedModel for AudibleProduct {
    type Input = ProductInput;
    type Identity = ProductIdentity;
    type Data = ProductData;

    const PARSER_VERSION: u32 = 2;
    const IMAGES: Option<ImageRule> = Some(ImageRule::on_request("audible-covers/"));

    fn from_input(input: ProductInput) -> Self {
        Self(input)
    }

    fn identity(&self) -> ProductIdentity {
        self.0.identity()
    }

    fn cache_key(&self) -> String {
        format!("{}_{}_{}", Self::name(), self.0.tld, self.0.asin)
    }

    fn url(&self) -> Url {
        TARGET.url(self.0.tld, self.0.asin)
    }

    fn parse_html(&self, page: &Page) -> Result<ProductData, ParseError> {
        page::parse(page, self.0.tld)
    }

    fn name() -> &'static str {
        "audible_product"
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        page_request(self.url(), self.0.tld, settings)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        TARGET.recognise(page, || page::has_product(page))
    }

    fn is_usable(data: &ProductData) -> bool {
        !data.title.trim().is_empty()
    }

    fn image_url(data: &ProductData) -> Option<Url> {
        data.image_url.as_deref()?.parse().ok()
    }

    fn layout(data: &ProductData) -> Option<&'static str> {
        data.layout.0
    }

    fn usual_fields(data: &ProductData) -> &'static [&'static str] {
        const OF_BOOKS: [&str; 9] = [
            "image_url",
            "publisher_summary",
            "authors",
            "narrators",
            "length_minutes",
            "released_on",
            "publisher",
            "language",
            "categories",
        ];
        if data.is_audiobook { &OF_BOOKS } else { &OF_BOOKS[..2] }
    }

    fn recover_input(key_or_url: &str) -> Option<ProductInput> {
        let models = [Self::name(), ProductCatalog::NAME];
        models.iter().find_map(|model| TARGET.recover(model, key_or_url)).map(Into::into)
    }

    fn catalog() -> Option<&'static dyn Catalog<Self>> {
        Some(&ProductCatalog)
    }
}
