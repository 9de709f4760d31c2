//! The stream of results that a caller holds, whatever its model.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use async_stream::stream;
use derive_where::derive_where;
use futures::future::{BoxFuture, ready};
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};
use scraped_util::Seen;

use super::crawl::Crawl;
use crate::engine::batch::{Batch, Schedule};
use crate::engine::report::Reporter;
use crate::job::{Assignment, Attempt, CloseOnDrop, Ending, Position};
use crate::{
    AnyItem, AnyModel, AnyRecord, Client, Error, ErrorKind, Links, ModelSettings, Summary,
};

type Items = BoxStream<'static, Result<AnyItem, Error>>;
type Results = BoxStream<'static, Result<AnyRecord, Error>>;

/// A [`ScrapeStream`](crate::ScrapeStream) without its model's type.
///
/// To write it to a file with checks, give it to [`Run::write_any`](crate::Run::write_any).
#[must_use = "a stream does nothing unless it is polled"]
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct AnyStream {
    /// Taken by the first poll.
    work: Option<Work>,
    results: Results,
    reporter: Arc<Reporter>,
    pub(super) attempt: Arc<CloseOnDrop>,
}

/// The distinct items of a stream, and how they are to be scraped.
pub(crate) struct Work {
    pub(crate) client: Client,
    pub(crate) batch: Batch,
    pub(crate) model: AnyModel,
    schedule: Schedule,
    items: Items,
    /// Those that start at its model.
    pub(crate) links: Option<Links>,
}

impl AnyStream {
    /// Scrapes a list of any length, as [`scrape_stream`](crate::ScrapedModel::scrape_stream) does.
    /// Each error among the items becomes a result, and so does an item of another model.
    pub fn from_list(
        client: &Client,
        model: &AnyModel,
        items: BoxStream<'static, Result<AnyItem, Error>>,
    ) -> Self {
        let batch = client.batch();
        let schedule =
            if batch.options.ordered { Schedule::OnArrival } else { Schedule::CachedFirst };
        let items = distinct(items, Seen::within(usize::MAX));
        Self::new(Work {
            client: client.clone(),
            batch,
            model: model.clone(),
            schedule,
            items,
            links: None,
        })
    }

    /// The same for items that need never end, as in
    /// [`scrape_feed`](crate::ScrapedModel::scrape_feed).
    pub fn from_feed(
        client: &Client,
        model: &AnyModel,
        items: BoxStream<'static, Result<AnyItem, Error>>,
    ) -> Self {
        let batch = client.batch();
        let schedule = Schedule::OnArrival;
        let items = distinct(items, Seen::within(batch.options.duplicate_window));
        Self::new(Work {
            client: client.clone(),
            batch,
            model: model.clone(),
            schedule,
            items,
            links: None,
        })
    }

    fn new(work: Work) -> Self {
        let assignment = work.assignment();
        let attempt = work.client.attempt(assignment, &work.batch);
        Self {
            results: futures::stream::empty().boxed(),
            reporter: Arc::clone(&work.batch.pipeline.reporter),
            attempt: Arc::new(CloseOnDrop(attempt)),
            work: Some(work),
        }
    }

    /// Also scrapes what the records link to, and what those link to. Each item is scraped once.
    ///
    /// Links are followed level by level, once the inputs have ended. A link that its model does not
    /// accept is a failed item, and so is a next page that does not exist.
    ///
    /// # Errors
    ///
    /// Fails if the stream has been polled, or the links lack its model or one that they name.
    pub fn follow(self, links: Links) -> Result<Self, Error> {
        let Some(work) = self.into_work() else {
            let problem = "a stream that has been polled cannot follow links";
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        };
        let links = Some(links.starting_at(&work.model)?);
        Ok(Self::new(Work { links, ..work }))
    }

    /// Its work, unless it has been polled.
    pub(crate) fn into_work(self) -> Option<Work> {
        self.work
    }

    /// The counts so far.
    pub fn summary(&self) -> Summary {
        self.reporter.counters().summary()
    }

