//! Pauses that outlive their process, so that a rerun need not find out again that pages are refused.
//!
//! A note is only a hint. One that cannot be read or written costs a few requests, and no record.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use scraped_fetch::internal::{PagePause, Refusal};
use scraped_fetch::{Error as FetchError, ErrorKind as FetchErrorKind};
use scraped_store::{Entry, SharedStore};
use scraped_util::hex_digest;
use serde::{Deserialize, Serialize};

use crate::Clock;
use crate::engine::format::decode_json;

pub(crate) const PREFIX: &str = "pauses/";
const FORMAT: u64 = 1;
/// How long a note counts after the wait that the host asked for.
const KEEP: Duration = Duration::from_mins(10);
/// A longer `Retry-After` must not keep later runs from pages, with no way to tell why.
const MAX_WAIT: Duration = Duration::from_hours(24);

/// A host's latest refusal.
#[derive(Serialize, Deserialize)]
struct Note {
    format: u64,
    reason: String,
    status: Option<u16>,
    /// When the host may be asked again.
    retry_at: Timestamp,
}

pub(crate) struct PauseNotes {
    store: SharedStore,
    clock: Clock,
    hosts: parking_lot::Mutex<HashMap<String, Arc<tokio::sync::Mutex<Noted>>>>,
}

/// What this process knows of one host's note.
#[derive(Default)]
struct Noted {
    was_read: bool,
    is_stored: bool,
    /// The refusal that this process saw last.
    refusal: Option<Arc<Refusal>>,
}

impl PauseNotes {
    pub(crate) fn new(store: SharedStore, clock: Clock) -> Self {
        Self { store, clock, hosts: parking_lot::Mutex::default() }
    }

    /// Tells the pause of an earlier process's note, the first time that its host is asked for.
    pub(crate) async fn recall(&self, pause: &PagePause) {
        let noted = self.of_host(pause);
        let mut noted = noted.lock().await;
        if noted.was_read {
            return;
        }
        let note = self.read(&key(pause)).await;
        noted.was_read = true;
        noted.is_stored = note.is_some();
        if let Some(refusal) = note.and_then(|note| note.into_error(self.clock.now())) {
            pause.recall(refusal);
        }
    }

    /// Stores the host's latest refusal while its pages are paused.
    pub(crate) async fn save(&self, pause: &PagePause) {
        let Some(refusal) = pause.refusal() else { return };
        let noted = self.of_host(pause);
        let mut noted = noted.lock().await;
        if noted.refusal.as_ref().is_some_and(|saved| Arc::ptr_eq(saved, &refusal)) {
            return;
        }
        let wait = refusal.wait_left().min(MAX_WAIT);
        let Ok(retry_at) = self.clock.now().checked_add(wait) else { return };
        let reason = refusal.error.reason().to_owned();
        let note = Note { format: FORMAT, reason, status: refusal.error.status(), retry_at };
        let entry = Entry::new(serde_json::to_vec(&note).unwrap_or_default());
        if let Err(error) = self.store.put(&key(pause), entry.keep_for(wait + KEEP)).await {
            tracing::debug!("the pause was not saved: {error}");
        }
        noted.is_stored = true;
        noted.refusal = Some(refusal);
    }

    /// Deletes the note of a host that has served a page.
    pub(crate) async fn forget(&self, pause: &PagePause) {
        let noted = self.of_host(pause);
        let mut noted = noted.lock().await;
        if noted.is_stored {
            // One that stays expires by itself.
            let _ = self.store.delete(&key(pause)).await;
            noted.is_stored = false;
        }
    }

    fn of_host(&self, pause: &PagePause) -> Arc<tokio::sync::Mutex<Noted>> {
        let mut hosts = self.hosts.lock();
        Arc::clone(hosts.entry(pause.host().to_owned()).or_default())
    }

    async fn read(&self, key: &str) -> Option<Note> {
        let entry = self.store.get(key).await.unwrap_or_default()?;
        decode_json(&entry.value, FORMAT).ok()
    }
}

fn key(pause: &PagePause) -> String {
    format!("{PREFIX}{}.bin", hex_digest([pause.host()]))
}

impl Note {
    /// The refusal with what is left of its wait, unless it is too old to count.
    fn into_error(self, now: Timestamp) -> Option<FetchError> {
        let age = Duration::try_from(now.duration_since(self.retry_at)).unwrap_or_default();
        let wait = Duration::try_from(self.retry_at.duration_since(now)).unwrap_or_default();
        if age > KEEP || wait > MAX_WAIT {
            return None;
        }
        let status = self.status?;
        let kind = if status == 429 { FetchErrorKind::RateLimited } else { FetchErrorKind::Server };
        let error = FetchError::new(kind, self.reason).with_status(status).error_page(true);
        Some(error.with_retry_after((!wait.is_zero()).then_some(wait)))
    }
}
