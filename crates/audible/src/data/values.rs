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
    pub amount: String,
    /// The ISO 4217 code, such as `USD`.
    pub currency: String,
}

impl Price {
    /// The lowest of some amounts, rounded as its currency is: the shop sends `14.9499999…`.
    pub(crate) fn lowest(offers: impl Iterator<Item = (f64, String)>) -> Option<Self> {
        let offers = offers.filter(|(amount, _)| amount.is_sign_positive());
        let (amount, currency) = offers.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let places = if currency == "JPY" { 0 } else { 2 };
        Some(Self { amount: format!("{amount:.places$}"), currency })
    }
}

/// What a product's record was made from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProductSource {
    /// The product's page.
    Page,
    /// The catalog API.
    Catalog,
}
