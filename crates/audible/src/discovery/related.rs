//! Similar titles, and the books of a series.

use scraped_amazon::Marketplace;
use scraped_amazon::shop::Target;
use scraped_model::{Client, Error, Record, ScrapedModel, Source};
use serde_json::Value;

use super::listing::Listing;
use super::reply::Subject;
use crate::api::{PAGE_SIZE, endpoint, product};
use crate::input::ProductInput;
use crate::json::{self, id_of};
use crate::product::AudibleProduct;

choices! {
    /// A way in which titles are alike.
    #[derive(Default)]
    Similarity, "a kind of similarity" {
        /// What the same listeners liked.
        #[default]
        Related = "related" => "RawSimilarities",
        /// The others in its series.
        SameSeries = "same-series" => "InTheSameSeries",
        /// What follows it in its series.
        NextInSeries = "next-in-series" => "NextInSameSeries",
        /// Others by its author.
        SameAuthor = "same-author" => "ByTheSameAuthor",
        /// Others read by its narrator.
        SameNarrator = "same-narrator" => "ByTheSameNarrator",
    }
}

impl AudibleProduct {
    /// Up to fifty titles like this one, from the unofficial catalog API. The reply is cached for
    /// 15 minutes.
    ///
    /// # Errors
    ///
    /// `invalid_input` if the id is unknown, and otherwise as for a scrape.
    pub async fn similar(
        client: &Client,
        ProductInput { tld, asin }: ProductInput,
        kind: Similarity,
    ) -> Result<Vec<Record<Self>>, Error> {
        let query = format!("similarity_type={}&num_results={PAGE_SIZE}", kind.code());
        let url = endpoint(tld, &format!("catalog/products/{asin}/sims?{query}"));
        let listing = Listing::fetch(client, tld, url, Subject::Products).await?;
        if listing.is_missing() {
            return Err(unknown(ProductInput { tld, asin }));
        }
        Ok(listing.records().collect())
    }

    /// Reads the URL of a series or of a product, or an id in `default_marketplace`, for
    /// [`series`](Self::series).
    ///
    /// # Errors
    ///
    /// Fails if the text is neither such a URL nor an id.
    pub fn parse_series(
        text: &str,
        default_marketplace: Marketplace,
    ) -> Result<ProductInput, Error> {
        Self::parse_url(text).or_else(|_| {
            Target::AudibleSeries.parse_input(text, default_marketplace).map(Into::into)
        })
    }

    /// The books of a series in their order, from the unofficial catalog API. Given a book, it
    /// lists that book's first series.
    ///
    /// # Errors
    ///
    /// `invalid_input` if the id is unknown or in no series. Each book can also fail by itself.
    pub async fn series(
        client: &Client,
        input: ProductInput,
    ) -> Result<Vec<Result<Record<Self>, Error>>, Error> {
        let mut series = with_relationships(client, input).await?;
        if !product::is_series(&series) {
            let parent =
                json::items(&series["series"]).iter().find_map(id_of).ok_or_else(|| {
                    Error::invalid_input(input.asin, "neither a series nor a book in one")
                })?;
            series = with_relationships(client, ProductInput::new(input.tld, parent)).await?;
        }
        let books = in_order(&series, input.tld);
        Ok(Self::scrape_many(&client.with_source(Source::Catalog), books).await)
    }
}

fn unknown(ProductInput { tld, asin }: ProductInput) -> Error {
    let reason = format!("not in the catalog of audible.{tld}; ids differ between marketplaces");
    Error::invalid_input(asin, reason)
}

async fn with_relationships(client: &Client, input: ProductInput) -> Result<Value, Error> {
    let query = "response_groups=product_attrs,product_desc,relationships,series";
    let url = endpoint(input.tld, &format!("catalog/products/{}?{query}", input.asin));
    let listing = Listing::fetch(client, input.tld, url, Subject::Relationships).await?;
    let known = listing.products().iter().find(|product| product["title"].is_string());
    known.cloned().ok_or_else(|| unknown(input))
}

fn in_order(series: &Value, marketplace: Marketplace) -> Vec<ProductInput> {
    let is_book = |link: &&Value| {
        link["relationship_to_product"] == "child" && link["relationship_type"] == "series"
    };
    let mut books: Vec<_> = json::items(&series["relationships"]).iter().filter(is_book).collect();
    // `sort` is the shop's own order, which also places the books that have no number.
    let key =
        if books.iter().all(|book| number(&book["sort"]).is_some()) { "sort" } else { "sequence" };
    let place = |book: &Value| number(&book[key]).unwrap_or(f64::INFINITY);
    books.sort_by(|a, b| place(a).total_cmp(&place(b)));
    books.into_iter().filter_map(id_of).map(|id| ProductInput::new(marketplace, id)).collect()
}

/// A place such as `2`, `0.5` or the `1` of `1-4`.
fn number(place: &Value) -> Option<f64> {
    json::text(place)?.split('-').next()?.trim().parse().ok()
}
