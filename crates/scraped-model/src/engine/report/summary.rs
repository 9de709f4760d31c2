//! The counts of a run, or of all that a client has done.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use metrics::{counter, histogram};
use parking_lot::Mutex;
use serde::Serialize;
use tokio::time::Instant;

use super::health::{FieldCounts, Health};
use super::latency::{Histogram, Latency};
use super::wait::{Wait, Waits};
use crate::ErrorKind;
use crate::record::FilledFields;

/// What a stream, or a client, has done so far. It displays as a short report.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Records with data.
    pub found: u64,
    /// Records of items that do not exist.
    pub not_found: u64,
    /// Errors, by kind.
    pub failed: BTreeMap<ErrorKind, u64>,
    /// Records that came from a cache.
    pub cache_hits: u64,
    /// The same by cache and tier, such as `records/memory` or `pages/s3`.
    pub cache_hits_by_tier: BTreeMap<String, u64>,
    /// Records served although expired.
    pub stale: u64,
    /// Records from the catalog in place of a page, with [`Source::PageThenCatalog`](crate::Source).
    pub from_catalog: u64,
    /// Inputs left out because an earlier run of the job had done them.
    pub already_done: u64,
    /// Items that links have led to, whether or not they have been scraped yet.
    #[serde(skip_serializing_if = "is_zero")]
    pub linked: u64,
    /// Requests, with their retries.
    pub requests: u64,
    /// Retries.
    pub retries: u64,
    /// Requests that the site [refused](crate::Error::is_refusal), retried or not.
    pub refusals: u64,
    /// The size of the responses as they arrived.
    pub bytes: u64,
    /// How long the requests took.
    pub latency: Latency,
    /// Reads and writes that a store failed.
    pub store_failures: u64,
    /// Images that could not be stored.
    pub image_failures: u64,
    /// Seconds since the start.
    pub seconds: f64,
    /// How often each field was filled.
    pub fields: Vec<FieldCounts>,
    /// What needs attention although no item failed of it.
    pub warnings: Vec<String>,
    /// Why the run ended early, if it did.
    pub stopped: Option<String>,
    /// What holds it up at this moment, if anything does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waiting: Option<Wait>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Summary {
    /// The number of errors.
    pub fn failures(&self) -> u64 {
        self.failed.values().sum()
    }

    /// The number of results.
    pub fn total(&self) -> u64 {
        self.found + self.not_found + self.failures()
    }

    /// Results a second.
    pub fn rate(&self) -> f64 {
        if self.seconds > 0.0 { self.total() as f64 / self.seconds } else { 0.0 }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = self.found;
        let not_found = self.not_found;
        let failed = self.failures();
        write!(f, "{found} found, {not_found} not found, {failed} failed")?;
        if !self.failed.is_empty() {
            let kinds: Vec<_> = self.failed.iter().map(|(kind, n)| format!("{n} {kind}")).collect();
            write!(f, " ({})", kinds.join(", "))?;
        }
        write!(f, "; {} from the cache", self.cache_hits)?;
        let Self { stale, from_catalog, already_done, .. } = *self;
        for (count, what) in
            [(stale, "stale"), (from_catalog, "from the catalog"), (already_done, "done earlier")]
        {
            if count > 0 {
                write!(f, ", {count} {what}")?;
            }
        }
        let requests = self.requests;
        let plural = if self.requests == 1 { "" } else { "s" };
        write!(f, "; {requests} request{plural}, {:.1} MB", self.bytes as f64 / 1e6)?;
        write!(f, "; {:.1} s, {:.1} items/s", self.seconds, self.rate())?;
        for warning in &self.warnings {
            write!(f, "\nwarning: {warning}")?;
        }
        self.stopped.iter().try_for_each(|reason| write!(f, "\nstopped: {reason}"))
    }
}

