//! Taking results to the output, batch by batch.
//!
//! Each batch goes through the same steps in this order: announce its changes, write its lines,
//! commit its changes, acknowledge its items. A kill between any two repeats work, and loses none.

use std::sync::Arc;

use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use jiff::Timestamp;
use scraped_output::Writer;

use super::labels::Labels;
use super::open::Opened;
use super::sink::{Line, Note, failure_json};
use crate::changes::{Comparison, Gone, HeldFeed, Place};
use crate::job::{Attempt, Done, Position};
use crate::record::AnyRecord;
use crate::{Error, ErrorKind};

pub(super) type AnyResult = Result<AnyRecord, Error>;

/// Writes results to the sink, and keeps the change feed and the job in step with it.
pub(super) struct Deliverer<'a, 'd> {
    pub(super) attempt: &'a Arc<Attempt>,
    pub(super) opened: Opened<'d>,
    pub(super) labels: &'a Labels,
    pub(super) feed: Option<&'a mut HeldFeed>,
    /// Takes the lines of failed items, in place of the output.
    pub(super) errors: Option<Writer>,
    /// Fresh cached records from before this time are left out.
    pub(super) skip_fresh_before: Option<Timestamp>,
    pub(super) batches: u64,
    pub(super) written: u64,
}

/// What one batch writes and stores.
#[derive(Default)]
struct PendingBatch {
    lines: Vec<(Line, Option<Note>)>,
    comparisons: Vec<Comparison>,
    done: Vec<Done>,
}

impl Deliverer<'_, '_> {
    /// Waits for a result, and takes it with any others that are ready. None are left at the end.
    pub(super) fn receive<'r>(
        &self,
        results: &'r mut BoxStream<'static, AnyResult>,
    ) -> impl Future<Output = Vec<AnyResult>> + use<'r> {
        let batch_size = self.opened.sink.batch_size();
        async move {
            let mut batch = Vec::from_iter(results.next().await);
            while batch.len() < batch_size
                && let Some(Some(result)) = results.next().now_or_never()
            {
                batch.push(result);
            }
            batch
        }
    }

    pub(super) async fn deliver(&mut self, results: Vec<AnyResult>) -> Result<(), Error> {
        let mut comparisons = self.compare(&results).await?.into_iter();
        let mut batch = PendingBatch::default();
        for result in results {
            match result {
                Ok(record) => self.add_record(&mut batch, record, comparisons.next()),
                Err(error) => self.add_failure(&mut batch, error)?,
            }
        }
        if let Some(errors) = &mut self.errors {
            errors.flush()?;
        }
        self.send(batch).await
    }

    /// Delivers a `gone` line for each item that the feed has and the run has not listed.
    pub(super) async fn deliver_unlisted(&mut self) -> Result<(), Error> {
        let Some(feed) = &self.feed else { return Ok(()) };
        if let Some(doubt) = self.attempt.doubt_about_inputs() {
            self.attempt.warn(format!("unlisted items are not reported, because {doubt}"));
            return Ok(());
        }
        let keys = feed.feed.keys_except(|key| self.attempt.is_listed(key)).await?;
        let mut unnamed = 0;
        for keys in keys.chunks(self.opened.sink.batch_size()) {
            let place = self.place();
            let Some(feed) = &mut self.feed else { break };
            let models: Vec<&'static str> = self.labels.iter().map(|(name, _)| name).collect();
            let unlisted = feed.unlisted(keys, &models, place).await?;
            unnamed += unlisted.unnamed;
            let mut batch = PendingBatch::default();
            for Gone { line, model, comparison } in unlisted.gone {
                batch.lines.push((Line::Unlisted(line, model), None));
                batch.comparisons.push(comparison);
            }
            self.send(batch).await?;
        }
        if unnamed > 0 {
            self.attempt.warn(format!(
                "{unnamed} items may be unlisted, but cannot be named, because only an earlier \
                 release has compared them"
            ));
        }
        Ok(())
    }

    fn place(&self) -> Option<Place> {
        self.opened.stage.map(|stage| Place { stage, batch: self.batches })
    }

    /// A comparison for each record, or none at all without a feed.
    async fn compare(&mut self, results: &[AnyResult]) -> Result<Vec<Comparison>, Error> {
        let place = self.place();
        let Some(feed) = &mut self.feed else { return Ok(Vec::new()) };
        let records: Vec<&AnyRecord> = results.iter().flatten().collect();
        feed.compare(&records, place).await
    }

    fn add_record(
        &self,
        batch: &mut PendingBatch,
        record: AnyRecord,
        comparison: Option<Comparison>,
    ) {
        let key = record.key();
        let mut counted = self.attempt.measure(&record);
        if let Some(comparison) = &comparison {
            counted.uncompared.clone_from(&comparison.uncompared);
        }
        self.attempt.count(key, &counted);

        let has_line = match &comparison {
            Some(comparison) => {
                comparison.difference.is_some() && !self.was_written(&record, comparison)
            }
            None => !self.is_skipped(&record),
        };
        if has_line {
            let difference = comparison.as_ref().and_then(|compared| compared.difference.clone());
            let token = comparison.as_ref().and_then(Comparison::token);
            let has_journal = !self.opened.journals.is_empty();
            let note = has_journal.then(|| Note { key, counted: counted.clone(), token });
            batch.lines.push((Line::Record(Box::new(record), difference), note));
        }
        batch.comparisons.extend(comparison);
        batch.done.push(Done { key, counted: Some(counted) });
    }

    fn is_skipped(&self, record: &AnyRecord) -> bool {
        let Some(before) = self.skip_fresh_before else { return false };
        record.cache_hit && !record.stale && record.cached_at < before
    }

    /// Whether an earlier release wrote this change, and was killed before it committed it.
    fn was_written(&self, record: &AnyRecord, comparison: &Comparison) -> bool {
        let journal = self.opened.written_changes.as_ref();
        journal.is_some_and(|journal| journal.ends_with(record, comparison.is_first))
    }

    fn add_failure(&mut self, batch: &mut PendingBatch, error: Error) -> Result<(), Error> {
        self.attempt.count_failure(&error);
        // It belongs to no item, and becomes the reason that the run stopped.
        if error.kind() == ErrorKind::Stopped {
            return Ok(());
        }
        match &mut self.errors {
            Some(errors) if self.labels.are_needed => {
                errors.push(&self.labels.add_to(&failure_json(&error)?, error.model()))?;
            }
            Some(errors) => errors.push(&failure_json(&error)?)?,
            None => batch.lines.push((Line::Failure(error), None)),
        }
        Ok(())
    }

    async fn send(&mut self, batch: PendingBatch) -> Result<(), Error> {
        let PendingBatch { lines, comparisons, done } = batch;
        let feed = self.feed.as_ref().map(|held| &held.feed);
        // An attempt that cuts the file back to its checkpoint knows which lines were written.
        if let Some(feed) = feed
            && !self.opened.can_take_back
        {
            feed.announce(&comparisons).await?;
        }

        let failures = lines.iter().filter(|(line, _)| matches!(line, Line::Failure(_))).count();
        let written = lines.len() - failures;
        self.opened.sink.deliver(lines, self.labels).await?;
        self.written += written as u64;

        if let Some(feed) = feed {
            feed.commit(comparisons).await?;
        }

        self.batches += 1;
        let files = self.opened.sink.positions();
        let position = Position { files, stage: self.opened.stage, batches: self.batches };
        self.attempt.acknowledge(done, position).await;
        if self.attempt.is_stored() {
            self.opened.sink.clear_journals()?;
        }
        Ok(())
    }
}
