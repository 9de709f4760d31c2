//! The `job` subcommand.

use scraped::Error;
use serde_json::{Value, json};

use crate::args::{ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::output::ReportOptions;

/// Show a job's progress or failed items, or reset it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  {program} job nightly --cache dynamodb://records
  {program} job nightly --failed
  {program} job nightly --give-up")]
#[command(mut_args = hide_unused(&["Freshness", "Fetching", "Images", "Browser", "Limits"]))]
pub(crate) struct ShowJob {
    /// The name given to --job
    name: String,
    /// List the items that failed in its last run
    #[arg(long, group = "action")]
    failed: bool,
    /// Count those items as done, so that its next run can finish
    #[arg(long, group = "action")]
    give_up: bool,
    /// Forget the job, so that its next run starts from the beginning
    #[arg(long, group = "action")]
    reset: bool,
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl ShowJob {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        let (name, client) = (&self.name, self.client.client(context).await?);
        let progress = client.job_progress(name).await?.ok_or_else(|| {
            Failure::Runtime(format!(
                "no job {name:?} has run in the last 30 days; check the name, --cache and --job-store"
            ))
        })?;
        match self {
            Self { failed: true, .. } => self.list(&client.job_failures(name).await?),
            Self { give_up: true, .. } => {
                self.output.print(&json!({"given_up": client.give_up_job_failures(name).await?}))
            }
            Self { reset: true, .. } => {
                self.output.print(&json!({"reset": client.reset_job(name).await?}))
            }
            _ => self.output.print_or_tabulate(&progress),
        }
        .map(|()| Status::Success)
    }

    fn list(&self, failures: &[Error]) -> Result<(), Failure> {
        let identity = match failures.first().and_then(Error::identity) {
            Some(Value::Object(fields)) => fields.keys().map(String::as_str).collect(),
            _ => vec!["id"],
        };
        let identity = identity.into_iter().filter(|name| *name != "url");
        let columns = identity.chain(["url", "error_kind", "error_message", "response_code"]);
        let mut output =
            self.output.destination().create(|| columns.map(String::from).collect())?;
        failures.iter().try_for_each(|failure| output.push(failure))?;
        output.finish()
    }
}
