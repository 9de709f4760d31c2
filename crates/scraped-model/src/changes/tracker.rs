//! The changes in a stream of typed records.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::Stream;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use super::{ChangeKind, Comparison, Difference, Feed, Feeds};
use crate::job::{release, uncompared_warning};
use crate::record::AnyRecord;
use crate::{Error, Record, ScrapedModel};

/// Compares records with those that it was given in earlier runs under the same name.
///
/// Get one from [`Client::changes`](crate::Client::changes). It keeps each item's fields in the
/// job store. Times and cache flags never count as a change, nor does a field that differs because
/// the record's source does. A change is reported again until it has been committed, so a run that
/// is killed loses none. A [`Run`](crate::Run) does the same for a job, with checks.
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
    feeds: Arc<Feeds>,
    feed: Feed,
}

/// A record that differs from the last run. It serialises as the record, followed by `change`,
/// `changed_fields`, and where they apply `before` and `reparsed`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Changed<M: ScrapedModel> {
    /// The record as it is now.
    pub record: Record<M>,
    /// How it differs.
    pub change: ChangeKind,
    /// The watched fields or paths that differ. It is empty for a new or gone item.
    pub changed_fields: Vec<String>,
    /// Their earlier values. One that is stored only as a hash is left out.
    pub before: Map<String, Value>,
    /// Whether another parser read the earlier record, so that the site may not have changed.
    pub reparsed: bool,
}

/// What a [`ChangeTracker`] will remember of one item once it is
/// [committed](ChangeTracker::commit).
#[derive(Debug)]
#[must_use = "a change is reported again until it is committed"]
pub struct Uncommitted(Comparison);

impl ChangeTracker {
    pub(crate) fn new(feeds: Arc<Feeds>, name: String) -> Self {
        Self { feed: feeds.named(name), feeds }
    }

    /// Counts only these fields, or paths such as `price.amount`, as a change. By default all do.
    pub fn watch(mut self, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.feed.watched.extend(fields.into_iter().map(Into::into));
        self
    }

    /// Passes on the errors of a stream of results, and the records that have changed.
    ///
    /// A change is committed when the consumer asks for the next item. If another process is using
    /// the name, the only item is an error of the kind [`Stopped`](crate::ErrorKind::Stopped).
    pub fn track<M: ScrapedModel>(
        self,
        results: impl Stream<Item = Result<Record<M>, Error>> + Send,
    ) -> impl Stream<Item = Result<Changed<M>, Error>> + Send + Unpin {
        Box::pin(async_stream::stream! {
            let lease = match self.feeds.share_lease(&self.feed).await {
                Ok(lease) => lease,
                Err(error) => {
                    yield Err(error);
                    return;
                }
            };
            if let Some(warning) = self.feeds.memory_warning(&self.feed) {
                tracing::warn!("{warning}");
            }
            let mut uncompared = BTreeMap::new();
            for await result in results {
                let (changed, uncommitted) = match self.announce(result).await {
                    Ok(compared) => compared,
                    Err(error) => {
                        yield Err(error);
                        continue;
                    }
                };
                for field in &uncommitted.0.uncompared {
                    *uncompared.entry(field.clone()).or_default() += 1;
                }
                if let Some(changed) = changed {
                    yield Ok(changed);
                }
                if let Err(error) = self.commit(vec![uncommitted]).await {
                    yield Err(error);
                }
            }
            if let Some(warning) = uncompared_warning(&uncompared) {
                tracing::warn!("{warning}");
            }
            // The last stream that shares the lease releases it.
            if let Some(lease) = Arc::into_inner(lease) {
                release(lease).await;
            }
        })
    }

    async fn announce<M: ScrapedModel>(
        &self,
        result: Result<Record<M>, Error>,
    ) -> Result<(Option<Changed<M>>, Uncommitted), Error> {
        let mut compared = self.compare(vec![result?]).await?;
        let (changed, uncommitted) = compared.swap_remove(0);
        self.feed.announce(std::slice::from_ref(&uncommitted.0)).await?;
        Ok((changed, uncommitted))
    }

    /// Compares several records in one batch. Gives, for each in turn, its change if it has one, and
    /// what to [commit](Self::commit) once that has been dealt with. It takes no lease.
    ///
    /// # Errors
    ///
    /// Fails if the store cannot be read, or holds an entry in a newer format.
    pub async fn compare<M: ScrapedModel>(
        &self,
        records: Vec<Record<M>>,
    ) -> Result<Vec<(Option<Changed<M>>, Uncommitted)>, Error> {
        let records: Vec<AnyRecord> = records.into_iter().map(AnyRecord::from).collect();
        let erased: Vec<&AnyRecord> = records.iter().collect();
        let stages = self.feed.read_stages().await?;
        let comparisons = self.feed.compare(&erased, &stages, None).await?;
        let mut results = Vec::new();
        for (record, comparison) in records.into_iter().zip(comparisons) {
            let difference = comparison.difference.clone();
            let changed =
                difference.map(|difference| Changed::new(record.into_typed(), difference));
            results.push((changed, Uncommitted(comparison)));
        }
        Ok(results)
    }

    /// Makes these comparisons the ones that the next run starts from.
    ///
    /// # Errors
    ///
    /// Fails if the store cannot be written. The changes are then reported again.
    pub async fn commit(&self, comparisons: Vec<Uncommitted>) -> Result<(), Error> {
        self.feed.commit(comparisons.into_iter().map(|uncommitted| uncommitted.0).collect()).await
    }
}

impl<M: ScrapedModel> Changed<M> {
    pub(crate) fn new(record: Record<M>, difference: Difference) -> Self {
        let Difference { kind, fields, before, reparsed } = difference;
        Self { record, change: kind, changed_fields: fields, before, reparsed }
    }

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
        let difference = Difference {
            kind: self.change,
            fields: self.changed_fields.clone(),
            before: self.before.clone(),
            reparsed: self.reparsed,
        };
        difference.add_to(&mut json);
        json.serialize(serializer)
    }
}
