//! A model's stream of results as lines of JSON.

use futures::FutureExt;
use futures::future::BoxFuture;
use scraped::{Acknowledger, ChangeTracker, Error, Record, ScrapeStream, Summary, Uncommitted};
use scraped_util::digest;

use super::CliModel;

/// The most results in one write. With the 50 items that a job's checkpoint may lag behind, this
/// bounds the lines that a killed job repeats on standard output.
const RESULTS_AT_ONCE: usize = 48;

pub(crate) struct Line {
    pub(crate) json: String,
    /// The same for the same record, or the same change, in any run.
    pub(crate) key: u128,
}

/// Which records are printed.
pub(crate) struct Filter {
    pub(crate) skip_fresh: bool,
    pub(crate) changes: Option<ChangeTracker>,
}

pub(crate) trait Results: Send {
    /// Waits for a result, and takes it with any others that are ready. Returns `false` at the
    /// end. Nothing is lost if the future is dropped.
    fn receive(&mut self) -> BoxFuture<'_, bool>;

    /// The lines and errors for the results that were received.
    fn take_lines(&mut self) -> BoxFuture<'_, Result<Vec<Result<Line, Error>>, Error>>;

    /// Tells the change tracker and the job that all lines so far are written.
    fn acknowledge(&mut self) -> BoxFuture<'_, Result<(), Error>>;

    fn summary(&self) -> Summary;

    fn close(self: Box<Self>) -> BoxFuture<'static, Summary>;
}

pub(super) struct TypedResults<M: CliModel> {
    stream: ScrapeStream<M>,
    acknowledger: Acknowledger<M>,
    filter: Filter,
    received: Vec<Result<Record<M>, Error>>,
    unacknowledged: Vec<M::Identity>,
    uncommitted: Vec<Uncommitted>,
}

impl<M: CliModel> TypedResults<M> {
    pub(super) fn new(stream: ScrapeStream<M>, filter: Filter) -> Self {
        let (received, unacknowledged, uncommitted) = Default::default();
        let acknowledger = stream.acknowledger();
        Self { stream, acknowledger, filter, received, unacknowledged, uncommitted }
    }

    /// For each record, its line, or `None` if it has not changed.
    async fn lines(&mut self, records: Vec<Record<M>>) -> Result<Vec<Option<Line>>, Error> {
        self.unacknowledged.extend(records.iter().map(|record| record.identity.clone()));
        let Some(tracker) = &self.filter.changes else {
            let line =
                |it: &Record<M>| Ok(Some(Line { json: it.to_json()?, key: key_of(&it.identity) }));
            return records.iter().map(line).collect();
        };
        let (changes, uncommitted): (Vec<_>, Vec<_>) =
            tracker.compare(records).await?.into_iter().unzip();
        self.uncommitted.extend(uncommitted);
        let line = |changed: scraped::Changed<M>| {
            let key = key_of(&(&changed.record.identity, &changed.record.data));
            Ok(Line { json: changed.to_json()?, key })
        };
        changes.into_iter().map(|changed| changed.map(line).transpose()).collect()
    }
}

fn key_of(value: &impl serde::Serialize) -> u128 {
    digest(serde_json::to_vec(value))
}

impl<M: CliModel> Results for TypedResults<M> {
    fn receive(&mut self) -> BoxFuture<'_, bool> {
        Box::pin(async {
            let mut next = self.stream.next().await;
            while let Some(result) = next {
                self.received.push(result);
                let has_room = self.received.len() < RESULTS_AT_ONCE;
                next = has_room.then(|| self.stream.next().now_or_never()).flatten().flatten();
            }
            !self.received.is_empty()
        })
    }

    fn take_lines(&mut self) -> BoxFuture<'_, Result<Vec<Result<Line, Error>>, Error>> {
        Box::pin(async {
            let is_skipped = |result: &mut Result<Record<M>, _>| {
                self.filter.skip_fresh && result.as_ref().is_ok_and(|it| it.cache_hit && !it.stale)
            };
            let skipped = self.received.extract_if(.., is_skipped).flatten();
            self.unacknowledged.extend(skipped.map(|record| record.identity));
            let mut records = Vec::new();
            let results = self.received.drain(..).map(|it| it.map(|record| records.push(record)));
            let results: Vec<Result<(), Error>> = results.collect();
            let mut lines = self.lines(records).await?.into_iter();
            let in_place =
                |result: Result<(), _>| result.map(|()| lines.next().flatten()).transpose();
            Ok(results.into_iter().filter_map(in_place).collect())
        })
    }

    fn acknowledge(&mut self) -> BoxFuture<'_, Result<(), Error>> {
        Box::pin(async {
            if let Some(tracker) = &self.filter.changes {
                tracker.commit(std::mem::take(&mut self.uncommitted)).await?;
            }
            for identity in self.unacknowledged.drain(..) {
                self.acknowledger.acknowledge(&identity).await;
            }
            Ok(())
        })
    }

    fn summary(&self) -> Summary {
        self.stream.summary()
    }

    fn close(self: Box<Self>) -> BoxFuture<'static, Summary> {
        self.stream.close().boxed()
    }
}
