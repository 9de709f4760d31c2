//! The pipeline, as a user's own model meets it.

mod batches;
mod catalog;
mod changes;
mod compaction;
mod counts;
mod events;
mod failing_stores;
mod fallback;
mod fixtures;
mod formats;
mod freshness;
mod health;
mod images;
mod import;
mod jobs;
mod pagination;
mod records;
mod redirects;
mod regressions;
mod replacing;
mod scrape;
mod sitemaps;
mod spans;
mod support;
mod upkeep;
