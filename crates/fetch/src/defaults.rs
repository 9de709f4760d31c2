//! The defaults of a downloader's limits, for a program that shows them in its help.

use std::time::Duration;

/// How long one request may take.
pub const TIMEOUT: Duration = Duration::from_secs(30);
/// How many requests may follow one that failed.
pub const MAX_RETRIES: u32 = 3;
/// The requests a second to one host.
pub const RATE: f64 = 2.0;
/// The size of the largest body, decompressed.
pub const MAX_BYTES: usize = 32 << 20;
/// How deeply HTML may nest.
pub const MAX_DEPTH: usize = scraped_page::internal::DEFAULT_MAX_DEPTH;
