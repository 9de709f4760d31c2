//! A model's own subcommand.

use std::pin::pin;
use std::sync::{Arc, OnceLock};

use futures::FutureExt;
use scraped::{Client, Error, ErrorKind, EventKind, Job, Summary};

use crate::args::{Apply, ClientOptions, values};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Signal, Status};
use crate::list::{InputOptions, ReadProgress};
use crate::model::{ModelCommand, Results};
use crate::output::{Output, OutputOptions};
use crate::progress::Progress;
use crate::signals::Signals;

/// The most lines in one write of a job. With the 50 items that its checkpoint may lag behind,
/// this bounds the lines that a killed run repeats.
const JOB_LINES_AT_ONCE: usize = 48;

#[derive(clap::Args)]
pub(crate) struct Scrape {
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    run: RunOptions,
    #[command(flatten)]
    client: ClientOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The run")]
struct RunOptions {
    /// Name the run, so that it continues where it stopped; -o then appends
    #[arg(long, value_name = "NAME", value_parser = values::name)]
    job: Option<String>,
    /// Print results in input order, and not cached ones first, then each as it is ready
    #[arg(long)]
    ordered: bool,
    /// Stop at the first failure
    #[arg(long)]
    fail_fast: bool,
    /// Fail the run if a field is filled in less than this share of records, as title=90%
    #[arg(long, value_name = "FIELD=SHARE", value_parser = values::field_fraction, hide_short_help = true)]
    floor: Vec<(String, f64)>,
    /// Stop once the site has refused this many requests in a row; 0 is never
    #[arg(long, value_name = "N", default_value = "25", hide_short_help = true)]
    max_blocks: u32,
}

impl Scrape {
    pub(crate) async fn run(self, model: &ModelCommand, context: &Context) -> Outcome {
        self.check(model)?;
        let inputs = match context.signals.race(self.input.open(model)).await {
            Ok(inputs) => inputs?,
            Err(signal) => return Ok(Status::Interrupted(signal)),
        };
        let estimate = TotalEstimate { progress: inputs.progress, distinct: Arc::default() };
        let client = estimate.listen(&self.run.configure(self.client.client(context).await?));
        let output = match self.run.job {
            Some(_) => self.output.append(|| model.columns(), || model.original_columns())?,
            None => self.output.create(|| model.columns())?,
        };
        let mut stream = model.erased.scrape(&client, inputs.stream, inputs.is_feed);

        let is_job = self.run.job.is_some();
        let mut printer = Printer { output, is_job, unwritten: 0, stopped: None };
        let end = printer.print_all(&mut *stream, &estimate, &context.signals).await;
        let mut summary = stream.close().await;
        summary.stopped = printer.stopped.or(summary.stopped);
        let end = end.and_then(|signal| printer.output.finish().map(|()| signal));
        client.close().await;
        self.report(end, summary)
    }

    fn check(&self, model: &ModelCommand) -> Result<(), Failure> {
        for (field, _) in &self.run.floor {
            let fields = model.fields();
            if !fields.contains(field) {
                let problem = format!("--floor: {field:?} is not one of {}", fields.join(", "));
                return Err(Failure::Usage(problem));
            }
        }
        self.input.file().map_or(Ok(()), |list| self.output.refuse_to_overwrite(list))
    }

    fn report(&self, end: Result<Option<Signal>, Failure>, summary: Summary) -> Outcome {
        let is_stopped = summary.stopped.is_some();
        let status = Status::failed_if(summary.failures() > 0 || is_stopped);
        let can_retry = summary.failed.keys().any(|kind| *kind != ErrorKind::InvalidInput);
        if matches!(end, Err(Failure::ClosedPipe)) {
            return Ok(status);
        }
        let has_started = summary.total() + summary.already_done > 0;
        console::summary(summary);
        let ended_early = is_stopped && has_started || !matches!(end, Ok(None));
        match &self.run.job {
            Some(job) if ended_early => {
                console::notice(format_args!(
                    "to resume the job {job:?}, run the same command again"
                ));
            }
            Some(_) if can_retry => console::note("run it again to retry the items that failed"),
            None if ended_early => console::notice(
                "to resume, run the same command again: what is cached is not fetched twice, and \
                 with --job NAME a run leaves out what it has printed",
            ),
            _ => {}
        }
        Ok(end?.map_or(status, Status::Interrupted))
    }
}

impl RunOptions {
    fn configure(&self, client: Client) -> Client {
        client
            .with_ordered(self.ordered)
            .with_fail_fast(self.fail_fast)
            .with_max_blocks(self.max_blocks)
            .with_duplicate_window(usize::MAX)
            .apply(&self.floor, |client, (field, share)| client.with_floor(field, *share))
            .apply(&self.job, |client, name| client.with_job(Job::new(name).manual()))
    }
}

/// How many results there will be: estimated from the list's size, until all of it is read.
struct TotalEstimate {
    progress: Arc<ReadProgress>,
    distinct: Arc<OnceLock<u64>>,
}

impl TotalEstimate {
    fn listen(&self, client: &Client) -> Client {
        let (distinct, options) = (Arc::clone(&self.distinct), console::options());
        if options.quiet || options.events {
            return client.clone();
        }
        client.with_progress(move |event| {
            if let EventKind::StreamCacheLoaded { total, .. } = event.kind {
                distinct.get_or_init(|| total);
            }
        })
    }

    fn total(&self, summary: &Summary) -> Option<u64> {
        let bad_rows = summary.failed.get(&ErrorKind::InvalidInput).unwrap_or(&0);
        let from_size = || Some(self.progress.expected()?.saturating_sub(summary.already_done));
        self.distinct.get().map(|distinct| distinct + bad_rows).or_else(from_size)
    }
}

/// Writes results, and tells the job of each once it is written.
struct Printer {
    output: Output,
    is_job: bool,
    /// The records since the last write.
    unwritten: usize,
    stopped: Option<String>,
}

impl Printer {
    /// Returns the signal that ended it early, if one did.
    async fn print_all(
        &mut self,
        stream: &mut dyn Results,
        estimate: &TotalEstimate,
        signals: &Signals,
    ) -> Result<Option<Signal>, Failure> {
        let (mut progress, mut signal) = (Progress::new(), pin!(signals.clone().wait()));
        let mut ticks = Progress::ticks();
        loop {
            let mut next = tokio::select! {
                biased;
                signal = &mut signal => return Ok(Some(signal)),
                _ = ticks.tick() => {
                    let summary = stream.summary();
                    progress.show(summary.total(), summary.failures(), estimate.total(&summary));
                    continue;
                }
                next = stream.next() => Some(next),
            };
            // Results that are ready together share one write, and none waits for a later one.
            while let Some(Some(result)) = next {
                self.push(result)?;
                next = if self.is_full() { None } else { stream.next().now_or_never() };
            }
            self.output.flush()?;
            self.unwritten = 0;
            stream.acknowledge().await;
            if next.is_some() {
                return Ok(None);
            }
        }
    }

    fn push(&mut self, result: Result<String, Error>) -> Result<(), Failure> {
        match result {
            Ok(json) => {
                self.output.push_json(&json)?;
                self.unwritten += 1;
            }
            Err(error) if error.kind() == ErrorKind::Stopped => {
                self.stopped = Some(error.to_string())
            }
            Err(error) => self.output.push(&error)?,
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.output.is_full() || (self.is_job && self.unwritten >= JOB_LINES_AT_ONCE)
    }
}
