//! Turns web pages into typed records for data pipelines.
//!
//! A [`ScrapedModel`] says how one kind of page becomes data. A [`Client`] holds the caches,
//! connections and settings. Together they give [`scrape`](ScrapedModel::scrape),
//! [`scrape_many`](ScrapedModel::scrape_many) and [`scrape_stream`](ScrapedModel::scrape_stream),
//! each of which returns a [`Record`] or an [`Error`] for every item.
//!
//! ```no_run
//! use scraped::audible::AudibleProduct;
//! use scraped::{Client, ScrapedModel};
//!
//! #[tokio::main]
//! async fn main() -> Result<(), scraped::Error> {
//!     let client = Client::new().await?;
//!     let record = AudibleProduct::scrape(&client, "B06VX22V89".parse()?).await?;
//!     match record.data {
//!         Some(book) => println!("{}", book.title),
//!         None => println!("{} does not exist", record.url),
//!     }
//!     Ok(())
//! }
//! ```
//!
//! | For | See |
//! | --- | --- |
//! | The models that come with it | [`audible`], [`amazon`], [`WebPage`] |
//! | A model of your own | `extract::ModelFiles`, `#[derive(Extract)]`, [`ScrapedModel`], [`Page`], [`Select`], [`css!`], [`fetch::Regions`] |
//! | Finding inputs | [`Client::sitemap`], [`Paginated`] |
//! | Testing a model | [`fixture`] |
//! | Settings | [`ClientBuilder`], and the `with_` methods of [`Client`] for one call |
//! | How long entries are fresh | [`Freshness`] |
//! | Nightly runs, and runs that resume | [`Run`], [`output`], [`Job`] |
//! | Progress and health | [`Event`], [`Summary`] |
//! | Where entries are kept | [`store`], [`upkeep`] |
//!
//! # Cargo features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `browser` (default) | Fetching in Chromium |
//! | `webdriver` | Fetching in Firefox and WebKit |
//! | `browser-install` | Downloading a Chromium |
//! | `derive` (default) | `#[derive(Extract)]`: a model from a struct's attributes, and `extract::ModelFiles`: the same from TOML |
//! | `readable` | A page as Markdown, and its main article |
//! | `dynamodb`, `s3`, `redis`, `sqlite`, `postgres`, `mysql` | That store |
//! | `parquet` | Parquet as an output format |
//! | `queue` | Workers on Amazon SQS |
//! | `server` | Records over HTTP, with a status page |
//! | `testing` | A scriptable loopback site for your tests |
//! | `conformance` | The test suite for a store of your own |

#[cfg(doctest)]
mod manual;

#[doc(inline)]
pub use scraped_amazon as amazon;
#[doc(inline)]
pub use scraped_audible as audible;
#[cfg(feature = "derive")]
#[doc(inline)]
pub use scraped_extract::{self as extract, Extract};
#[doc(inline)]
pub use scraped_fetch as fetch;
pub use scraped_fetch::scraper;
#[doc(inline)]
pub use scraped_fetch::{Select, css};
#[doc(inline)]
pub use scraped_model::*;
#[doc(inline)]
pub use scraped_output as output;
#[cfg(feature = "queue")]
#[doc(inline)]
pub use scraped_queue as queue;
#[cfg(feature = "server")]
#[doc(inline)]
pub use scraped_server as server;
#[doc(inline)]
pub use scraped_store as store;
#[cfg(feature = "testing")]
#[doc(inline)]
pub use scraped_testing as testing;
