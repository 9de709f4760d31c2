//! Whether the site is refusing us.
//!
//! [`RefusalStreak`] counts for one call, and stops its batch. [`PagePause`] counts for one host,
//! and is a circuit breaker for its pages while a catalog can answer instead.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use scraped_util::Backoff;
use tokio::sync::futures::Notified;
use tokio::sync::{MutexGuard, Notify};
use tokio::time::Instant;

use crate::{AnyRecord, Error, Url};

/// The downloads in a row that must be refused, each after its retries.
const REFUSALS_TO_PAUSE: u32 = 3;
/// A page is tried again after this many items or this long. Both double with each failed try.
const FIRST_PROBE_ITEMS: u32 = 50;
const FIRST_PROBE_DELAY: Duration = Duration::from_secs(5);
const MAX_PROBE_DELAY: Duration = Duration::from_secs(60);
const MAX_DOUBLINGS: u32 = 6;

/// The refusals in a row that one call has met.
#[derive(Default)]
pub(crate) struct RefusalStreak {
    downloads: AtomicU32,
    /// The results since the last fetched record that a refusal may have caused.
    results: AtomicU32,
}

impl RefusalStreak {
    /// Records how the download of a page or a catalog reply ended.
    pub(crate) fn record_download<T>(&self, result: &Result<T, Error>) {
        match result {
            Ok(_) => self.downloads.store(0, Relaxed),
            Err(error) if error.is_refusal() => _ = self.downloads.fetch_add(1, Relaxed),
            Err(_) => {}
        }
    }

    pub(crate) fn record_result(&self, result: &Result<AnyRecord, Error>) {
        match result {
            Err(error) if !error.is_refusal() => {}
            // A stale record may stand in for a refused fetch.
            Err(_) | Ok(AnyRecord { stale: true, .. }) => _ = self.results.fetch_add(1, Relaxed),
            Ok(AnyRecord { cache_hit: false, .. }) => self.results.store(0, Relaxed),
            Ok(_) => {}
        }
    }

    /// One refusal by a catalog fails many items, so the downloads and the results must agree.
    pub(crate) fn length(&self) -> u32 {
        self.results.load(Relaxed).min(self.downloads.load(Relaxed))
    }
}

#[derive(Default)]
pub(crate) struct PagePauses(Mutex<HashMap<String, Arc<PagePause>>>);

impl PagePauses {
    pub(crate) fn of_host(&self, url: &Url) -> Arc<PagePause> {
        Arc::clone(self.0.lock().entry(url.authority().to_owned()).or_default())
    }
}

#[derive(Default)]
pub(crate) struct PagePause {
    state: Mutex<State>,
    started: Notify,
    /// Held by the one probe that may be under way.
    probe: tokio::sync::Mutex<()>,
}

enum State {
    Open { refusals: u32 },
    Paused { since: Instant, skipped: u32, probes: u32 },
}

impl Default for State {
    fn default() -> Self {
        Self::Open { refusals: 0 }
    }
}

/// Whether an item's page is to be requested.
pub(crate) enum Admission<'a> {
    /// Yes, unless the future completes first, which means that a pause has begun.
    Open(Notified<'a>),
    /// Once, to see whether the pause can end.
    Probe(MutexGuard<'a, ()>),
    Paused,
}

impl PagePause {
    pub(crate) fn admit(&self) -> Admission<'_> {
        let State::Paused { since, skipped, probes } = &mut *self.state.lock() else {
            return Admission::Open(self.started.notified());
        };
        let delay = Backoff::new(FIRST_PROBE_DELAY, MAX_PROBE_DELAY).delay(*probes);
        if (*skipped >= FIRST_PROBE_ITEMS << *probes || since.elapsed() >= delay)
            && let Ok(guard) = self.probe.try_lock()
        {
            *since = Instant::now();
            *skipped = 0;
            *probes = MAX_DOUBLINGS.min(*probes + 1);
            return Admission::Probe(guard);
        }
        *skipped = skipped.saturating_add(1);
        Admission::Paused
    }

    /// Records how a page's download ended.
    pub(crate) fn record<T>(&self, result: &Result<T, Error>) {
        let mut state = self.state.lock();
        match (result, &mut *state) {
            (Ok(_), _) => *state = State::default(),
            (Err(error), State::Open { refusals }) if error.is_refusal() => {
                *refusals += 1;
                if *refusals == REFUSALS_TO_PAUSE {
                    tracing::info!("pausing page requests after {refusals} refusals: {error}");
                    *state = State::Paused { since: Instant::now(), skipped: 0, probes: 0 };
                    self.started.notify_waiters();
                }
            }
            _ => {}
        }
    }

    pub(crate) fn is_paused(&self) -> bool {
        matches!(*self.state.lock(), State::Paused { .. })
    }
}
