//! A job as it is stored: a head, the items that are done, and the failures of the last attempt.
//!
//! The head is the commit point. It names the segments that count and has the counts of exactly
//! their items, so a kill between two writes leaves the checkpoint before.

use std::collections::HashSet;
use std::sync::Arc;

use jiff::Timestamp;
use scraped_store::{Entry, SharedStore};
use scraped_util::hex_digest;
use serde::{Deserialize, Serialize};

use super::done::{DoneItems, EntryCounts, KEEP, RENEW_EVERY};
use super::failures::FailedItem;
use super::{JobProgress, JobStatus, StoredLink, StoredRun};
use crate::engine::format::{DecodeError, decode_json};
use crate::freshness::{elapsed, is_well_ahead};
use crate::{Activity, Error};

/// Format 2 has blocks. A job without any is written as format 1.
const FORMAT: u64 = 2;
/// Few enough to fit one DynamoDB item.
pub(super) const FAILURES_PER_SEGMENT: usize = 400;
const LINK_SEGMENTS_PER_READ: usize = 100;

#[derive(Debug, Serialize, Deserialize)]
struct Head {
    format: u64,
    /// Tells this run from earlier ones, whose segments may linger.
    pass: u64,
    /// Tells the attempt that wrote this from every other.
    #[serde(default, rename = "run")]
    attempt: u64,
    #[serde(flatten)]
    counts: EntryCounts,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    renewed_at: Option<Timestamp>,
    /// The segments that list the failures of the last attempt.
    #[serde(default)]
    failure_segments: u64,
    /// The segments that list the links which the run has found.
    #[serde(default)]
    link_segments: u64,
    /// The id of the client that made the latest attempt, and that attempt's counts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    activity: Option<(u64, Activity)>,
    #[serde(flatten)]
    progress: JobProgress,
    /// Earlier releases stored none.
    #[serde(default)]
    state: Option<StoredRun>,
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
    pub(super) run: StoredRun,
}

impl JobLog {
    pub(super) fn new(store: &SharedStore, name: &str, run: StoredRun, now: Timestamp) -> Self {
        let progress = JobProgress {
            name: name.to_owned(),
            done: 0,
            failed: 0,
            total: 0,
            finished: false,
            started_at: now,
            updated_at: now,
        };
        let head = Head {
            format: FORMAT,
            pass: new_id(),
            attempt: new_id(),
            counts: EntryCounts::default(),
            renewed_at: None,
            failure_segments: 0,
            link_segments: 0,
            activity: None,
            progress,
            state: Some(run),
        };
        Self::with_head(store, head)
    }

    pub(super) async fn read(store: &SharedStore, name: &str) -> Result<Option<Self>, Error> {
        Self::read_key(store, &key(name, "head")).await
    }

    pub(super) async fn read_key(store: &SharedStore, key: &str) -> Result<Option<Self>, Error> {
        let Some(entry) = store.get(key).await? else { return Ok(None) };
        match decode_json(&entry.value, FORMAT) {
            Ok(head) => Ok(Some(Self::with_head(store, head))),
            Err(why) => why.into_miss(key),
        }
    }

    fn with_head(store: &SharedStore, head: Head) -> Self {
        let stem = stem(&head.progress.name, &format!("{:x}", head.pass));
        let done = DoneItems::new(Arc::clone(store), stem, head.counts);
        let run = head.state.clone().unwrap_or_else(|| StoredRun::inherited(&head.progress));
        Self { store: Arc::clone(store), head, done, run }
    }

    pub(super) fn pass(&self) -> u64 {
        self.head.pass
    }

    pub(super) fn progress(&self) -> &JobProgress {
        &self.head.progress
    }

    pub(super) fn progress_mut(&mut self) -> &mut JobProgress {
        &mut self.head.progress
    }

    pub(super) fn set_activity(&mut self, client: u64, activity: Activity) {
        self.head.activity = Some((client, activity));
    }

    pub(super) fn is_same_attempt(&self, other: &Self) -> bool {
        self.head.attempt == other.head.attempt
    }

    pub(super) fn into_status(self, reader: u64) -> JobStatus {
        let (client, activity) = self.head.activity.unwrap_or_default();
        let is_own = client == reader;
        JobStatus {
            progress: self.head.progress,
            activity: if is_own { Activity::default() } else { activity },
            is_own,
            traffic: self.run.traffic,
            run: self.run.into_status(),
        }
    }