    /// Tells a [manual](crate::Job::manual) job that this record is done, once it is awaited.
    pub fn acknowledge(&self, record: &AnyRecord) -> BoxFuture<'static, ()> {
        let attempt = Arc::clone(&self.attempt);
        let identity = record.identity_json();
        Box::pin(async move { attempt.acknowledge_identity(&identity).await })
    }

    /// Cancels what is left, and waits until the job's checkpoint is stored.
    pub async fn close(self) -> Summary {
        drop(self.results);
        let attempt = &self.attempt;
        attempt.taken().await;
        attempt.close_quietly().await;
        self.reporter.flush_events().await;
        self.reporter.counters().summary()
    }
}

impl Stream for AnyStream {
    type Item = Result<AnyRecord, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        if let Some(work) = this.work.take() {
            this.results = hand_out(work, Arc::clone(&this.attempt)).fuse().boxed();
        }
        this.results.poll_next_unpin(context)
    }
}

fn distinct(items: Items, mut seen: Seen) -> Items {
    let is_new = move |item: &Result<AnyItem, Error>| match item {
        Ok(item) => ready(seen.is_new(&item.cache_key())),
        Err(_) => ready(true),
    };
    items.filter(is_new).boxed()
}

impl Work {
    /// What the client's options ask of it.
    pub(crate) fn assignment(&self) -> Assignment {
        let mut assignment = self.client.assignment(self.model.name());
        for linked in self.links.iter().flat_map(|links| &links.models) {
            assignment.checks_by_model.insert(linked.model.name(), assignment.checks.clone());
        }
        assignment
    }

    /// Scrapes the items that the attempt still has to do.
    pub(crate) fn scrape(self, attempt: Arc<Attempt>) -> Results {
        if let Some(links) = self.links {
            let crawl = Crawl::new(self.client, self.batch, attempt, links);
            return crawl.run(self.schedule, self.items);
        }
        let settings = self.batch.pipeline.cache.model_settings.clone();
        let items = self.items;
        let left = stream! {
            for await item in items {
                let is_left = match &item {
                    Ok(item) => attempt.admit(item.key(), &|| distinct_identity(item, &settings)),
                    Err(error) => attempt.admit_error(error),
                };
                if is_left {
                    yield item;
                }
            }
            attempt.end_of_inputs();
        };
        let outcomes = self.batch.run(&self.model, self.schedule, left.boxed());
        outcomes.map(|(_, result)| result).boxed()
    }
}

/// The identity as JSON, unless items may share it: requests with a body may differ in nothing else.
fn distinct_identity(item: &AnyItem, settings: &ModelSettings) -> Option<String> {
    if !item.request(settings).is_plain_get() {
        return None;
    }
    let json = item.identity().json().to_raw_json().ok()?;
    Some(json.get().to_owned())
}

/// The results for a consumer who takes them one by one.
fn hand_out(work: Work, attempt: Arc<Attempt>) -> impl Stream<Item = Result<AnyRecord, Error>> {
    stream! {
        let batch = work.batch.clone();
        if let Err(error) = begin(&attempt).await {
            attempt.close_quietly().await;
            batch.stop(error.to_string());
            yield Err(error);
            return;
        }

        let mut early_ending = None;
        let mut has_failed = false;
        for await result in work.scrape(Arc::clone(&attempt)) {
            match &result {
                Ok(record) => attempt.hand_out(record),
                Err(error) => attempt.count_failure(error),
            }
            has_failed |= result.is_err();
            yield result;
            attempt.taken().await;
            early_ending = attempt.early_ending();
            if early_ending.is_some() {
                break;
            }
        }

        let early_ending = batch.stop_reason().map(Ending::Stopped).or(early_ending);
        let ending = early_ending.clone().unwrap_or_else(|| attempt.judge());
        // Failed items, and inputs that broke off, have had their own errors.
        let is_news = early_ending.is_some() || matches!(ending, Ending::Implausible(_));
        let reason = ending.reason().filter(|_| is_news).map(str::to_owned);
        if let Some(reason) = &reason {
            batch.stop(reason.clone());
        }
        attempt.summarise();
        attempt.end_stream(ending).await;
        batch.announce_end().await;
        let error_said_why = batch.options.fail_fast && has_failed;
        if let Some(reason) = reason.filter(|_| !error_said_why) {
            yield Err(Error::new(ErrorKind::Stopped, reason));
        }
    }
}

async fn begin(attempt: &Arc<Attempt>) -> Result<(), Error> {
    attempt.claim().await?;
    attempt.begin(Position::default(), Vec::new()).await
}
