//! Audible's products, authors, chapters and catalog for `scraped`.
//!
//! ```no_run
//! use scraped_audible::AudibleProduct;
//! use scraped_model::{Client, ScrapedModel};
//!
//! # async fn example(client: &Client) -> Result<(), scraped_model::Error> {
//! if let Some(book) = AudibleProduct::scrape(client, "B06VX22V89".parse()?).await?.data {
//!     println!("{} ({:?} minutes)", book.title, book.length_minutes);
//! }
//! # Ok(()) }
//! ```

mod api;
mod author;
mod chapters;
mod data;
mod discovery;
mod draft;
mod fields;
mod input;
mod json;
mod params;
mod product;
pub mod raw;

pub use api::CatalogOptions;
pub use author::AudibleAuthor;
pub use chapters::{AudibleChapters, Chapter, ChaptersData};
pub use data::{
    AudibleAuthorData, Category, Contributor, LinkedEntity, Price, ProductData, ProductSource,
    RatingDistribution, Ratings, SeriesEntry, SpotlightTag,
};
pub use discovery::{CategoryTree, Coverage, Search, SearchResults, Similarity, SortOrder};
pub use input::{AuthorInput, ProductIdentity, ProductInput};
pub use jiff::civil::Date;
pub use params::AudibleParams;
pub use product::AudibleProduct;
pub use scraped_amazon::{Asin, AuthorIdentity, Marketplace};
