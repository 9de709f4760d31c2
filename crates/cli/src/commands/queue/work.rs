//! The `queue work` subcommand.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use futures::FutureExt;
use scraped::queue::{self, HandlerError, Report, Stopper, Worker};
use scraped::{AnyRecord, Client, Error};
use tokio::sync::Mutex;

use super::QueueArgs;
use crate::args::{Apply, LinkOptions, values};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::model::{ModelCommand, Models};
use crate::output::{Output, OutputOptions};
use crate::progress::Progress;
use crate::signals::Signals;

const EXAMPLES: &str = "\
Examples:
  {program} queue work --queue items --until-empty -o records.jsonl
  {program} queue work --queue items --cache dynamodb://records --page-cache s3://pages --share-rate";

/// Scrape a queue's items, of every model, and print their lines; -o appends
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Work {
    /// Exit when no message is waiting or in flight on any worker
    #[arg(long)]
    until_empty: bool,
    /// Attempts at an item with a transient error, before its message is dead-lettered
    #[arg(long, value_name = "N", default_value = "5", value_parser = clap::value_parser!(u32).range(1..))]
    max_attempts: u32,
    /// The wait before the second attempt, which then doubles [default: half of --lease]
    #[arg(long, value_name = "TIME", value_parser = values::duration, hide_short_help = true)]
    retry_delay: Option<Duration>,
    /// How long to keep working after SIGTERM or Ctrl-C; unfinished messages are then returned
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = values::duration)]
    grace: Duration,
    #[cfg(feature = "server")]
    #[command(flatten)]
    monitor: super::monitor::MonitorOptions,
    #[command(flatten)]
    common: QueueArgs<OutputOptions>,
    #[command(flatten)]
    links: LinkOptions,
}

impl Work {
    pub(super) async fn run(mut self, context: &Context) -> Outcome {
        let links = self.links.links(&context.models, None, &mut self.common.client)?;
        let QueueArgs { output, client: options, .. } = &self.common;
        let Context { models, signals, .. } = context;
        options.network.warn_of_max_scrape_attempts("a worker counts --max-attempts instead");
        let client = options.client(context).await?;
        #[cfg(feature = "server")]
        let (client, _server) = self.monitor.start(client, context).await?;
        let queue = match signals.race(self.common.open()).await {
            Ok(queue) => queue?,
            Err(signal) => return Ok(Status::Interrupted(signal)),
        };
        let worker = Worker::new(&queue, &client)
            .until_empty(self.until_empty)
            .lease(options.stores.lease)
            .share_work(!options.stores.no_share_work)
            .max_attempts(self.max_attempts)
            .apply(self.retry_delay, Worker::backoff)
            .apply(links, Worker::follow)
            .grace(self.grace);
        // The messages of an earlier run's lines are gone, so those lines must stay.
        let output = output.append(|| models.columns(), models.original_columns())?;
        let printer = Printer::new(output, worker.stopper());

        let ended = printer.run_worker(printer.attach(worker, models), &client, signals).await;
        client.close().await;
        let printed = printer.finish();
        self.report(ended, printed, signals)
    }

    fn report(
        &self,
        ended: Result<Report, queue::Error>,
        printed: Result<(), Failure>,
        signals: &Signals,
    ) -> Outcome {
        let report = ended.or_else(|error| error.report().cloned().ok_or(error))?;
        let Report { done, retried, dead, returned, summary, .. } = report;
        let status = Status::failed_if(summary.failures() > 0 || summary.stopped.is_some());
        if matches!(printed, Err(Failure::ClosedPipe)) {
            return Ok(status);
        }
        console::note(format_args!(
            "messages: {done} done, {retried} retried, {dead} dead, {returned} returned"
        ));
        console::summary(summary);
        printed?;
        // For a worker without an end of its own, a signal is the usual one.
        Ok(signals.received().filter(|_| self.until_empty).map_or(status, Status::Interrupted))
    }
}

/// Writes each line before its message is settled, and stops the worker when it cannot.
struct Printer {
    output: Arc<Mutex<Result<Output, Failure>>>,
    stopper: Stopper,
    records: AtomicU64,
    failures: AtomicU64,
}

impl Printer {
    fn new(output: Output, stopper: Stopper) -> Arc<Self> {
        Arc::new(Self {
            output: Arc::new(Mutex::new(Ok(output))),
            stopper,
            records: AtomicU64::new(0),
            failures: AtomicU64::new(0),
        })
    }

    fn attach(self: &Arc<Self>, worker: Worker, models: &Models) -> Worker {
        let printer = Arc::clone(self);
        let add = |worker: Worker, model: &ModelCommand| {
            let printer = Arc::clone(self);
            worker.handle_any(model.erased.clone(), move |record: AnyRecord| {
                let printer = Arc::clone(&printer);
                async move { printer.record(record.to_json()?).await }
            })
        };
        let worker = worker.apply(models.iter(), add);
        worker.on_failure(move |error| Arc::clone(&printer).failure(error))
    }

    /// Runs the worker, shows its progress, and passes a signal on to it.
    async fn run_worker(
        &self,
        worker: Worker,
        client: &Client,
        signals: &Signals,
    ) -> Result<Report, queue::Error> {
        let mut progress = Progress::new();
        let mut ticks = Progress::ticks();
        let mut working = pin!(worker.run());
        let mut signal = pin!(signals.clone().wait().fuse());
        loop {
            tokio::select! {
                biased;
                _ = &mut signal => self.stopper.stop(),
                ended = &mut working => return ended,
                _ = ticks.tick() => {}
            }
            let failures = self.failures.load(Relaxed);
            let done = self.records.load(Relaxed) + failures;
            progress.show(done, failures, None, client.summary().waiting.as_ref());
        }
    }

    async fn record(self: Arc<Self>, json: String) -> Result<(), HandlerError> {
        self.print(json).await?;
        self.records.fetch_add(1, Relaxed);
        Ok(())
    }

    async fn failure(self: Arc<Self>, error: Error) {
        self.failures.fetch_add(1, Relaxed);
        if let Ok(json) = serde_json::to_string(&error) {
            // The dead letter has the reason too.
            let _ = self.print(json).await;
        }
    }

    /// Writes off the async threads, so that a slow reader holds up no renewal of a lease.
    async fn print(&self, json: String) -> Result<(), HandlerError> {
        let mut state = Arc::clone(&self.output).lock_owned().await;
        let write = move || {
            if let Ok(output) = &mut *state
                && let Err(failure) = output.push_json(&json).and_then(|()| output.flush())
            {
                *state = Err(failure);
            }
            state.is_ok()
        };
        if tokio::task::spawn_blocking(write).await? {
            return Ok(());
        }
        self.stopper.stop_now();
        Err("the output cannot be written".into())
    }

    fn finish(&self) -> Result<(), Failure> {
        let stalled = |_| Failure::Runtime("the output was closed early".into());
        let mut state = self.output.try_lock().map_err(stalled)?;
        std::mem::replace(&mut *state, Err(Failure::ClosedPipe))?.finish()
    }
}
