//! A model's own subcommand.

use std::sync::{Arc, Once, OnceLock};

use futures::FutureExt;
use scraped::{
    AnyStream, Client, ErrorKind, EventKind, RunError, RunErrorKind, RunReport, Summary, output,
};

use crate::args::{ClientOptions, RunOptions};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Signal, Status};
use crate::list::{InputOptions, ReadProgress};
use crate::model::{ModelCommand, check_path};
use crate::output::{OutputOptions, is_same_file, warn_if_named_csv};
use crate::progress::Progress;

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

impl Scrape {
    pub(crate) async fn run(self, model: &ModelCommand, context: &Context) -> Outcome {
        self.check_paths(model)?;
        self.check_files()?;
        let inputs = match context.signals.race(self.input.open(model)).await {
            Ok(inputs) => inputs?,
            Err(signal) => return Ok(Status::Interrupted(signal)),
        };
        let estimate = TotalEstimate { progress: inputs.progress, distinct: Arc::default() };
        let client = self.client.client(context).await?;
        let client = self.listen(&self.run.configure(&client), &estimate);
        let output = self.destination(model)?;

        let signal = context.signals.clone().wait().map(drop);
        let run = self.run.to_run().until(signal).close_client(true);
        let results = if inputs.is_feed {
            AnyStream::from_feed(&client, &model.erased, inputs.stream)
        } else {
            AnyStream::from_list(&client, &model.erased, inputs.stream)
        };
        let writing = run.write_any(results, output).boxed();
        let ended = estimate.show_progress(&client, writing).await;
        match ended {
            Ok(report) => {
                self.show(&report);
                Ok(Status::Success)
            }
            Err(error) => self.report_failure(error, context.signals.received()),
        }
    }

    /// Learns the total from the events, and shows the first failure if its line goes to a file.
    fn listen(&self, client: &Client, estimate: &TotalEstimate) -> Client {
        let options = console::options();
        if options.quiet || options.events {
            return client.clone();
        }
        let distinct = Arc::clone(&estimate.distinct);
        let hides_failures = self.output.file().is_some() || self.run.errors_file().is_some();
        let first_failure = Once::new();
        client.with_progress(move |event| match &event.kind {
            EventKind::StreamCacheLoaded { total, .. } => {
                distinct.get_or_init(|| *total);
            }
            EventKind::Error { message, .. } if hides_failures => {
                first_failure.call_once(|| console::note(format_args!("first failure: {message}")));
            }
            _ => {}
        })
    }

    fn check_paths(&self, model: &ModelCommand) -> Result<(), Failure> {
        let floors = self.run.floor_fields().map(|path| ("--floor", path));
        let watched = self.run.watched().map(|path| ("--watch", path));
        let mut schema = None;
        for (option, path) in floors.chain(watched) {
            check_path(option, path, schema.get_or_insert_with(|| model.schema()))?;
        }
        if self.run.changes.is_some() && self.output.omits("change") {
            console::warning("--fields omits `change`, so removed items are not marked");
        }
        Ok(())
    }

    fn check_files(&self) -> Result<(), Failure> {
        if let Some(list) = self.input.file() {
            self.output.refuse_to_overwrite(list)?;
        }
        let Some(errors) = self.run.errors_file() else { return Ok(()) };
        if errors == "-" {
            return Err(Failure::usage("--errors needs the name of a file"));
        }
        for (other, role) in [(self.input.file(), "input"), (self.output.file(), "output")] {
            if other.is_some_and(|other| is_same_file(errors, other)) {
                let name = errors.display();
                return Err(Failure::Usage(format!(
                    "--errors: {name} is the {role}; name another file"
                )));
            }
        }
        warn_if_named_csv(errors, "--errors has no other format");
        Ok(())
    }

