//! The model trait, client, caches and batches of `scraped`.
//!
//! Implement [`ScrapedModel`], build a [`Client`], and every scrape runs through one pipeline:
//! record cache, page cache, fetch, parse, image, save.

mod batch;
mod cache;
mod catalog;
mod client;
mod digest;
mod error;
mod freshness;
mod images;
mod job;
mod model;
mod pipeline;
mod record;
mod report;
mod shared_rate;
pub mod upkeep;
mod web_page;

pub use batch::ScrapeStream;
// For scraped-queue. Not part of the public API.
#[doc(hidden)]
pub use batch::Seen;
pub use cache::normalise_url;
pub use catalog::{Catalog, Source};
pub use client::{Client, ClientBuilder, StoreSource};
pub use error::{Error, ErrorKind, ParseError};
pub use freshness::{Clock, Freshness, Lifetime, Rule, Schedule, UrlPattern};
pub use images::{ImageRule, image_difference};
pub use jiff::Timestamp;
pub use job::{Acknowledger, Job, JobProgress};
pub use model::{ModelSettings, ScrapedModel};
pub use record::Record;
pub use report::{Event, EventKind, FieldCounts, Latency, Summary};
pub use scraped_fetch::{Page, Request, Url, Verdict};
pub use web_page::WebPage;

/// Locks a mutex whose data no panic can leave half changed.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
