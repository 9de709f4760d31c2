//! A downloader's numeric settings.

use std::time::Duration;

use crate::{Request, defaults};

/// Stands in for longer waits, which would overflow a clock.
pub(crate) const FOREVER: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// The settings that need no parsing.
#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub(crate) timeout: Duration,
    pub(crate) max_retries: u32,
    pub(crate) backoff_factor: f64,
    pub(crate) no_retry_statuses: Vec<u16>,
    pub(crate) rate: f64,
    pub(crate) host_concurrency: usize,
    pub(crate) obey_robots: bool,
    pub(crate) max_bytes: usize,
    pub(crate) max_depth: usize,
    pub(crate) max_redirects: usize,
    pub(crate) max_retry_after: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            timeout: defaults::TIMEOUT,
            max_retries: defaults::MAX_RETRIES,
            backoff_factor: defaults::BACKOFF_FACTOR,
            no_retry_statuses: Vec::new(),
            rate: defaults::RATE,
            host_concurrency: defaults::HOST_CONCURRENCY,
            obey_robots: false,
            max_bytes: defaults::MAX_BYTES,
            max_depth: defaults::MAX_DEPTH,
            max_redirects: defaults::MAX_REDIRECTS,
            max_retry_after: defaults::MAX_RETRY_AFTER,
        }
    }
}

impl Limits {
    pub(crate) fn max_bytes_of(&self, request: &Request) -> usize {
        request.max_bytes.unwrap_or(self.max_bytes)
    }
}

/// A number of seconds that a user or a server gave, however large.
pub(crate) fn seconds(count: f64) -> Duration {
    Duration::try_from_secs_f64(count.max(0.0)).map_or(FOREVER, |time| time.min(FOREVER))
}
