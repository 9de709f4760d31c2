//! A model's own subcommand.

use std::pin::pin;
use std::sync::{Arc, OnceLock};

use scraped::{Client, Error, ErrorKind, EventKind, Job, Summary};

use super::resume::{self, Columns, Resumable};
use crate::args::{Apply, ClientOptions, values};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Signal, Status};
use crate::list::{InputOptions, ReadProgress};
use crate::model::{Filter, Line, ModelCommand, Results};
use crate::output::{Output, OutputOptions, check_fields};
use crate::progress::Progress;
use crate::signals::Signals;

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
#[command(next_help_heading = "Run")]
struct RunOptions {
    /// Save checkpoints, so that a stopped run can resume
    ///
    /// Run the same command again to resume. With --job, -o appends.
    #[arg(long, value_name = "NAME", value_parser = values::name)]
    job: Option<String>,
    /// Print only what changed since the last run with this name
    #[arg(long, value_name = "NAME", value_parser = values::name)]
    changes: Option<String>,
    /// With --changes, count only these fields as a change, such as price,title
    #[arg(
        long,
        value_name = "FIELDS",
        value_delimiter = ',',
        requires = "changes",
        hide_short_help = true
    )]
    watch: Vec<String>,
    /// Skip items that have a fresh cached record
    #[arg(long, hide_short_help = true)]
    skip_fresh: bool,
    /// Print results in input order
    ///
    /// By default, cached results come first, and the others as they finish.
    #[arg(long, hide_short_help = true)]
    ordered: bool,
    /// Stop at the first failure
    #[arg(long, hide_short_help = true)]
    fail_fast: bool,
    /// Fail the run if a field is present in fewer records than this, such as title=90%
    #[arg(long, value_name = "FIELD=SHARE", value_parser = values::field_fraction, hide_short_help = true)]
    floor: Vec<(String, f64)>,
    /// Stop after this many blocked requests in a row; 0 never stops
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
        let Resumable { output, journal, is_complete } = self.open_output(model, &client).await?;
        if is_complete {
            output.finish()?;
            console::notice("the job is finished: its last run had written every record");
            journal.iter().for_each(|journal| journal.remove());
            return Ok(Status::Success);
        }
        let changes =
            self.run.changes.as_ref().map(|name| client.changes(name).watch(self.watched()));
        let filter = Filter { skip_fresh: self.run.skip_fresh, changes };
        let mut stream = model.erased.scrape(&client, inputs.stream, inputs.is_feed, filter);

        let mut printer = Printer { output, printed: 0, stopped: None };
        let end = printer.print_all(&mut *stream, &estimate, &context.signals).await;
        let mut summary = stream.close().await;
        summary.stopped = printer.stopped.or(summary.stopped);
        let end = end.and_then(|signal| printer.output.finish().map(|()| signal));
        client.close().await;
        let is_finished = matches!(end, Ok(None))
            && match &self.run.job {
                Some(job) => matches!(client.job_progress(job).await, Ok(Some(it)) if it.finished),
                None => summary.stopped.is_none(),
            };
        if self.run.changes.is_some() {
            console::note(format_args!("{} new, changed or gone", printer.printed));
        }
        let outcome = self.report(end, summary);
        // Last of all, so that a run that is killed any earlier is not repeated.
        journal.iter().filter(|_| is_finished).for_each(|journal| journal.remove());
        outcome
    }

    fn watched(&self) -> Vec<String> {
        self.run.watch.iter().map(|field| field.trim().to_owned()).collect()
    }

    fn check(&self, model: &ModelCommand) -> Result<(), Failure> {
        if !(self.run.floor.is_empty() && self.run.watch.is_empty()) {
            let known = model.fields();
            check_fields("--floor", self.run.floor.iter().map(|(field, _)| field), &known)?;
            check_fields("--watch", &self.watched(), &known)?;
        }
        if self.run.changes.is_some() && self.output.omits("change") {
            console::warning("--fields omits `change`, so removed items are not marked");
        }
        self.input.file().map_or(Ok(()), |list| self.output.refuse_to_overwrite(list))
    }

    async fn open_output(
        &self,
        model: &ModelCommand,
        client: &Client,
    ) -> Result<Resumable, Failure> {
        let columns = || {
            let added = self.run.changes.iter().flat_map(|_| ["change", "changed_fields"]);
            let with_added =
                |own: Vec<String>| own.into_iter().chain(added.clone().map(String::from)).collect();
            Columns {
                current: with_added(model.columns()),
                original: with_added(model.original_columns()),
            }
        };
        match (&self.run.job, &self.run.changes) {
            (Some(job), _) => resume::job(job, client, &self.output, columns()).await,
            (None, Some(name)) => resume::changes(name, &self.output, columns()),
            (None, None) => {
                let output = self.output.create(|| model.columns())?;
                Ok(Resumable { output, journal: None, is_complete: false })
            }
        }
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
        // A run that fell under a floor would do so again, from the cache.
        let may_resume = is_stopped && has_started && self.run.floor.is_empty();
        let ended_early = may_resume || !matches!(end, Ok(None));
        match &self.run.job {
            Some(job) if ended_early => {
                console::notice(format_args!(
                    "to resume the job {job:?}, run the same command again"
                ));
            }
            Some(job) if can_retry => console::note(format_args!(
                "run it again to retry the items that failed; the subcommand `job {job} --failed` \
                 lists them"
            )),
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
            .apply(&self.floor, |client, (field, share)| client.with_min_fill_rate(field, *share))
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
    printed: u64,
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
            let has_results = tokio::select! {
                biased;
                signal = &mut signal => return Ok(Some(signal)),
                _ = ticks.tick() => {
                    let summary = stream.summary();
                    progress.show(summary.total(), summary.failures(), estimate.total(&summary));
                    continue;
                }
                has_results = stream.receive() => has_results,
            };
            if !has_results {
                return Ok(None);
            }
            // Results that are ready together share one write, and none waits for a later one.
            stream.take_lines().await?.into_iter().try_for_each(|line| self.push(line))?;
            self.output.flush()?;
            stream.acknowledge().await?;
        }
    }

    fn push(&mut self, result: Result<Line, Error>) -> Result<(), Failure> {
        match result {
            Ok(Line { json, key }) => {
                self.output.push_once(&json, key)?;
                self.printed += 1;
            }
            Err(error) if error.kind() == ErrorKind::Stopped => {
                self.stopped = Some(error.to_string())
            }
            Err(error) => self.output.push(&error)?,
        }
        Ok(())
    }
}
