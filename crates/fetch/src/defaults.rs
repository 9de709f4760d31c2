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
/// The factor by which the wait grows from retry to retry.
pub const BACKOFF_FACTOR: f64 = 2.0;
/// How many requests may be open to one host.
pub const HOST_CONCURRENCY: usize = 16;
/// How many redirects are followed.
pub const MAX_REDIRECTS: usize = 10;
/// The longest `Retry-After` that is waited for.
pub const MAX_RETRY_AFTER: Duration = Duration::from_mins(5);
/// After how many pages the browser is restarted.
pub const RESTART_EVERY: usize = 200;
/// How long the browser waits for the network to be idle.
pub const NETWORK_IDLE_TIMEOUT: Duration = Duration::from_secs(3);
/// How long the browser waits for a script challenge to clear.
pub const CHALLENGE_TIMEOUT: Duration = Duration::from_secs(10);
/// The browser's width and height, in CSS pixels.
pub const VIEWPORT: (u32, u32) = (1280, 720);
/// After how many refusals in a row a batch or stream stops.
pub const MAX_BLOCKS: u32 = 25;
