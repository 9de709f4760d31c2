//! A feed's snapshots in the job store: comparing records with them, and writing them.

use std::sync::Arc;

use futures::TryStreamExt;
use scraped_store::Entry;
use scraped_util::hex_digest;
use serde_json::{Map, Value};

use super::snapshot::{ItemName, Pending, Snapshot};
use super::stages::{self, Place, Stages};
use super::state::Observed;
use super::{ChangeKind, Difference, PREFIX};
use crate::Error;
use crate::engine::format::decode_json;
use crate::job::Jobs;
use crate::record::AnyRecord;
use crate::util::identity::{identity_fields, identity_key};

#[derive(Debug, Clone)]
pub(crate) struct Feed {
    jobs: Arc<Jobs>,
    pub(crate) name: String,
    /// What its keys start with.
    stem: String,
    pub(crate) watched: Vec<String>,
    /// The job whose inputs the records are.
    pub(crate) job: Option<String>,
}

/// How one record compares, and what is to be stored for it.
#[derive(Debug, Default)]
pub(crate) struct Comparison {
    pub(crate) difference: Option<Difference>,
    /// The watched fields that could not be compared.
    pub(crate) uncompared: Vec<String>,
    /// Whether the feed had nothing of the item.
    pub(crate) is_first: bool,
    write: Option<Write>,
}

#[derive(Debug)]
struct Write {
    key: u128,
    /// The key that an earlier release stored the snapshot under.
    former_key: Option<u128>,
    stored: Option<Snapshot>,
    snapshot: Snapshot,
    pending: Pending,
}

/// The items that a feed has as found, and that a run has not listed.
#[derive(Default)]
pub(crate) struct Unlisted {
    pub(crate) gone: Vec<Gone>,
    /// How many more there are whose snapshots do not say which item they are of.
    pub(crate) unnamed: u64,
}

pub(crate) struct Gone {
    /// Its identity and URL, and that it is gone.
    pub(crate) line: Value,
    pub(crate) model: &'static str,
    pub(crate) comparison: Comparison,
}

impl Comparison {
    /// What [`Feed::confirm_delivered`] needs for its line.
    pub(crate) fn token(&self) -> Option<u64> {
        self.write.as_ref().map(|write| write.pending.token)
    }
}

impl Feed {
    pub(super) fn new(jobs: Arc<Jobs>, name: String) -> Self {
        let stem = format!("{PREFIX}{}-", hex_digest([&name]));
        Self { jobs, name, stem, watched: Vec::new(), job: None }
    }

    pub(super) fn key(&self, part: &str) -> String {
        format!("{}{part}.bin", self.stem)
    }

    fn item_key(&self, key: u128) -> String {
        self.key(&format!("{key:032x}"))
    }

    /// `None` for the feed's head and lease.
    fn parse_item_key(&self, key: &str) -> Option<u128> {
        let name = key.strip_prefix(&self.stem)?;
        let digits = name.strip_suffix(".bin")?;
        u128::from_str_radix(digits, 16).ok()
    }

    pub(super) async fn read_stages(&self) -> Result<Stages, Error> {
        let key = self.key("head");
        let Some(entry) = self.jobs.store.get(&key).await? else { return Ok(Stages::default()) };
        let stages = match decode_json(&entry.value, stages::FORMAT) {
            Ok(stages) => Some(stages),
            Err(why) => why.into_miss(&key)?,
        };
        Ok(stages.unwrap_or_default())
    }

    pub(super) async fn write_stages(&self, stages: &Stages) -> Result<(), Error> {
        let json = serde_json::to_vec(stages).unwrap_or_default();
        Ok(self.jobs.store.put(&self.key("head"), Entry::new(json)).await?)
    }