    /// Prepares to add to the run, and forgets its failures. Returns the digests that are done, and
    /// how many checkpoints the store has lost.
    pub(super) async fn resume(&mut self) -> Result<(HashSet<u128>, u64), Error> {
        // Earlier releases wrote the head less often than segments.
        let is_from_earlier_release = self.head.state.is_none();
        let (digests, missing) = self.done.load(is_from_earlier_release).await?;
        self.head.progress.done = digests.len() as u64;
        if is_from_earlier_release {
            self.run.tally.uncounted = self.head.progress.done;
        }
        self.head.attempt = new_id();
        self.head.failure_segments = 0;
        self.head.progress.failed = 0;
        self.run.failures.clear();
        Ok((digests, missing))
    }

    /// Writes a segment, which counts once the head is saved.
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
        if elapsed(renewed_at, now) < RENEW_EVERY && !is_well_ahead(renewed_at, now) {
            return Ok(());
        }
        self.done.renew().await?;
        self.merge().await?;
        self.head.renewed_at = Some(now);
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
            let Some(entry) = entry else { continue };
            match serde_json::from_slice::<Vec<FailedItem>>(&entry.value) {
                Ok(segment) => failures.extend(segment),
                Err(cause) => {
                    DecodeError::from(cause).into_miss::<()>(key)?;
                }
            }
        }
        Ok(failures)
    }

    fn link_key(&self, number: u64) -> String {
        key(&self.head.progress.name, &format!("{:x}-links-{number}", self.head.pass))
    }

    fn link_keys(&self) -> impl Iterator<Item = String> {
        (0..self.head.link_segments).map(|number| self.link_key(number))
    }

    /// Writes a segment of links, which counts once the head is saved.
    pub(super) async fn append_links(
        &mut self,
        links: &[StoredLink],
    ) -> Result<(), scraped_store::Error> {
        let json = serde_json::to_vec(links).unwrap_or_default();
        let key = self.link_key(self.head.link_segments);
        self.store.put(&key, Entry::new(json).keep_for(KEEP)).await?;
        self.head.link_segments += 1;
        Ok(())
    }

    /// `None` if a segment is missing or damaged.
    pub(super) async fn read_links(&self) -> Result<Option<Vec<StoredLink>>, Error> {
        let keys: Vec<String> = self.link_keys().collect();
        let mut links = Vec::new();
        for keys in keys.chunks(LINK_SEGMENTS_PER_READ) {
            for entry in self.store.get_many(keys).await? {
                let Some(entry) = entry else { return Ok(None) };
                let Ok(segment) = serde_json::from_slice::<Vec<StoredLink>>(&entry.value) else {
                    return Ok(None);
                };
                links.extend(segment);
            }
        }
        Ok(Some(links))
    }

    pub(super) async fn save_head(&mut self, now: Timestamp) -> Result<(), scraped_store::Error> {
        self.head.progress.updated_at = now;
        self.write_head(self.done.counts).await
    }

    async fn write_head(&mut self, counts: EntryCounts) -> Result<(), scraped_store::Error> {
        self.head.format = if counts.blocks > 0 { FORMAT } else { 1 };
        self.head.counts = counts;
        self.head.state = Some(self.run.clone());
        let json = serde_json::to_vec(&self.head).unwrap_or_default();
        let key = key(&self.head.progress.name, "head");
        self.store.put(&key, Entry::new(json).keep_for(KEEP)).await
    }

    /// The head goes first, so that no attempt finds half a job.
    pub(super) async fn delete(self) -> Result<(), scraped_store::Error> {
        // What the run has cached must not be skipped as fresh by the next.
        let note = key(&self.head.progress.name, "reset");
        let since = Entry::new(self.run.undelivered_since.to_string());
        self.store.put(&note, since.keep_for(KEEP)).await?;
        self.store.delete(&key(&self.head.progress.name, "head")).await?;
        self.delete_segments().await
    }

    /// From when on a job that was reset had cached records that may be in no output.
    pub(super) async fn undelivered_at_reset(
        store: &SharedStore,
        name: &str,
    ) -> Result<Option<Timestamp>, Error> {
        let Some(note) = store.get(&key(name, "reset")).await? else { return Ok(None) };
        Ok(String::from_utf8_lossy(&note.value).parse().ok())
    }

    pub(super) async fn delete_segments(&self) -> Result<(), scraped_store::Error> {
        // Those that an earlier attempt wrote beyond the first expire by themselves.
        let failed = (0..self.head.failure_segments.max(1)).map(|number| self.failure_key(number));
        let keys: Vec<String> = self.done.keys().chain(failed).chain(self.link_keys()).collect();
        self.store.delete_many(&keys).await
    }

    /// Deletes what a run that cannot be continued has no use for. Its failures can still be listed.
    pub(super) async fn delete_checkpoints(&self) -> Result<(), scraped_store::Error> {
        if self.head.failure_segments == 0 {
            return self.delete_segments().await;
        }
        let keys: Vec<String> = self.done.keys().chain(self.link_keys()).collect();
        self.store.delete_many(&keys).await
    }
}
