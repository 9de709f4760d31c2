//! Amazon's ids, marketplaces and author pages for `scraped`.
//!
//! ```no_run
//! use scraped_amazon::AmazonAuthor;
//! use scraped_model::{Client, ScrapedModel};
//!
//! # async fn example(client: &Client) -> Result<(), scraped_model::Error> {
//! let input = "https://www.amazon.com/stores/author/B000AP9A6K".parse()?;
//! if let Some(author) = AmazonAuthor::scrape(client, input).await?.data {
//!     println!("{}", author.name);
//! }
//! # Ok(()) }
//! ```

mod asin;
mod author;
mod input;
mod marketplace;
pub mod shop;

pub use asin::Asin;
pub use author::{AmazonAuthor, AmazonAuthorData};
pub use input::{AuthorIdentity, AuthorInput};
pub use marketplace::Marketplace;
#[doc(no_inline)]
pub use scraped_fetch::css;