    /// The output, with the columns of this release and of those before it.
    fn destination(&self, model: &ModelCommand) -> Result<output::Output, Failure> {
        let mut released: Vec<&str> = Vec::new();
        let mut added: Vec<&str> = Vec::new();
        if self.run.changes.is_some() {
            released.extend(["change", "changed_fields"]);
            added.extend(["before", "reparsed"]);
        }
        if self.run.report_unlisted {
            added.push("unlisted");
        }
        let extend = |mut columns: Vec<String>, more: &[&str]| {
            columns.extend(more.iter().map(|&column| column.to_owned()));
            columns
        };
        let output = self.output.describe(|| extend(extend(model.columns(), &released), &added))?;
        if !self.output.is_table() {
            return Ok(output);
        }
        Ok(output
            .older_columns(extend(model.columns(), &released))
            .older_columns(extend(model.original_columns(), &released)))
    }

    fn show(&self, report: &RunReport) {
        if self.run.changes.is_some() {
            console::note(format_args!("{} new, changed or gone", report.written));
        }
        console::summary(report.summary.clone());
    }

    fn report_failure(&self, error: RunError, signal: Option<Signal>) -> Outcome {
        let summary = &error.report().summary;
        match error.kind() {
            RunErrorKind::NotStarted => return Err(scraped::Error::from(error).into()),
            // `| head` is no failure, unless a scheduler is going to trust the status.
            RunErrorKind::OutputClosed if self.run.run_id.is_none() => {
                return Ok(Status::failed_if(summary.failures() > 0));
            }
            _ => self.show(error.report()),
        }
        match error.kind() {
            RunErrorKind::OutputClosed => console::error(&error),
            // Otherwise the summary says it all.
            RunErrorKind::TooManyFailed
                if self.run.max_failed.is_some() || summary.failures() == 0 =>
            {
                console::error(&error)
            }
            _ => {}
        }
        self.advise(error.kind(), summary);
        match (error.kind(), signal) {
            (RunErrorKind::Interrupted, Some(signal)) => Ok(Status::Interrupted(signal)),
            _ => Ok(Status::Failed),
        }
    }

    /// Says what to do next.
    fn advise(&self, kind: RunErrorKind, summary: &Summary) {
        let has_started = summary.total() + summary.already_done > 0;
        let can_resume = match kind {
            RunErrorKind::Interrupted | RunErrorKind::OutputClosed => true,
            RunErrorKind::Stopped => has_started,
            _ => false,
        };
        let can_retry = summary.failed.keys().any(|kind| *kind != ErrorKind::InvalidInput);
        match &self.run.job {
            Some(job) if can_resume => console::notice(format_args!(
                "to resume the job {job:?}, run the same command again"
            )),
            Some(job) if kind == RunErrorKind::Implausible && has_started && !can_retry => {
                console::notice(format_args!(
                    "another attempt would be judged on the same records; once the cause is fixed, start \
                 a new run with another --run ID, or with the subcommand `job {job} --reset`"
                ))
            }
            Some(job) if can_retry => console::note(format_args!(
                "run it again to retry the items that failed; the subcommand `job {job} --failed` \
                 lists them"
            )),
            None if can_resume => console::notice(
                "to resume, run the same command again: what is cached is not fetched twice, and \
                 with --job NAME a run leaves out what it has printed",
            ),
            _ => {}
        }
    }
}

/// How many results there will be: estimated from the list's size, until all of it is read.
struct TotalEstimate {
    progress: Arc<ReadProgress>,
    distinct: Arc<OnceLock<u64>>,
}

impl TotalEstimate {
    fn total(&self, summary: &Summary) -> Option<u64> {
        let bad_rows = summary.failed.get(&ErrorKind::InvalidInput).unwrap_or(&0);
        let from_size = || Some(self.progress.expected()?.saturating_sub(summary.already_done));
        self.distinct.get().map(|distinct| distinct + bad_rows).or_else(from_size)
    }

    /// Shows the client's progress until `work` ends.
    async fn show_progress<T>(
        &self,
        client: &Client,
        mut work: impl Future<Output = T> + Unpin,
    ) -> T {
        let mut progress = Progress::new();
        let mut ticks = Progress::ticks();
        loop {
            tokio::select! {
                biased;
                _ = ticks.tick() => {
                    let summary = client.summary();
                    let total = self.total(&summary);
                    let wait = summary.waiting.as_ref();
                    progress.show(summary.total(), summary.failures(), total, wait);
                }
                output = &mut work => return output,
            }
        }
    }
}