    async fn read(&self, keys: &[u128]) -> Result<Vec<Option<Snapshot>>, Error> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let keys: Vec<String> = keys.iter().map(|&key| self.item_key(key)).collect();
        let mut snapshots = Vec::new();
        for (key, entry) in keys.iter().zip(self.jobs.store.get_many(&keys).await?) {
            let snapshot = entry.map(|entry| Snapshot::decode(&entry.value)).transpose();
            snapshots.push(snapshot.or_else(|why| why.into_miss(key))?);
        }
        Ok(snapshots)
    }

    async fn write(&self, snapshots: Vec<(u128, Snapshot)>) -> Result<(), Error> {
        if snapshots.is_empty() {
            return Ok(());
        }
        let mut entries = Vec::new();
        for (key, snapshot) in snapshots {
            entries.push((self.item_key(key), Entry::new(snapshot.encode())));
        }
        Ok(self.jobs.store.put_many(entries).await?)
    }

    /// Compares each record in turn. Under a run with an id, `place` is where it has come to.
    pub(super) async fn compare(
        &self,
        records: &[&AnyRecord],
        stages: &Stages,
        place: Option<Place>,
    ) -> Result<Vec<Comparison>, Error> {
        let keys: Vec<u128> = records.iter().map(|record| record.key()).collect();
        let stored = self.read(&keys).await?;
        // An earlier release stored an item's snapshot under its identity.
        let mut former_keys = Vec::new();
        for (record, snapshot) in records.iter().zip(&stored) {
            if snapshot.is_none() {
                former_keys.push(identity_key(record.model.name(), &record.identity_json()));
            }
        }
        let mut former = self.read(&former_keys).await?.into_iter().zip(former_keys);

        let mut comparisons = Vec::new();
        for (&record, stored) in records.iter().zip(stored) {
            let mut earlier = stored.clone();
            let mut former_key = None;
            if earlier.is_none()
                && let Some((Some(snapshot), key)) = former.next()
            {
                earlier = Some(snapshot);
                former_key = Some(key);
            }
            let is_first = earlier.is_none();
            let mut snapshot = earlier.unwrap_or_default();
            snapshot.settle(stages, place);
            snapshot.item = Some(self.name_of(record));
            let seen = Observed::new(record)?;
            let (update, pending) =
                snapshot.compare(self.jobs.clock.now(), &seen, &self.watched, place);
            let key = record.key();
            comparisons.push(Comparison {
                difference: update.difference,
                uncompared: update.uncompared,
                is_first,
                write: pending.map(|pending| Write { key, former_key, stored, snapshot, pending }),
            });
        }
        Ok(comparisons)
    }

    fn name_of(&self, record: &AnyRecord) -> ItemName {
        ItemName {
            model: record.model.name().to_owned(),
            identity: record.identity_value(),
            url: record.url.clone(),
            job: self.job.clone(),
        }
    }

    /// Stores that the lines of these changes are about to be delivered.
    pub(crate) async fn announce(&self, comparisons: &[Comparison]) -> Result<(), Error> {
        let changes = comparisons.iter().filter(|comparison| comparison.difference.is_some());
        let mut snapshots = Vec::new();
        for write in changes.filter_map(|comparison| comparison.write.as_ref()) {
            let mut snapshot = write.snapshot.clone();
            snapshot.announce(write.pending.clone());
            snapshots.push((write.key, snapshot));
        }
        self.write(snapshots).await
    }

    /// Stores that these records have been dealt with.
    pub(crate) async fn commit(&self, comparisons: Vec<Comparison>) -> Result<(), Error> {
        let mut snapshots = Vec::new();
        let mut former_keys = Vec::new();
        for write in comparisons.into_iter().filter_map(|comparison| comparison.write) {
            let Write { key, former_key, stored, mut snapshot, pending } = write;
            snapshot.confirm(pending);
            if stored.as_ref() != Some(&snapshot) {
                snapshots.push((key, snapshot));
            }
            former_keys.extend(former_key.map(|key| self.item_key(key)));
        }
        self.write(snapshots).await?;
        if !former_keys.is_empty() {
            // One that stays is never read again.
            let _ = self.jobs.store.delete_many(&former_keys).await;
        }
        Ok(())
    }

    /// Commits the announced changes that have turned out to be delivered, by key and token.
    pub(crate) async fn confirm_delivered(&self, lines: &[(u128, u64)]) -> Result<(), Error> {
        let keys: Vec<u128> = lines.iter().map(|&(key, _)| key).collect();
        let mut confirmed = Vec::new();
        for (&(key, token), snapshot) in lines.iter().zip(self.read(&keys).await?) {
            if let Some(mut snapshot) = snapshot
                && snapshot.confirm_announced(token)
            {
                confirmed.push((key, snapshot));
            }
        }
        self.write(confirmed).await
    }

    /// The keys of the feed's items that are not `listed`.
    pub(crate) async fn keys_except(
        &self,
        listed: impl Fn(u128) -> bool,
    ) -> Result<Vec<u128>, Error> {
        let mut all = scraped_store::keys(Arc::clone(&self.jobs.store), &self.stem);
        let mut keys = Vec::new();
        while let Some(key) = all.try_next().await? {
            if let Some(key) = self.parse_item_key(&key)
                && !listed(key)
            {
                keys.push(key);
            }
        }
        // A listing may repeat a key.
        keys.sort_unstable();
        keys.dedup();
        Ok(keys)
    }

    /// Of the items with these keys, those of these models and this job that the consumer takes to exist.
    pub(super) async fn unlisted(
        &self,
        keys: &[u128],
        models: &[&'static str],
        stages: &Stages,
        place: Option<Place>,
    ) -> Result<Unlisted, Error> {
        let mut unlisted = Unlisted::default();
        for (&key, stored) in keys.iter().zip(self.read(keys).await?) {
            let Some(mut snapshot) = stored.clone() else { continue };
            snapshot.settle(stages, place);
            let Some(pending) = snapshot.gone(place) else { continue };
            let Some(item) = &snapshot.item else {
                unlisted.unnamed += 1;
                continue;
            };
            let Some(&model) = models.iter().find(|model| **model == item.model) else { continue };
            if item.job.is_some() && item.job != self.job {
                continue;
            }
            let line = unlisted_line(item);
            let comparison = Comparison {
                difference: Some(Difference::of_kind(ChangeKind::Gone)),
                write: Some(Write { key, former_key: None, stored, snapshot, pending }),
                ..Comparison::default()
            };
            unlisted.gone.push(Gone { line, model, comparison });
        }
        Ok(unlisted)
    }
}

fn unlisted_line(item: &ItemName) -> Value {
    let mut line = Map::new();
    for (name, value) in identity_fields(&item.identity) {
        line.insert(name.to_owned(), value.clone());
    }
    line.insert("url".to_owned(), item.url.as_str().into());
    let mut line = Value::Object(line);
    Difference::of_kind(ChangeKind::Gone).add_to(&mut line);
    line["unlisted"] = true.into();
    line
}
