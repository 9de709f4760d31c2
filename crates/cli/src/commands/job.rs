//! The `job` subcommand.

use crate::args::{ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::output::ReportOptions;

/// Show how far a job has come, as of its last checkpoint
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  {program} job nightly --cache dynamodb://records")]
#[command(mut_args = hide_unused(&["Freshness", "Fetching", "Images", "Browser", "Limits"]))]
pub(crate) struct ShowJob {
    /// The name that --job was given
    name: String,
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
        self.output.print(&progress).map(|()| Status::Success)
    }
}
