//! Records as they are sent, and the last second's worth of them.

use std::collections::HashMap;
use std::time::Duration;

use axum::http::HeaderValue;
use bytes::Bytes;
use parking_lot::Mutex;
use scraped_model::{AnyRecord, Error, Url};
use scraped_util::hex_digest;
use tokio::time::Instant;

/// So that a popular record is not read and decoded for every request. A change that another
/// process makes to the cache is seen within this time.
const LIFETIME: Duration = Duration::from_secs(1);
const MAX_BYTES: usize = 16 << 20;

#[derive(Clone)]
pub(crate) struct RecordResponse {
    pub(crate) line: Bytes,
    pub(crate) etag: HeaderValue,
    pub(crate) is_found: bool,
    pub(crate) image: Option<Url>,
}

impl RecordResponse {
    pub(super) fn new(record: &AnyRecord) -> Result<Self, Error> {
        let line = record.to_json()? + "\n";
        // It is the same record whether or not it was just fetched.
        let (before, after) = line.split_once(r#""cache_hit":"#).unwrap_or((&line, ""));
        let digest = hex_digest([before, after.trim_start_matches(char::is_alphabetic)]);
        Ok(Self {
            etag: format!("W/\"{digest}\"").try_into().expect("hexadecimal digits"),
            line: line.into_bytes().into_boxed_slice().into(),
            is_found: !record.not_found(),
            image: record.image_url(),
        })
    }
}

#[derive(Default)]
pub(super) struct RecentResponses(Mutex<Option<Generation>>);

/// Answers expire together, which needs no sweeping.
struct Generation {
    started: Instant,
    responses: HashMap<String, RecordResponse>,
    bytes: usize,
}

impl RecentResponses {
    pub(super) fn get(&self, key: &str) -> Option<RecordResponse> {
        let mut current = self.0.lock();
        current.take_if(|generation| generation.started.elapsed() >= LIFETIME);
        current.as_ref()?.responses.get(key).cloned()
    }

    pub(super) fn insert(&self, key: String, response: RecordResponse) {
        let new = || Generation { started: Instant::now(), responses: HashMap::new(), bytes: 0 };
        let mut current = self.0.lock();
        let generation = current.get_or_insert_with(new);
        generation.bytes += key.len() + response.line.len();
        if generation.bytes <= MAX_BYTES {
            generation.responses.insert(key, response);
        }
    }

    pub(super) fn clear(&self) {
        self.0.lock().take();
    }
}
