//! What differs from the last run under a name.

mod snapshot;

use futures::Stream;
use scraped_store::{Entry, SharedStore};
use scraped_util::hex_digest;
use serde::{Serialize, Serializer};
use serde_json::Value;

use self::snapshot::Snapshot;
use crate::job::item_digest;
use crate::{Error, Record, ScrapedModel};

pub(crate) const PREFIX: &str = "changes/";

/// Compares records with those that it was given in earlier runs under the same name.
///
/// Get one from [`Client::changes`](crate::Client::changes). It keeps a hash of each field in the
/// job store. Times and cache flags never count as a change, nor does a field that differs because
/// the record's source or parser does. A change is reported again until it has been committed, so
/// a run that is killed loses none.
///
/// ```no_run
/// # use futures::StreamExt;
/// # use scraped_model::{Client, Error, ScrapedModel};
/// # async fn example<Recipe: ScrapedModel<Input = u32>>(client: &Client) -> Result<(), Error> {
/// let records = Recipe::scrape_stream(&client.with_refresh(true), 1..=100);
/// let mut changes = client.changes("nightly").watch(["price"]).track(records);
/// while let Some(changed) = changes.next().await {
///     let changed = changed?;
///     println!("{}: {:?}", changed.record.url, changed.change);
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ChangeTracker {
    store: SharedStore,
    name: String,
    watched: Vec<String>,
}

/// How an item differs from the last run. It serialises as its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeKind {
    /// It was not seen before, or did not exist.
    New,
    /// At least one watched field has another value.
    Changed,
    /// It existed, and is now not found.
    Gone,
}

/// A record that differs from the last run. It serialises as the record, followed by `change` and
/// `changed_fields`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Changed<M: ScrapedModel> {
    /// The record as it is now.
    pub record: Record<M>,
    /// How it differs.
    pub change: ChangeKind,
    /// The watched fields that differ. It is empty for a new or gone item.
    pub changed_fields: Vec<String>,
}

/// What a [`ChangeTracker`] will remember of one item once it is
/// [committed](ChangeTracker::commit).
#[derive(Debug)]
#[must_use = "a change is reported again until it is committed"]
pub struct Uncommitted(Option<(String, Snapshot)>);

impl ChangeTracker {
    pub(crate) fn new(store: SharedStore, name: String) -> Self {
        Self { store, name, watched: Vec::new() }
    }

    /// Counts only these fields as a change. By default all do.
    pub fn watch(mut self, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.watched.extend(fields.into_iter().map(Into::into));
        self
    }

    /// Passes on the errors of a stream of results, and the records that have changed.
    ///
    /// A change is committed when the consumer asks for the next item.
    pub fn track<M: ScrapedModel>(
        self,
        results: impl Stream<Item = Result<Record<M>, Error>> + Send,
    ) -> impl Stream<Item = Result<Changed<M>, Error>> + Send + Unpin {
        Box::pin(async_stream::stream! {
            for await result in results {
                let compared = async { Ok(self.compare(vec![result?]).await?.swap_remove(0)) };
                let committed = match compared.await {
                    Ok((changed, uncommitted)) => {
                        if let Some(changed) = changed {
                            yield Ok(changed);
                        }
                        self.commit(vec![uncommitted]).await
                    }
                    Err(error) => Err(error),
                };
                if let Err(error) = committed {
                    yield Err(error);
                }
            }
        })
    }

    /// Compares several records with one read of the store. Gives, for each in turn, its change if
    /// it has one, and what to [commit](Self::commit) once that has been dealt with.
    ///
    /// # Errors
    ///
    /// Fails if the store cannot be read, or holds an entry in a newer format.
    pub async fn compare<M: ScrapedModel>(
        &self,
        records: Vec<Record<M>>,
    ) -> Result<Vec<(Option<Changed<M>>, Uncommitted)>, Error> {
        let name = hex_digest([&self.name]);
        let key =
            |it: &Record<M>| format!("{PREFIX}{name}-{:032x}.bin", item_digest::<M>(&it.identity));
        let keys: Vec<String> = records.iter().map(key).collect();
        let entries = self.store.get_many(&keys).await?;
        let compare = |((record, entry), key): ((Record<M>, Option<Entry>), String)| {
            let earlier = match entry {
                Some(entry) => Snapshot::decode(&entry.value).or_else(|why| why.into_miss(&key))?,
                None => None,
            };
            let mut snapshot = earlier.clone().unwrap_or_default();
            let changed = snapshot.update(&record)?.and_then(|it| self.watched_change(record, it));
            let is_updated = earlier.as_ref() != Some(&snapshot);
            Ok((changed, Uncommitted(is_updated.then_some((key, snapshot)))))
        };
        records.into_iter().zip(entries).zip(keys).map(compare).collect()
    }

    /// Makes these comparisons the ones that the next run starts from.
    ///
    /// # Errors
    ///
    /// Fails if the store cannot be written. The changes are then reported again.
    pub async fn commit(&self, comparisons: Vec<Uncommitted>) -> Result<(), Error> {
        let snapshots = comparisons.into_iter().filter_map(|uncommitted| uncommitted.0);
        let entries: Vec<_> = snapshots.map(|(key, it)| (key, Entry::new(it.encode()))).collect();
        if !entries.is_empty() {
            self.store.put_many(entries).await?;
        }
        Ok(())
    }

    fn watched_change<M: ScrapedModel>(
        &self,
        record: Record<M>,
        (change, mut changed_fields): (ChangeKind, Vec<String>),
    ) -> Option<Changed<M>> {
        changed_fields.retain(|field| self.watched.is_empty() || self.watched.contains(field));
        let counts = change != ChangeKind::Changed || !changed_fields.is_empty();
        counts.then_some(Changed { record, change, changed_fields })
    }
}

impl<M: ScrapedModel> Changed<M> {
    /// The change as one line of JSON.
    ///
    /// # Errors
    ///
    /// Fails if the model's identity or data cannot be written as JSON.
    pub fn to_json(&self) -> Result<String, Error> {
        serde_json::to_string(self).map_err(|cause| self.record.unwritable(cause))
    }
}

impl<M: ScrapedModel> Serialize for Changed<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut json = serde_json::to_value(&self.record).map_err(serde::ser::Error::custom)?;
        let added = [
            ("change", serde_json::json!(self.change)),
            ("changed_fields", Value::from(&self.changed_fields[..])),
        ];
        for (name, value) in added {
            if let Some(of_data) = json.as_object_mut().and_then(|it| it.shift_remove(name)) {
                json[format!("data_{name}")] = of_data;
            }
            json[name] = value;
        }
        json.serialize(serializer)
    }
}
