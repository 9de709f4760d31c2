//! A job as it is stored: a head, the items that are done, and the failures of the last run.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use scraped_store::{Entry, SharedStore};
use scraped_util::hex_digest;
use serde::{Deserialize, Serialize};

use super::done::{DoneItems, EntryCounts, KEEP, RENEW_EVERY};
use super::failures::FailedItem;
use super::{JobProgress, JobStatus};
use crate::format::{DecodeError, decode_json};
use crate::{Activity, Error};

/// Format 2 has blocks. A job without any is written as format 1.
const FORMAT: u64 = 2;

#[derive(Debug, Serialize, Deserialize)]
struct Head {
    format: u64,
    /// Tells this pass over the job from earlier ones, whose segments may linger.
    pass: u64,
    /// Tells the run that wrote this from every other.
    #[serde(default)]
    run: u64,
    #[serde(flatten)]
    counts: EntryCounts,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    renewed_at: Option<Timestamp>,
    /// The segments that list the failures of the last run.
    #[serde(default)]
    failure_segments: u64,
    /// The id of the client that made the latest run, and that run's counts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    activity: Option<(u64, Activity)>,
    #[serde(flatten)]
    progress: JobProgress,
}

pub(super) const PREFIX: &str = "jobs/";
pub(super) const HEAD_SUFFIX: &str = "-head.bin";

pub(super) fn key(name: &str, part: &str) -> String {
    stem(name, part) + ".bin"
}

fn stem(name: &str, part: &str) -> String {
    format!("{PREFIX}{}-{part}", hex_digest([name]))
}

pub(super) fn new_id() -> u64 {
    fastrand::u64(1..1 << 48)
}

pub(super) struct JobLog {
    store: SharedStore,
    head: Head,
    done: DoneItems,
}

impl JobLog {
    pub(super) async fn read(store: &SharedStore, name: &str) -> Result<Option<Self>, Error> {
        Self::read_key(store, &key(name, "head")).await
    }

    pub(super) async fn read_key(store: &SharedStore, key: &str) -> Result<Option<Self>, Error> {
        let Some(entry) = store.get(key).await? else { return Ok(None) };
        let log = decode_json(&entry.value, FORMAT).map(|head| Self::with_head(store, head));
        log.map(Some).or_else(|why| why.into_miss(key))
    }

    pub(super) fn into_progress(self) -> JobProgress {
        self.head.progress
    }

    pub(super) fn into_status(self, reader: u64) -> JobStatus {
        let of_another = self.head.activity.filter(|(client, _)| *client != reader);
        JobStatus { progress: self.head.progress, activity: of_another.unwrap_or_default().1 }
    }

    pub(super) fn set_activity(&mut self, client: u64, activity: Activity) {
        self.head.activity = Some((client, activity));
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
            counts: EntryCounts::default(),
            renewed_at: None,
            failure_segments: 0,
            activity: None,
            progress,
        };
        Self::with_head(store, head)
    }

    fn with_head(store: &SharedStore, head: Head) -> Self {
        let stem = stem(&head.progress.name, &format!("{:x}", head.pass));
        let done = DoneItems::new(Arc::clone(store), stem, head.counts);
        Self { store: Arc::clone(store), head, done }
    }

    /// Prepares to add to the job, forgets its failures, and returns the digests that are done.
    pub(super) async fn resume(&mut self) -> Result<HashSet<u128>, Error> {
        let (digests, missing) = self.done.load().await?;
        if missing > 0 {
            tracing::warn!(
                "the store has lost {missing} of the checkpoints of the job {:?}, whose items may \
                 be done again; keep jobs in a store that evicts nothing",
                self.head.progress.name
            );
        }
        (self.head.progress.done, self.head.failure_segments) = (digests.len() as u64, 0);
        self.head.run = new_id();
        Ok(digests)
    }

    pub(super) async fn append(&mut self, digests: &[u128]) -> Result<(), scraped_store::Error> {
        if self.done.needs_merge() {
            self.merge().await?;
        }
        self.done.append(digests).await?;
        self.head.progress.done += digests.len() as u64;
        Ok(())
    }

    async fn merge(&mut self) -> Result<(), scraped_store::Error> {
        let counts = self.done.start_merge().await?;
        self.write_head(counts).await?;
        self.done.finish_merge(counts);
        Ok(())
    }

    /// Keeps the checkpoints of a long job from expiring, if that is due.
    pub(super) async fn renew(&mut self, now: Timestamp) -> Result<(), scraped_store::Error> {
        let renewed_at = self.head.renewed_at.unwrap_or(self.head.progress.started_at);
        if Duration::try_from(now.duration_since(renewed_at)).is_ok_and(|age| age >= RENEW_EVERY) {
            self.done.renew().await?;
            self.merge().await?;
            self.head.renewed_at = Some(now);
            self.write_head(self.done.counts).await?;
        }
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
        self.write_head(self.done.counts).await
    }

    async fn write_head(&mut self, counts: EntryCounts) -> Result<(), scraped_store::Error> {
        self.head.format = if counts.blocks > 0 { FORMAT } else { 1 };
        self.head.counts = counts;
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
        // Those that an earlier run wrote beyond the first expire by themselves.
        let failed = (0..self.head.failure_segments.max(1)).map(|number| self.failure_key(number));
        self.store.delete_many(&self.done.keys().chain(failed).collect::<Vec<_>>()).await
    }
}
