//! The defaults of a client's settings, for a program that shows them in its help.

use std::time::Duration;

pub use scraped_fetch::defaults::*;

/// How many items a batch or stream fetches at once.
pub const CONCURRENCY: usize = 5;
/// After how many failed scrapes in a row an item is skipped.
pub const MAX_SCRAPE_ATTEMPTS: u32 = 3;
/// How long a dead process holds an item or a job.
pub const LEASE: Duration = Duration::from_secs(60);
/// How long an entry is fresh.
pub const LIFETIME: Duration = Duration::from_hours(30 * 24);
/// How long a store keeps a page, fresh or not.
pub const KEEP_PAGES: Duration = Duration::from_hours(999 * 24);
/// The size of the largest image.
pub const MAX_IMAGE_BYTES: usize = 20 << 20;
/// The greatest width and height of an image, in pixels.
pub const MAX_IMAGE_SIDE: u32 = 8192;
/// The mean pixel difference under which an image is the placeholder.
pub const PLACEHOLDER_THRESHOLD: f64 = 10.0;
/// After how many items a run that follows links stops with an error.
pub const MAX_ITEMS: u64 = 10_000_000;
/// After how many links in a row it does so.
pub const MAX_LINK_DEPTH: u32 = 10_000;
