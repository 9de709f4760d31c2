//! Values that records are made of.

use schemars::JsonSchema;
use scraped_amazon::Asin;
use serde::{Deserialize, Serialize};

/// A name, and the page that it links to.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LinkedEntity {
    /// The name.
    pub name: String,
    /// An absolute URL, without tracking parameters.
    pub url: Option<String>,
}

/// An author or a narrator.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Contributor {
    /// The name, without the role.
    pub name: String,
    /// Their page, or a search for them.
    pub url: Option<String>,
    /// What they did, in English, where the credit says so: `translator`, `editor`, `foreword`…
    /// A role that we do not know is kept as written.
    pub role: Option<String>,
    /// The id of their author page.
    pub id: Option<Asin>,
}

/// A series, and a product's place in it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SeriesEntry {
    /// The name of the series.
    pub name: String,
    /// Its page.
    pub url: Option<String>,
    /// The place as text, such as `1`, `0.5` or `1-4`.
    pub position: Option<String>,
}

/// An amount of money.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Price {
    /// A decimal number such as `14.95`, as text so that it stays exact.
    #[schemars(extend("format" = "decimal"))]
    pub amount: String,
    /// The ISO 4217 code, such as `USD`.
    pub currency: String,
}

impl Price {
    /// Rounds the amount as its currency is written: the shop sends `14.9499999…`.
    pub(crate) fn new(amount: f64, currency: &str) -> Option<Self> {
        let places = if currency == "JPY" { 0 } else { 2 };
        let is_valid = amount.is_finite() && amount.is_sign_positive();
        is_valid.then(|| Self { amount: format!("{amount:.places$}"), currency: currency.into() })
    }
}

/// One step of a category path.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Category {
    /// Its id in this marketplace, for [`Search::category`](crate::Search::category).
    pub id: String,
    /// Its name.
    pub name: String,
    /// Its page.
    pub url: String,
}

/// A tag that Audible highlights on a product.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SpotlightTag {
    /// The text that is shown.
    pub name: String,
    /// The kind of tag, such as `mood` or `theme`. It is `type` in JSON.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// Its id.
    pub id: Option<String>,
}

/// The ratings of a product, of its narration and of its story.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RatingDistribution {
    /// The ratings of the product as a whole.
    pub overall: Option<Ratings>,
    /// The ratings of the narration.
    pub performance: Option<Ratings>,
    /// The ratings of the story.
    pub story: Option<Ratings>,
}

/// The ratings of one aspect of a product.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Ratings {
    /// The average, up to 5.
    pub rating: f64,
    /// How many ratings there are.
    pub num_ratings: Option<u64>,
    /// How many gave one star, two stars, and so on to five.
    pub stars: Option<[u64; 5]>,
}

impl Ratings {
    /// `None` if nobody has rated it, which the shop writes as zero.
    pub(crate) fn new(
        rating: f64,
        num_ratings: Option<u64>,
        stars: Option<[u64; 5]>,
    ) -> Option<Self> {
        let is_rated = rating > 0.0 && rating <= 5.0 && num_ratings != Some(0);
        is_rated.then_some(Self { rating, num_ratings, stars })
    }
}

/// What a product's or an author's record was made from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProductSource {
    /// The item's page.
    Page,
    /// The catalog API.
    Catalog,
}