/// One thing to count.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Count<'a> {
    Record {
        model: &'static str,
        found: bool,
        stale: bool,
        filled: Option<&'a FilledFields>,
    },
    Failed {
        model: &'static str,
        kind: ErrorKind,
    },
    CacheHit {
        cache: &'static str,
        tier: &'static str,
    },
    FromCatalog,
    FromOlderParser,
    AlreadyDone,
    Link,
    /// An item that was counted as not found has failed of that.
    NotFoundFailed(ErrorKind),
    Request,
    Retry,
    Refusal,
    Page,
    Wait(&'a Arc<Wait>),
    Response {
        bytes: u64,
        elapsed: Duration,
    },
    StoreFailure(&'a str),
    ImageFailure(&'a str),
}

impl Count<'_> {
    /// Passes the count to the `metrics` facade.
    pub(crate) fn publish(self) {
        let item = |model, outcome: String| {
            counter!("scraped_items_total", "model" => model, "outcome" => outcome).increment(1);
        };
        match self {
            Self::Record { model, found: true, .. } => item(model, "found".to_owned()),
            Self::Record { model, .. } => item(model, "not_found".to_owned()),
            Self::Failed { model, kind } => item(model, kind.to_string()),
            Self::CacheHit { cache, tier } => {
                counter!("scraped_cache_hits_total", "cache" => cache, "tier" => tier).increment(1);
            }
            Self::FromCatalog => counter!("scraped_catalog_fallbacks_total").increment(1),
            Self::FromOlderParser
            | Self::AlreadyDone
            | Self::Link
            | Self::NotFoundFailed(_)
            | Self::Page
            | Self::Wait(_) => {}
            Self::Request => counter!("scraped_requests_total").increment(1),
            Self::Retry => counter!("scraped_retries_total").increment(1),
            Self::Refusal => counter!("scraped_refusals_total").increment(1),
            Self::Response { bytes, elapsed } => {
                counter!("scraped_response_bytes_total").increment(bytes);
                histogram!("scraped_request_seconds").record(elapsed);
            }
            Self::StoreFailure(_) => counter!("scraped_store_failures_total").increment(1),
            Self::ImageFailure(_) => counter!("scraped_image_failures_total").increment(1),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Counters {
    started: Instant,
    counts: Mutex<Counts>,
}

#[derive(Debug, Default)]
struct Counts {
    summary: Summary,
    tiers: BTreeMap<(&'static str, &'static str), u64>,
    latencies: Histogram,
    health: Health,
    waits: Waits,
    from_older_parser: u64,
    last_store_failure: String,
    last_image_failure: String,
}

impl Default for Counters {
    fn default() -> Self {
        Self { started: Instant::now(), counts: Mutex::default() }
    }
}

impl Counters {
    pub(crate) fn add(&self, count: Count<'_>) {
        let counts = &mut *self.counts.lock();
        let summary = &mut counts.summary;
        match count {
            Count::Record { model, found, stale, filled } => {
                *if found { &mut summary.found } else { &mut summary.not_found } += 1;
                summary.stale += u64::from(stale);
                if let Some(filled) = filled {
                    counts.health.count(model, filled);
                }
            }
            Count::Failed { kind, .. } => *summary.failed.entry(kind).or_default() += 1,
            Count::CacheHit { cache, tier } => {
                summary.cache_hits += 1;
                *counts.tiers.entry((cache, tier)).or_default() += 1;
            }
            Count::FromCatalog => summary.from_catalog += 1,
            Count::FromOlderParser => counts.from_older_parser += 1,
            Count::AlreadyDone => summary.already_done += 1,
            Count::Link => summary.linked += 1,
            Count::NotFoundFailed(kind) => {
                summary.not_found = summary.not_found.saturating_sub(1);
                *summary.failed.entry(kind).or_default() += 1;
            }
            Count::Request => summary.requests += 1,
            Count::Retry => summary.retries += 1,
            Count::Refusal => summary.refusals += 1,
            Count::Page => counts.waits.page_loaded(),
            Count::Wait(wait) => counts.waits.add(wait),
            Count::Response { bytes, elapsed } => {
                summary.bytes += bytes;
                counts.latencies.record(elapsed);
            }
            Count::StoreFailure(message) => {
                summary.store_failures += 1;
                message.clone_into(&mut counts.last_store_failure);
            }
            Count::ImageFailure(message) => {
                summary.image_failures += 1;
                message.clone_into(&mut counts.last_image_failure);
            }
        }
    }

    pub(crate) fn store_failures(&self) -> u64 {
        self.counts.lock().summary.store_failures
    }

    pub(crate) fn stop(&self, reason: String) {
        self.counts.lock().summary.stopped.get_or_insert(reason);
    }

    pub(crate) fn requests(&self) -> u64 {
        self.counts.lock().summary.requests
    }

    pub(crate) fn waiting(&self) -> Option<Wait> {
        self.counts.lock().waits.current()
    }

    pub(crate) fn warn(&self, warning: String) {
        self.counts.lock().summary.warnings.push(warning);
    }

    pub(crate) fn summary(&self) -> Summary {
        let counts = self.counts.lock();
        let mut warnings = counts.health.warnings();
        if let count @ 1.. = counts.summary.from_catalog {
            let records = if count == 1 { "record" } else { "records" };
            warnings.push(format!(
                "{count} {records} came from the catalog because the site refused pages; some \
                 fields are only on pages, and a later run tries those again"
            ));
        }
        if let count @ 1.. = counts.from_older_parser {
            warnings.push(format!(
                "cached records from an older parser, with no page to rebuild them from: {count}; \
                 they may have values that have since been corrected, and a refresh replaces them"
            ));
        }
        if let failures @ 1.. = counts.summary.store_failures {
            warnings.push(format!(
                "failed store reads and writes: {failures}; what was not saved will be fetched \
                 again. The last: {}",
                counts.last_store_failure
            ));
        }
        if let failures @ 1.. = counts.summary.image_failures {
            let last = &counts.last_image_failure;
            warnings.push(format!("images not saved: {failures}. The last: {last}"));
        }
        warnings.extend(counts.summary.warnings.iter().cloned());
        let tiers = counts.tiers.iter().map(|((cache, tier), &n)| (format!("{cache}/{tier}"), n));
        Summary {
            cache_hits_by_tier: tiers.collect(),
            latency: counts.latencies.latency(),
            seconds: self.started.elapsed().as_secs_f64(),
            fields: counts.health.layouts.clone(),
            warnings,
            waiting: counts.waits.current(),
            ..counts.summary.clone()
        }
    }
}
