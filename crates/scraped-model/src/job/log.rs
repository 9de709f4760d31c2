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
use super::failures::FailedItem;
use crate::Error;
use crate::format::{DecodeError, decode_json};

const FORMAT: u64 = 1;
const KEEP: Duration = Duration::from_hours(30 * 24);
const SEGMENTS_PER_READ: u64 = 200;

#[derive(Debug, Serialize, Deserialize)]
struct Head {
    format: u64,
    /// Tells this pass over the job from earlier ones, whose segments may linger.
    pass: u64,
    /// Tells the run that wrote this from every other.
    #[serde(default)]
    run: u64,
    /// There may be more, as the head is written less often than they are.
    segments: u64,
    /// The segments that list the failures of the last run.
    #[serde(default)]
    failure_segments: u64,
    #[serde(flatten)]
    progress: JobProgress,
}

pub(super) fn key(name: &str, part: &str) -> String {
    format!("jobs/{}-{part}.bin", hex_digest([name]))
}

fn new_id() -> u64 {
    fastrand::u64(1..1 << 48)
}

pub(super) struct JobLog {
    store: SharedStore,
    head: Head,
}

impl JobLog {
    pub(super) async fn read(store: &SharedStore, name: &str) -> Result<Option<Self>, Error> {
        let key = key(name, "head");
        let Some(entry) = store.get(&key).await? else { return Ok(None) };
        let log =
            decode_json(&entry.value, FORMAT).map(|head| Self { store: Arc::clone(store), head });
        log.map(Some).or_else(|why| why.into_miss(&key))
    }

    pub(super) fn into_progress(self) -> JobProgress {
        self.head.progress
    }

    /// Continues the job, or starts it over, and returns the digests of the items that are done.
    pub(super) async fn open(
        store: &SharedStore,
        name: &str,
        now: Timestamp,
    ) -> Result<(Self, HashSet<u128>), Error> {
        let (mut log, done) = match Self::read(store, name).await? {
            Some(mut log) if !log.head.progress.finished => {
                log.resume().await.map(|done| (log, done))?
            }
            _ => (Self::new(store, name, now), HashSet::new()),
        };
        log.save_head(now, 0, 0).await?;
        Ok((log, done))
    }

    /// Whether another run has written the job since this one opened it.
    pub(super) async fn is_taken_over(&self) -> Result<bool, Error> {
        let stored = Self::read(&self.store, &self.head.progress.name).await?;
        Ok(stored.is_some_and(|stored| stored.head.run != self.head.run))
    }

    fn new(store: &SharedStore, name: &str, now: Timestamp) -> Self {
        let progress = JobProgress {
            name: name.to_owned(),
            done: 0,
            failed: 0,
            total: 0,
            finished: false,
            started_at: now,
            updated_at: now,
        };
        let pass = new_id();
        let head = Head {
            format: FORMAT,
            pass,
            run: new_id(),
            segments: 0,
            failure_segments: 0,
            progress,
        };
        Self { store: Arc::clone(store), head }
    }

    /// Prepares to add to the job, forgets its failures, and returns the digests that are done.
    ///
    /// A segment that has expired or is damaged only means that its items are done again.
    pub(super) async fn resume(&mut self) -> Result<HashSet<u128>, Error> {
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
        (self.head.progress.done, self.head.failure_segments) = (digests.len() as u64, 0);
        self.head.run = new_id();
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

    fn failure_key(&self, number: u64) -> String {
        key(&self.head.progress.name, &format!("{:x}-failed-{number}", self.head.pass))
    }

    pub(super) async fn append_failures(
        &mut self,
        failures: &[FailedItem],
    ) -> Result<(), scraped_store::Error> {
        let json = serde_json::to_vec(failures).unwrap_or_default();
        let key = self.failure_key(self.head.failure_segments);
        self.store.put(&key, Entry::new(json).keep_for(KEEP)).await?;
        self.head.failure_segments += 1;
        Ok(())
    }

    pub(super) async fn read_failures(&self) -> Result<Vec<FailedItem>, Error> {
        let keys: Vec<_> = (0..self.head.failure_segments).map(|n| self.failure_key(n)).collect();
        let mut failures = Vec::new();
        for (key, entry) in keys.iter().zip(self.store.get_many(&keys).await?) {
            let segment =
                entry.map(|entry| serde_json::from_slice::<Vec<_>>(&entry.value)).transpose();
            failures.extend(
                segment
                    .or_else(|cause| DecodeError::from(cause).into_miss(key))?
                    .into_iter()
                    .flatten(),
            );
        }
        Ok(failures)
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
        self.delete_segments().await
    }

    /// The head goes first, so that no run finds half a job.
    pub(super) async fn delete(self) -> Result<(), scraped_store::Error> {
        self.store.delete(&key(&self.head.progress.name, "head")).await?;
        self.delete_segments().await
    }

    async fn delete_segments(&self) -> Result<(), scraped_store::Error> {
        let done = (0..self.head.segments).map(|number| self.segment_key(number));
        // Those that an earlier run wrote beyond the first expire by themselves.
        let failed = (0..self.head.failure_segments.max(1)).map(|number| self.failure_key(number));
        self.store.delete_many(&done.chain(failed).collect::<Vec<_>>()).await
    }
}
