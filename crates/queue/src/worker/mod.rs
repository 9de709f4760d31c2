//! Taking messages, scraping their items, and handing the records on.

mod follow;
mod intake;
mod leases;
mod outage;
mod receipt;
mod route;
mod state;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use scraped_model::{AnyModel, AnyRecord, Client, Links, Record, ScrapedModel};
use tokio_util::sync::CancellationToken;

use self::follow::Follower;
use self::intake::Intake;
use self::leases::Leases;
pub use self::receipt::Receipt;
use self::route::{Handler, Route};
use self::state::WorkerState;
use crate::dead_letters::DeadLetters;
use crate::sqs::MAX_VISIBILITY;
use crate::{Error, Queue, Report};

/// Why a handler could not deal with a record. Any error, and any text, converts to it.
pub type HandlerError = Box<dyn std::error::Error + Send + Sync>;

type FailureHandler = Box<dyn Fn(scraped_model::Error) -> BoxFuture<'static, ()> + Send + Sync>;

/// Works on a queue's messages, for the models that it has handlers for.
///
/// It holds as many messages as its client's [concurrency](Client::concurrency) lets it start on,
/// and renews their leases while it works. A message is deleted once its record is stored and its
/// handler has dealt with it. Delivery is at least once, so a handler may see a record again.
///
/// ```no_run
/// # use scraped_model::{AnyModel, AnyRecord, Client, Record, WebPage};
/// # use scraped_queue::{Queue, Worker};
/// # async fn example(queue: &Queue, client: &Client) -> Result<(), Box<dyn std::error::Error>> {
/// let worker = Worker::new(queue, client)
///     .handle(|record: Record<WebPage>| async move {
///         println!("{}", record.url);
///         Ok(())
///     })
///     .on_failure(|error| async move { eprintln!("{error}") });
///
/// let stopper = worker.stopper();
/// tokio::spawn(async move { tokio::signal::ctrl_c().await.map(|()| stopper.stop()) });
/// eprintln!("{}", worker.run().await?);
/// # Ok(()) }
/// ```
#[must_use = "a worker does nothing until it is run"]
pub struct Worker {
    queue: Queue,
    client: Client,
    own_clients: BTreeMap<&'static str, Client>,
    handlers: BTreeMap<&'static str, Handler>,
    on_failure: Option<FailureHandler>,
    links: Option<Links>,
    settings: Settings,
    stopper: Stopper,
}

#[derive(Debug, Clone, Copy)]
struct Settings {
    lease: Duration,
    max_attempts: u32,
    backoff: Option<Duration>,
    grace: Duration,
    share_work: bool,
    until_empty: bool,
}

/// Stops a [`Worker`], from any task or thread.
#[derive(Debug, Clone)]
pub struct Stopper {
    stopping: CancellationToken,
    aborting: CancellationToken,
}

impl Stopper {
    /// Has the worker take no more messages, finish those that it can within its
    /// [grace](Worker::grace), and return the rest to the queue.
    pub fn stop(&self) {
        self.stopping.cancel();
    }

    /// Stops with no grace: what the worker holds goes back to the queue at once.
    pub fn stop_now(&self) {
        self.stop();
        self.aborting.cancel();
    }
}

/// Models and handlers.
impl Worker {
    /// A worker with no models yet, which scrapes with the settings and stores of `client`.
    pub fn new(queue: &Queue, client: &Client) -> Self {
        Self {
            queue: queue.clone(),
            client: client.clone(),
            own_clients: BTreeMap::new(),
            handlers: BTreeMap::new(),
            on_failure: None,
            links: None,
            settings: Settings {
                lease: scraped_model::defaults::LEASE,
                max_attempts: 5,
                backoff: None,
                grace: Duration::from_secs(20),
                share_work: true,
                until_empty: false,
            },
            stopper: Stopper {
                stopping: CancellationToken::new(),
                aborting: CancellationToken::new(),
            },
        }
    }

