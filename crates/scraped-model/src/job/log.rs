//! A job as it is stored: a head, and numbered segments of item digests that are never rewritten, so
//! that a checkpoint costs the same however far the job has come.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use scraped_store::{Entry, SharedStore};
use scraped_util::hex_digest;
use serde::{Deserialize, Serialize};

use super::JobProgress;
use crate::Error;
use crate::format::DecodeError;

const FORMAT: u64 = 1;
const KEEP: Duration = Duration::from_hours(30 * 24);
const SEGMENTS_PER_READ: u64 = 200;

#[derive(Debug, Serialize, Deserialize)]
struct Head {
    format: u64,
    /// Tells this pass over the job from earlier ones, whose segments may linger.
    pass: u64,
    /// There may be more, as the head is written less often than they are.
    segments: u64,
    #[serde(flatten)]
    progress: JobProgress,
}

pub(super) fn key(name: &str, part: &str) -> String {
    format!("jobs/{}-{part}.bin", hex_digest([name]))
}

async fn read_head(store: &SharedStore, name: &str) -> Result<Option<Head>, Error> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u64,
    }
    let key = key(name, "head");
    let Some(entry) = store.get(&key).await? else { return Ok(None) };
    let head = match serde_json::from_slice(&entry.value) {
        Ok(Versioned { format }) if format > FORMAT => Err(DecodeError::NewerFormat(format)),
        _ => serde_json::from_slice(&entry.value).map_err(DecodeError::from),
    };
    head.map(Some).or_else(|why| why.into_miss(&key))
}

pub(crate) async fn progress(
    store: &SharedStore,
    name: &str,
) -> Result<Option<JobProgress>, Error> {
    Ok(read_head(store, name).await?.map(|head| head.progress))
}

pub(super) struct JobLog {
    store: SharedStore,
    head: Head,
}

impl JobLog {
    /// Continues the job, or starts it over, and returns the digests of the items that are done.
    pub(super) async fn open(
        store: &SharedStore,
        name: &str,
        now: Timestamp,
    ) -> Result<(Self, HashSet<u128>), Error> {
        let unfinished = read_head(store, name).await?.filter(|head| !head.progress.finished);
        let resumed = unfinished.is_some();
        let progress = JobProgress {
            name: name.to_owned(),
            done: 0,
            failed: 0,
            total: 0,
            finished: false,
            started_at: now,
            updated_at: now,
        };
        let fresh = Head { format: FORMAT, pass: fastrand::u64(..1 << 48), segments: 0, progress };
        let mut log = Self { store: Arc::clone(store), head: unfinished.unwrap_or(fresh) };
        let done = if resumed { log.read_digests().await? } else { HashSet::new() };
        log.head.progress.done = done.len() as u64;
        log.save_head(now, 0, 0).await?;
        Ok((log, done))
    }

    /// A segment that has expired or is damaged only means that its items are done again.
    async fn read_digests(&mut self) -> Result<HashSet<u128>, Error> {
        let mut digests = HashSet::new();
        for first in (0..).step_by(SEGMENTS_PER_READ as usize) {
            let numbers = first..first + SEGMENTS_PER_READ;
            let keys: Vec<String> =
                numbers.clone().map(|number| self.segment_key(number)).collect();
            for (number, entry) in numbers.clone().zip(self.store.get_many(&keys).await?) {
                let Some(entry) = entry else { continue };
                digests.extend(entry.value.as_chunks().0.iter().copied().map(u128::from_be_bytes));
                self.head.segments = self.head.segments.max(number + 1);
            }
            if self.head.segments < numbers.end {
                break;
            }
        }
        Ok(digests)
    }

    fn segment_key(&self, number: u64) -> String {
        key(&self.head.progress.name, &format!("{:x}-{number}", self.head.pass))
    }

    pub(super) async fn append(&mut self, digests: &[u128]) -> Result<(), scraped_store::Error> {
        let bytes: Vec<u8> = digests.iter().flat_map(|digest| digest.to_be_bytes()).collect();
        let key = self.segment_key(self.head.segments);
        self.store.put(&key, Entry::new(bytes).keep_for(KEEP)).await?;
        self.head.segments += 1;
        self.head.progress.done += digests.len() as u64;
        Ok(())
    }

    pub(super) async fn save_head(
        &mut self,
        now: Timestamp,
        total: u64,
        failed: u64,
    ) -> Result<(), scraped_store::Error> {
        let progress = &mut self.head.progress;
        (progress.updated_at, progress.failed) = (now, failed);
        progress.total = progress.total.max(total);
        let json = serde_json::to_vec(&self.head).unwrap_or_default();
        let key = key(&self.head.progress.name, "head");
        self.store.put(&key, Entry::new(json).keep_for(KEEP)).await
    }

    pub(super) async fn finish(&mut self, now: Timestamp) -> Result<(), scraped_store::Error> {
        self.head.progress.finished = true;
        self.save_head(now, 0, 0).await?;
        let keys: Vec<_> = (0..self.head.segments).map(|number| self.segment_key(number)).collect();
        self.store.delete_many(&keys).await
    }
}
