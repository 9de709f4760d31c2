//! A model's own subcommand.

mod destination;
mod estimate;

use std::sync::{Arc, Once};

use futures::FutureExt;
use scraped::{
    AnyStream, Client, ErrorKind, EventKind, Links, RunError, RunErrorKind, RunReport, Summary,
    defaults,
};

use self::destination::{Destination, Layout};
use self::estimate::TotalEstimate;
use crate::args::values::with_default;
use crate::args::{Apply, ClientOptions, LinkOptions, RunOptions};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Signal, Status};
use crate::list::InputOptions;
use crate::model::{ModelCommand, Models};
use crate::output::{OutputOptions, is_same_file, warn_if_named_csv};

#[derive(clap::Args)]
pub(crate) struct Scrape {
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    run: RunOptions,
    #[command(flatten)]
    links: LinkOptions,
    #[arg(
        id = "links_max_items",
        long = "max-items",
        value_name = "N",
        help_heading = "Links",
        hide_short_help = true
    )]
    #[arg(help = with_default("Follow no link once the run has this many items", format!("fail at {}", defaults::MAX_ITEMS)))]
    max_items: Option<u64>,
    #[command(flatten)]
    client: ClientOptions,
}

impl Scrape {
    pub(crate) async fn run(mut self, model: &ModelCommand, context: &Context) -> Outcome {
        let (links, models) = self.links(model, &context.models)?;
        let run = self.run.to_run(&models)?;
        self.check_files(&models)?;
        if let Some(errors) = self.run.errors_file() {
            warn_if_named_csv(errors, "--errors has no other format");
        }
        let inputs = match context.signals.race(self.input.open(model)).await {
            Ok(inputs) => inputs?,
            Err(signal) => return Ok(Status::Interrupted(signal)),
        };
        let estimate = TotalEstimate { progress: inputs.progress, distinct: Arc::default() };
        let client = self.client.client(context).await?;
        let client = self.listen(&self.run.configure(&client), &estimate);
        let layout = Layout { output: &self.output, run: &self.run, follows: links.is_some() };
        let destination = layout.destination(&models)?;

        let signal = context.signals.clone().wait().map(drop);
        let run = run.until(signal).close_client(true);
        let mut results = if inputs.is_feed {
            AnyStream::from_feed(&client, &model.erased, inputs.stream)
        } else {
            AnyStream::from_list(&client, &model.erased, inputs.stream)
        };
        if let Some(links) = links {
            results = results.follow(links)?;
        }
        let writing = match destination {
            Destination::One(output) => run.write_any(results, *output).boxed(),
            Destination::Each(outputs) => {
                // Without links, the run has one model and calls it by the library's name.
                let output_of = move |name: &str| {
                    let own = outputs.iter().find(|(own, _)| *own == name);
                    own.unwrap_or(&outputs[0]).1.clone()
                };
                run.write_each(results, output_of).boxed()
            }
        };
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

    /// The links to follow, and the models that they reach from the first.
    fn links<'a>(
        &mut self,
        first: &'a ModelCommand,
        models: &'a Models,
    ) -> Result<(Option<Links>, Vec<&'a ModelCommand>), Failure> {
        let Some(links) = self.links.links(models, Some(first), &mut self.client)? else {
            if self.max_items.is_some() {
                console::warning("--max-items has no effect without --follow or --link");
            }
            return Ok((None, vec![first]));
        };
        if !links.lead_from(&first.erased) {
            return Err(Failure::Usage(format!(
                "{} has no field to follow; name one with --link PATH=MODEL",
                first.name
            )));
        }
        let names = links.reached_from(&first.erased)?;
        let reached = names.iter().map(|name| models.find(name)).collect::<Result<_, _>>()?;
        Ok((Some(links.apply(self.max_items, Links::max_items)), reached))
    }

    fn check_files(&self, models: &[&ModelCommand]) -> Result<(), Failure> {
        let Some(folder) = self.output.folder() else { return self.check_file(&self.output) };
        for model in models {
            self.check_file(&self.output.for_model(folder, model.name, |_| true))?;
        }
        Ok(())
    }

    fn check_file(&self, output: &OutputOptions) -> Result<(), Failure> {
        if let Some(list) = self.input.file() {
            output.refuse_to_overwrite(list)?;
        }
        let Some(errors) = self.run.errors_file() else { return Ok(()) };
        if errors == "-" {
            return Err(Failure::usage("--errors needs the name of a file"));
        }
        for (other, role) in [(self.input.file(), "input"), (output.file(), "output")] {
            if other.is_some_and(|other| is_same_file(errors, other)) {
                let name = errors.display();
                return Err(Failure::Usage(format!(
                    "--errors: {name} is the {role}; name another file"
                )));
            }
        }
        Ok(())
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
                if !self.run.max_failed.is_empty() || summary.failures() == 0 =>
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
