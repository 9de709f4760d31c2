//! The `job` subcommand.

use scraped::{Error, JobProgress, JobStatus, RunStatus};
use serde::Serialize;
use serde_json::{Value, json};

use crate::args::{ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::output::{ReportOptions, print_text, table};

/// Show the state of a job's latest run or its failed items, or reset it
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
    /// List the items and malformed ids that failed in its last attempt
    #[arg(long, group = "action")]
    failed: bool,
    /// Count those items as done, so that its next attempt can finish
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

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    progress: &'a JobProgress,
    #[serde(flatten)]
    run: &'a RunStatus,
}

impl ShowJob {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        let name = &self.name;
        let client = self.client.client(context).await?;
        let Some(status) = client.job_status(name).await? else {
            return Err(Failure::Runtime(format!(
                "no job {name:?} has run in the last 30 days; check the name, --cache and --job-store"
            )));
        };
        if self.failed {
            self.list(&client.job_failures(name).await?)?;
        } else if self.give_up {
            self.output.print(&json!({"given_up": client.give_up_job_failures(name).await?}))?;
        } else if self.reset {
            self.output.print(&json!({"reset": client.reset_job(name).await?}))?;
        } else {
            self.show(&status)?;
        }
        Ok(Status::Success)
    }

    fn show(&self, JobStatus { progress, run, .. }: &JobStatus) -> Result<(), Failure> {
        let report = Report { progress, run };
        if !self.output.is_for_terminal() {
            return self.output.print(&report);
        }
        let mut fields = serde_json::to_value(report)?;
        if let Value::Object(fields) = &mut fields {
            fields.retain(|_, value| !value.is_null());
        }
        table::print_fields(&fields)?;

        let failures =
            run.failures.iter().map(|(kind, items)| json!({"failure": kind, "items": items}));
        print_section(&["failure", "items"], failures.collect())?;
        let warnings = run.warnings.iter().map(|warning| json!({"warning": warning}));
        print_section(&["warning"], warnings.collect())?;
        let fill_rate = |(field, filled): (&String, &u64)| {
            let share = format!("{}%", filled * 100 / run.records.max(1));
            json!({"field": field, "filled": filled, "share": share})
        };
        print_section(&["field", "filled", "share"], run.filled.iter().map(fill_rate).collect())
    }

    fn list(&self, failures: &[Error]) -> Result<(), Failure> {
        let mut columns = match failures.iter().find_map(Error::identity) {
            Some(Value::Object(fields)) => fields.keys().map(String::as_str).collect(),
            _ => vec!["id"],
        };
        columns.retain(|name| *name != "url");
        columns.extend(["url", "error_kind", "error_message", "response_code"]);
        if failures.iter().any(|failure| failure.input().is_some()) {
            columns.extend(["input", "line"]);
        }
        let columns = columns.into_iter().map(String::from);
        let mut output = self.output.destination().create(|| columns.collect())?;
        failures.iter().try_for_each(|failure| output.push(failure))?;
        output.finish()
    }
}

fn print_section(columns: &[&str], rows: Vec<Value>) -> Result<(), Failure> {
    if rows.is_empty() {
        return Ok(());
    }
    print_text(b"\n")?;
    let columns: Vec<String> = columns.iter().map(|&column| column.to_owned()).collect();
    table::print_rows(&columns, &rows)
}