    /// Works on the messages of the model `M`, and calls `handler` with each stored record, several
    /// at once. `Ok` deletes the message; an error or a panic is a failed attempt, unless the
    /// worker is stopping, when the message is only returned.
    pub fn handle<M, F>(self, handler: impl Fn(Record<M>) -> F + Send + Sync + 'static) -> Self
    where
        M: ScrapedModel<Input: From<M::Identity>>,
        F: Future<Output = Result<(), HandlerError>> + Send + 'static,
    {
        self.handle_any(AnyModel::of::<M>(), move |record| handler(typed(record)))
    }

    /// [`handle`](Self::handle) for a model without its type.
    pub fn handle_any<F>(
        self,
        model: AnyModel,
        handler: impl Fn(AnyRecord) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), HandlerError>> + Send + 'static,
    {
        let call = move |record, receipt: Receipt| {
            let answer = |handled| match handled {
                Ok(()) => receipt.acknowledge(),
                Err(reason) => receipt.reject(reason),
            };
            handler(record).map(answer).boxed()
        };
        self.with_handler(Handler { model, call: Arc::new(call) })
    }

    /// Does as [`handle`](Self::handle), but keeps each message until its [`Receipt`] is answered.
    ///
    /// The worker goes on to other messages once the handler has returned, so the handler can
    /// gather records and acknowledge them together.
    pub fn handle_manually<M, F>(
        self,
        handler: impl Fn(Record<M>, Receipt) -> F + Send + Sync + 'static,
    ) -> Self
    where
        M: ScrapedModel<Input: From<M::Identity>>,
        F: Future<Output = ()> + Send + 'static,
    {
        let call = move |record, receipt| handler(typed(record), receipt).boxed();
        self.with_handler(Handler { model: AnyModel::of::<M>(), call: Arc::new(call) })
    }

    fn with_handler(mut self, handler: Handler) -> Self {
        self.handlers.insert(handler.model.name(), handler);
        self
    }

    /// Scrapes the model `M` with another client, for stores or settings of its own.
    pub fn client_for<M: ScrapedModel>(mut self, client: &Client) -> Self {
        self.own_clients.insert(M::name(), client.clone());
        self
    }

    /// Sends the items that each record links to back to the queue, for any worker to scrape.
    ///
    /// The job store remembers which items each `send` has led to, so a cycle ends. Workers that
    /// share no job store may each scrape an item once. A link that cannot be followed goes to the
    /// dead-letter queue.
    pub fn follow(mut self, links: Links) -> Self {
        self.links = Some(links);
        self
    }

    /// Calls `handler` for each message that goes to the dead-letter queue, with the reason.
    /// A failure that will be tried again is only logged.
    pub fn on_failure<F>(
        mut self,
        handler: impl Fn(scraped_model::Error) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        self.on_failure = Some(Box::new(move |error| handler(error).boxed()));
        self
    }
}

fn typed<M: ScrapedModel>(record: AnyRecord) -> Record<M> {
    record.downcast().expect("a record of the handler's own model")
}

/// Settings.
impl Worker {
    /// Sets how long a dead worker holds its messages and items: 60 s by default, and from 1 s to
    /// 12 h. A live one renews them every quarter of that, for the 12 h in all that SQS allows.
    pub fn lease(mut self, term: Duration) -> Self {
        self.settings.lease = term;
        self
    }

    /// Sets how often an item whose failure may pass is tried before it is dead: 5 by default, and
    /// at least 1.
    pub fn max_attempts(mut self, attempts: u32) -> Self {
        self.settings.max_attempts = attempts;
        self
    }

    /// Sets the wait before an item's second attempt: half the lease by default. It doubles with
    /// each attempt, up to 15 minutes.
    pub fn backoff(mut self, first: Duration) -> Self {
        self.settings.backoff = Some(first);
        self
    }

    /// Sets how long a stopping worker may go on with what it holds: 20 s by default.
    pub fn grace(mut self, time: Duration) -> Self {
        self.settings.grace = time;
        self
    }

