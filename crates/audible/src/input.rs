//! What names a product or an author.

use std::str::FromStr;

use schemars::JsonSchema;
use scraped_amazon::shop::Target;
use scraped_amazon::{Asin, AuthorIdentity, Marketplace};
use scraped_model::Error;
use serde::{Deserialize, Deserializer, Serialize};

/// A product to scrape. It parses from a URL, or from an id in the `com` marketplace.
///
/// ```
/// use scraped_audible::ProductInput;
///
/// let input: ProductInput = "https://www.audible.de/pd/Salz-Hoerbuch/B06VX22V89?qid=1".parse()?;
/// assert_eq!(input, ProductInput::new("de".parse()?, "B06VX22V89".parse()?));
/// # Ok::<(), scraped_model::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ProductInput {
    /// The marketplace: one that [Audible has](Marketplace::has_audible).
    #[serde(deserialize_with = "audible_marketplace")]
    pub tld: Marketplace,
    /// The product's id in that marketplace.
    pub asin: Asin,
}

/// What names a product in a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct ProductIdentity {
    /// The id that was asked for.
    pub asin: Asin,
    /// The marketplace.
    pub tld: Marketplace,
}

/// An Audible author to scrape. It parses from a URL, or from an id in the `com` marketplace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AuthorInput {
    /// The marketplace: one that [Audible has](Marketplace::has_audible).
    #[serde(deserialize_with = "audible_marketplace")]
    pub tld: Marketplace,
    /// The author's id.
    pub author_id: Asin,
}

fn audible_marketplace<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Marketplace, D::Error> {
    let marketplace = Marketplace::deserialize(deserializer)?;
    Target::AudibleProduct.check_marketplace(marketplace).map_err(serde::de::Error::custom)
}

impl ProductInput {
    pub(crate) fn identity(self) -> ProductIdentity {
        ProductIdentity { asin: self.asin, tld: self.tld }
    }

    /// The product with this id in this marketplace.
    pub fn new(tld: Marketplace, asin: Asin) -> Self {
        Self { tld, asin }
    }
}

impl AuthorInput {
    /// The author with this id in this marketplace.
    pub fn new(tld: Marketplace, author_id: Asin) -> Self {
        Self { tld, author_id }
    }
}

impl FromStr for ProductInput {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Target::AudibleProduct.parse_input(text, Marketplace::default()).map(Into::into)
    }
}

impl FromStr for AuthorInput {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Target::AudibleAuthor.parse_input(text, Marketplace::default()).map(Into::into)
    }
}

impl From<(Marketplace, Asin)> for ProductInput {
    fn from((tld, asin): (Marketplace, Asin)) -> Self {
        Self { tld, asin }
    }
}

impl From<(Marketplace, Asin)> for AuthorInput {
    fn from((tld, author_id): (Marketplace, Asin)) -> Self {
        Self { tld, author_id }
    }
}

impl From<ProductIdentity> for ProductInput {
    fn from(identity: ProductIdentity) -> Self {
        Self::new(identity.tld, identity.asin)
    }
}

impl From<AuthorIdentity> for AuthorInput {
    fn from(identity: AuthorIdentity) -> Self {
        Self::new(identity.tld, identity.author_id)
    }
}
