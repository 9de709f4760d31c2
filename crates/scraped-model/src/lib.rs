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

mod batch;
mod cache;
mod catalog;
mod changes;
mod client;
mod compat;
mod coordination;
pub mod defaults;
mod download;
mod erased;
mod error;
pub mod fixture;
mod format;
mod freshness;
mod identity;
mod images;
mod item;
mod job;
mod json;
mod model;
mod normalise;
mod ops;
mod pagination;
mod pipeline;
mod record;
mod report;
mod run;
mod setters;
mod sitemap;
pub mod upkeep;
mod web_page;

pub use catalog::{Catalog, Source};
pub use changes::{ChangeKind, ChangeTracker, Changed, Uncommitted};
pub use client::{Client, ClientBuilder, StoreHealth, StoreSource};
pub use erased::{AnyItem, AnyModel, DynCatalog, DynItem, DynModel};
pub use error::{Error, ErrorKind, ParseError};
pub use freshness::{Clock, Freshness, Lifetime, Rule, Schedule, UrlPattern};
pub use images::image_difference;
pub use jiff::Timestamp;
pub use job::{Job, JobProgress, JobStatus, RunState, RunStatus, Threshold, Traffic};
pub use json::{AnyValue, StoredData};
pub use model::{ImageRule, ModelSettings, ScrapedModel};
pub use normalise::normalise_url;
pub use ops::{Acknowledger, AnyStream, ScrapeStream};
pub use pagination::Paginated;
pub use record::{AnyRecord, Record};
pub use report::{Activity, Event, EventKind, FieldCounts, Latency, Summary};
pub use run::{Delivery, Run, RunError, RunErrorKind, RunReport};
pub use scraped_fetch::{Page, Request, Url, Verdict};
pub use scraped_util::Seen;
pub use sitemap::{Sitemap, SitemapEntry};
pub use web_page::WebPage;
