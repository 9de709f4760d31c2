//! The steps of a scrape.

use serde::Serialize;

use crate::{Summary, Url};

/// A step of a scrape. It serialises as `{"event", "ts", …}`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    #[serde(flatten)]
    pub kind: EventKind,
    /// When, in seconds since the Unix epoch.
    pub ts: f64,
}

/// What an [`Event`] reports. Each `url` is that of the item.
#[derive(Debug, Clone, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's line explains its fields")]
pub enum EventKind {
    /// A cache answered.
    #[non_exhaustive]
    CacheHit { url: Url },
    /// The record was stored.
    #[non_exhaustive]
    CacheSaved { url: Url },
    /// A fetch begins.
    #[non_exhaustive]
    Started { url: Url },
    /// A page arrived: the `completed`th of the `total` that are known to be needed so far.
    #[non_exhaustive]
    PageLoaded { url: Url, status_code: u16, completed: u64, total: u64 },
    /// A page was read into a record.
    #[non_exhaustive]
    ParseComplete { url: Url, response_code: u16 },
    /// The site said that the item does not exist.
    #[non_exhaustive]
    NotFound { url: Url, response_code: u16 },
    /// A request failed, and retry number `attempt` follows.
    #[non_exhaustive]
    Retry { url: Url, attempt: u32, max_retries: u32, reason: String, status_code: Option<u16> },
    /// A scrape failed, for the `attempt`th time in a row.
    #[non_exhaustive]
    ScrapeFailed { url: Url, response_code: Option<u16>, attempt: u32, max_attempts: u32 },
    /// The item has failed so often that the client skips it from now on.
    #[non_exhaustive]
    AllScrapesUnsuccessful { url: Url, attempt: u32 },
    /// The item was not tried.
    #[non_exhaustive]
    ScrapeSkipped { url: Url, reason: String },
    /// Something failed, in the words of its error.
    #[non_exhaustive]
    Error { url: Url, message: String },
    /// The item's image was stored under `key`.
    #[non_exhaustive]
    ImageUploaded { url: Url, key: String },
    /// The item's image was not stored. The next scrape tries again.
    #[non_exhaustive]
    ImageUploadFailed { url: Url, message: String },
    /// A store could not be read or written, and the scrape went on without it.
    #[non_exhaustive]
    StoreFailed { url: Option<Url>, message: String },
    /// `scrape_many` has read the record cache.
    #[non_exhaustive]
    BatchStarted { total: u64, cached: u64, to_scrape: u64 },
    /// A stream has read the record cache for its whole list.
    #[non_exhaustive]
    StreamCacheLoaded { total: u64, cached: u64, to_scrape: u64 },
    /// A batch or stream has ended, after `total` results.
    #[non_exhaustive]
    BatchDone { total: u64, summary: Box<Summary> },
    /// The browser with this name and version was started.
    #[non_exhaustive]
    BrowserReady { browser: String },
    /// The browser waits for a page by a load strategy, for at most `timeout` milliseconds.
    #[non_exhaustive]
    LoadingStrategy { url: Url, strategy: String, attempt: u32, max_retries: u32, timeout: u64 },
    /// The item waits `wait` seconds for a retry or its host's turn, or at most that long for another process.
    #[non_exhaustive]
    Waiting { url: Url, reason: String, wait: f64 },
}