    /// With `false`, takes no [lease on an item](scraped_model::ClientBuilder::share_work) before
    /// fetching it. That saves calls to the store, but two workers may fetch one item at once.
    pub fn share_work(mut self, share: bool) -> Self {
        self.settings.share_work = share;
        self
    }

    /// Ends the worker when no message is waiting, delayed or in flight, here or elsewhere.
    ///
    /// Such a worker also gives up, with an error, when SQS, a store or the site has failed it for
    /// a whole lease. Any other waits for them.
    pub fn until_empty(mut self, until_empty: bool) -> Self {
        self.settings.until_empty = until_empty;
        self
    }
}

/// Running.
impl Worker {
    /// The handle that stops this worker, for a signal or for a handler that cannot go on.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// Works until it is [stopped](Self::stopper), or [the queue is empty](Self::until_empty).
    ///
    /// An error that ends a worker at work has its [report](Error::report). Dropping the future
    /// cancels the work, and the messages come back when their leases end.
    ///
    /// # Errors
    ///
    /// Fails if the worker has no model or an invalid setting, or if it gives up during an outage.
    pub async fn run(self) -> Result<Report, Error> {
        let Self { queue, client, own_clients, handlers, on_failure, links, settings, stopper } =
            self;
        let lease = settings.lease;
        if !(Duration::from_secs(1)..=MAX_VISIBILITY).contains(&lease) {
            return Err(Error::invalid(format!("a lease lasts from 1 s to 12 h, not {lease:?}")));
        }
        if handlers.is_empty() {
            return Err(Error::invalid("the worker has no model; give it a handler for one"));
        }
        if let Some(links) = &links {
            links.check().map_err(Error::invalid)?;
        }
        let dead = DeadLetters::ensure(&queue.sqs).await?;

        let common = settings.adapt(&client).await?;
        let mut clients = vec![common.clone()];
        let mut routes = BTreeMap::new();
        for (model, handler) in handlers {
            let client = match own_clients.get(model) {
                Some(own) => settings.adapt(own).await.inspect(|own| clients.push(own.clone()))?,
                None => common.clone(),
            };
            routes.insert(model, Route::new(handler, client));
        }

        let (leases, _lease_tasks) = Leases::start(queue.sqs.clone(), lease);
        let follower = links
            .map(|links| Follower::new(links, common, queue.sqs.clone(), queue.url().to_owned()));
        let mut state = WorkerState::new(queue.sqs, dead, leases, settings, stopper, on_failure);
        state.follower = follower;
        let state = Arc::new(state);
        let ended = Intake::new(Arc::clone(&state), routes, client.concurrency()).run().await;
        let refreshes = join_all(clients.iter().map(Client::finish_refreshes));
        state.unless_aborted(tokio::time::timeout(settings.grace, refreshes)).await;
        let mut report = state.report().with_scrapes(clients.iter().map(Client::summary));
        match ended {
            Ok(()) => Ok(report),
            Err(error) => {
                report.summary.stopped = Some(error.to_string());
                Err(error.with_report(report))
            }
        }
    }
}

impl Settings {
    /// A client that fails when it cannot store, and leaves it to the queue when to give up.
    async fn adapt(&self, client: &Client) -> Result<Client, Error> {
        let builder = client.to_builder().max_scrape_attempts(0).share_work(self.share_work);
        // One client serves all models, so its source binds only those that have a choice.
        let builder = builder.source(client.source());
        let client = builder.lease(self.lease).build().await.map_err(Error::invalid)?;
        Ok(client.with_strict(true).with_fail_fast(false).with_max_blocks(0))
    }

    fn first_backoff(&self) -> Duration {
        self.backoff.unwrap_or(self.lease / 2)
    }
}

impl fmt::Debug for Worker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Worker")
            .field("queue", &self.queue)
            .field("models", &self.handlers.keys())
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
