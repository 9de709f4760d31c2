//! The `cache export` subcommand.

use futures::FutureExt;
use scraped::upkeep::Selection;
use scraped::{Run, RunErrorKind, UrlPattern};

use crate::args::{Apply, ClientOptions, hide_from_short_help};
use crate::console;
use crate::context::Context;
use crate::failure::{Outcome, Status};
use crate::output::OutputOptions;

#[derive(clap::Args)]
#[command(mut_args = hide_from_short_help(&["Freshness", "Fetching", "Images"]))]
pub(crate) struct Export {
    /// The model
    model: String,
    /// Only records whose URL or key contains this; * is a wildcard
    #[arg(long)]
    pattern: Option<UrlPattern>,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl Export {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        let model = context.models.find(&self.model)?;
        let output = self.output.describe_records(&[model], || model.columns())?;
        let client = self.client.client(context).await?;
        let selection = Selection::all().apply(self.pattern.clone(), Selection::pattern);
        let records = client.upkeep().export(&model.erased, &selection);

        let signal = context.signals.clone().wait().map(drop);
        let run = Run::new().until(signal).close_client(true);
        let error = match run.write_any(records, output).await {
            Ok(report) if report.written == 0 => {
                console::warning(format_args!("the cache has no such records of {}", model.name));
                return Ok(Status::Success);
            }
            Ok(report) => {
                console::note(format_args!("records exported: {}", report.written));
                return Ok(Status::Success);
            }
            Err(error) => error,
        };
        match (error.kind(), context.signals.received()) {
            (RunErrorKind::Interrupted, Some(signal)) => Ok(Status::Interrupted(signal)),
            (RunErrorKind::OutputClosed, _) => {
                Ok(Status::failed_if(error.report().summary.failures() > 0))
            }
            _ => Err(scraped::Error::from(error).into()),
        }
    }
}
