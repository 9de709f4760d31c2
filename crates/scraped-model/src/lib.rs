//! The model trait, client, caches and batches of `scraped`.
//!
//! Implement [`ScrapedModel`], build a [`Client`], and every scrape runs through one pipeline:
//! look up, plan, fetch, parse, image, save. Most programs use this crate through `scraped`, which
//! re-exports it.
//!
//! ```no_run
//! use scraped_model::{Client, Request, ScrapedModel, WebPage};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let client = Client::builder().cache("cache").rate(1.0).build().await?;
//! let requests: [Request; 2] =
//!     ["https://shop.example/books/1".parse()?, "https://shop.example/books/2".parse()?];
//! for result in WebPage::scrape_many(&client, requests).await {
//!     let record = result?;
//!     println!("{}: cached: {}", record.url, record.cache_hit);
//! }
//! # Ok(()) }
//! ```

mod changes;
mod client;
mod compat;
pub mod defaults;
mod discovery;
mod engine;
mod error;
pub mod fixture;
mod freshness;
mod job;
mod links;
mod model;
mod ops;
mod record;
mod run;
pub mod upkeep;
mod util;

pub use changes::{ChangeKind, ChangeTracker, Changed, Uncommitted};
pub use client::{Client, ClientBuilder, StoreHealth, StoreSource};
pub use discovery::pagination::Paginated;
pub use discovery::sitemap::{Sitemap, SitemapEntry};
pub use engine::images::image_difference;
pub use engine::report::{Activity, Event, EventKind, FieldCounts, Latency, Summary, Wait};
pub use error::{Error, ErrorKind, ParseError};
pub use freshness::{Clock, Freshness, Lifetime, Rule, Schedule, UrlPattern};
pub use jiff::Timestamp;
pub use job::{Job, JobProgress, JobStatus, RunState, RunStatus, Threshold, Traffic};
pub use links::Links;
#[doc(hidden)]
pub use links::Target as LinkTarget;
pub use model::catalog::{Catalog, Source};
pub use model::erased::{AnyItem, AnyModel, DynCatalog, DynItem, DynModel};
pub use model::web_page::WebPage;
pub use model::{ImageRule, ModelSettings, ScrapedModel};
pub use ops::{Acknowledger, AnyStream, ScrapeStream};
pub use record::{AnyRecord, Record};
pub use run::{Delivery, Run, RunError, RunErrorKind, RunReport};
pub use scraped_fetch::{Page, Request, Url, Verdict};
pub use scraped_util::Seen;
pub use util::json::{AnyValue, StoredData};
pub use util::normalise::normalise_url;
