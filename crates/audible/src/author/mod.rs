//! An author's page on Audible.

mod catalog;
mod page;

use scraped_amazon::shop::{self, Target};
use scraped_amazon::{AuthorIdentity, Marketplace};
use scraped_model::{
    Catalog, Error, ImageRule, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict,
};

use self::catalog::ContributorCatalog;
use crate::data::{AudibleAuthorData, ProductSource};
use crate::input::AuthorInput;
use crate::params::page_request;

const TARGET: Target = Target::AudibleAuthor;

/// An author's page on Audible: the name, photo, biography and first page of audiobooks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AudibleAuthor(AuthorInput);

impl AudibleAuthor {
    /// Reads an author's URL, or an id in `default_marketplace`.
    ///
    /// # Errors
    ///
    /// `invalid_input` if it is neither, or if the shop lacks the marketplace.
    pub fn parse_input(text: &str, default_marketplace: Marketplace) -> Result<AuthorInput, Error> {
        TARGET.parse_input(text, default_marketplace).map(Into::into)
    }

    /// Reads the URL of an author's page in any marketplace.
    ///
    /// # Errors
    ///
    /// `invalid_input` for any other kind of URL. The message says what it is.
    pub fn parse_url(url: &str) -> Result<AuthorInput, Error> {
        TARGET.parse_url(url).map(Into::into)
    }

    /// Whether [`parse_url`](Self::parse_url) accepts this.
    pub fn is_audible_author_url(url: &str) -> bool {
        Self::parse_url(url).is_ok()
    }
}

impl ScrapedModel for AudibleAuthor {
    type Input = AuthorInput;
    type Identity = AuthorIdentity;
    type Data = AudibleAuthorData;

    const PARSER_VERSION: u32 = 2;
    const IMAGES: Option<ImageRule> = Some(ImageRule::always("audible-authors/"));

    fn from_input(input: AuthorInput) -> Self {
        Self(input)
    }

    fn identity(&self) -> AuthorIdentity {
        AuthorIdentity { author_id: self.0.author_id, tld: self.0.tld }
    }

    fn cache_key(&self) -> String {
        format!("{}_{}_{}", Self::name(), self.0.tld, self.0.author_id)
    }

    fn url(&self) -> Url {
        TARGET.url(self.0.tld, self.0.author_id)
    }

    fn parse_html(&self, page: &Page) -> Result<AudibleAuthorData, ParseError> {
        page::parse(page, self.0.tld)
    }

    fn name() -> &'static str {
        "audible_author"
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        page_request(self.url(), self.0.tld, settings)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        page::recognise(page)
    }

    fn is_usable(data: &AudibleAuthorData) -> bool {
        !shop::is_wall_heading(&data.name) && !page::mentions_all_categories(&data.name)
    }

    fn image_url(data: &AudibleAuthorData) -> Option<Url> {
        data.image_url.as_deref()?.parse().ok()
    }

    fn is_stock_image(url: &Url) -> bool {
        shop::is_stock_image(url)
    }

    fn layout(data: &AudibleAuthorData) -> Option<&'static str> {
        (data.source == Some(ProductSource::Catalog)).then_some("catalog")
    }

    fn usual_fields(data: &AudibleAuthorData) -> &'static [&'static str] {
        match data.source {
            Some(ProductSource::Catalog) => &["name"],
            _ => &["name", "audiobooks"],
        }
    }

    fn recover_input(key_or_url: &str) -> Option<AuthorInput> {
        let models = [Self::name(), ContributorCatalog::NAME];
        models.iter().find_map(|model| TARGET.recover(model, key_or_url)).map(Into::into)
    }

    fn catalog() -> Option<&'static dyn Catalog<Self>> {
        Some(&ContributorCatalog)
    }
}
