//! Where one call sends its counts and events.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use super::{Count, Counters, Event, EventKind, Listener, Wait};
use crate::Url;

/// A store that is down fails for every item, so only some failures are logged.
const WARN_EVERY: u64 = 1000;

#[derive(Default)]
pub(crate) struct Reporter {
    client_counters: Arc<Counters>,
    /// Only a batch has counts of its own.
    batch_counters: Option<Counters>,
    listener: Option<Listener>,
    pub(crate) pages_wanted: AtomicU64,
    pages_loaded: AtomicU64,
}

impl Reporter {
    pub(crate) fn new(client_counters: Arc<Counters>, listener: Option<Listener>) -> Self {
        Self { client_counters, listener, ..Self::default() }
    }

    /// A reporter for another call of the same client.
    pub(crate) fn for_call(&self) -> Self {
        Self::new(Arc::clone(&self.client_counters), self.listener.clone())
    }

    pub(crate) fn for_batch(&self) -> Self {
        Self { batch_counters: Some(Counters::default()), ..self.for_call() }
    }

    pub(crate) fn counters(&self) -> &Counters {
        self.batch_counters.as_ref().unwrap_or(&self.client_counters)
    }

    pub(crate) fn count(&self, count: Count<'_>) {
        count.publish();
        self.client_counters.add(count);
        if let Some(counters) = &self.batch_counters {
            counters.add(count);
        }
    }

    pub(crate) fn emit(&self, kind: impl FnOnce() -> EventKind) {
        if self.listener.is_none() && !tracing::enabled!(tracing::Level::DEBUG) {
            return;
        }
        let ts = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let event = Event { kind: kind(), ts };
        tracing::debug!("{}", serde_json::to_string(&event.kind).unwrap_or_default());
        if let Some(listener) = &self.listener {
            listener.send(event);
        }
    }

    pub(crate) async fn flush_events(&self) {
        if let Some(listener) = &self.listener {
            listener.flush().await;
        }
    }

    pub(crate) fn page_loaded(&self, url: &Url, status_code: u16) {
        self.count(Count::Page);
        let completed = self.pages_loaded.fetch_add(1, Relaxed) + 1;
        let total = self.pages_wanted.load(Relaxed).max(completed);
        self.emit(|| EventKind::PageLoaded { url: url.clone(), status_code, completed, total });
    }

    /// Sends an event for a wait, and shows it in the summary for as long as the result is held.
    pub(crate) fn announce_wait(&self, url: &Url, reason: String, length: Duration) -> Arc<Wait> {
        let wait = Arc::new(Wait::new(reason, length));
        self.count(Count::Wait(&wait));
        self.emit(|| EventKind::Waiting {
            url: url.clone(),
            reason: wait.reason.clone(),
            wait: length.as_secs_f64(),
        });
        wait
    }

    pub(crate) fn store_failed(&self, url: Option<&Url>, message: &str) {
        if self.client_counters.store_failures().is_multiple_of(WARN_EVERY) {
            tracing::warn!("{message}");
        }
        self.count(Count::StoreFailure(message));
        self.emit(|| EventKind::StoreFailed { url: url.cloned(), message: message.to_owned() });
    }
}
