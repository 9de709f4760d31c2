//! The defaults of a client's settings, for a program that shows them in its help.

use std::time::Duration;

pub use scraped_fetch::defaults::{MAX_BYTES, MAX_DEPTH, MAX_RETRIES, RATE, TIMEOUT};

/// How many items a batch or stream fetches at once.
pub const CONCURRENCY: usize = 5;
/// After how many refusals in a row a batch or stream stops.
pub const MAX_BLOCKS: u32 = 25;
/// After how many failed scrapes in a row an item is skipped.
pub const MAX_SCRAPE_ATTEMPTS: u32 = 3;
/// How long a dead process holds an item or a job.
pub const LEASE: Duration = Duration::from_secs(60);
