//! The `queue` subcommands.

#[cfg(feature = "server")]
mod monitor;
mod send;
mod work;

use clap::{Args, Subcommand};
use scraped::queue::QueueBuilder;
use serde_json::json;

use crate::args::{Apply, ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::output::{ReportOptions, table};

pub(super) const EXAMPLES: &str = "\
Examples:
  {program} queue send {model} -i ids.txt --queue items
  {program} queue work --queue items --cache dynamodb://records --until-empty
  {program} queue status --queue items
  {program} queue redrive --queue items";

#[derive(Subcommand)]
pub(crate) enum Queue {
    Send(send::SendItems),
    Work(work::Work),
    /// Count the messages that are waiting, in flight, delayed and dead
    #[command(after_help = "Examples:\n  {program} queue status --queue items")]
    #[command(mut_args = hide_scraping)]
    Status(QueueArgs<ReportOptions>),
    /// Send the dead messages back to the queue
    #[command(after_help = "Examples:\n  {program} queue redrive --queue items")]
    #[command(mut_args = hide_scraping)]
    Redrive(QueueArgs<ReportOptions>),
}

/// The arguments of every subcommand that uses one queue.
#[derive(Args)]
pub(crate) struct QueueArgs<O: Args> {
    /// The queue
    #[arg(long, value_name = "NAME|URL")]
    queue: String,
    /// Accepted and ignored, so that scripts can share options
    #[arg(long = "tld", hide = true)]
    _tld: Option<String>,
    #[command(flatten)]
    output: O,
    #[command(flatten)]
    client: ClientOptions,
}

impl Queue {
    pub(super) async fn run(self, context: &Context) -> Outcome {
        match self {
            Self::Send(send) => send.run(context).await,
            Self::Work(work) => work.run(context).await,
            Self::Status(args) => context.signals.run_until_signal(args.status()).await,
            Self::Redrive(args) => context.signals.run_until_signal(args.redrive()).await,
        }
    }
}

impl<O: Args> QueueArgs<O> {
    async fn open(&self) -> Result<scraped::queue::Queue, Failure> {
        Ok(queue_builder(&self.queue, &self.client).open().await?)
    }
}

impl QueueArgs<ReportOptions> {
    async fn status(&self) -> Outcome {
        let counts = self.open().await?.status().await?;
        if self.output.is_for_terminal() {
            table::print_fields(&counts)?;
        } else {
            self.output.print(&counts)?;
        }
        Ok(Status::Success)
    }

    async fn redrive(&self) -> Outcome {
        let queue = self.open().await?;
        self.output.print(&json!({"redriven": queue.redrive().await?})).map(|()| Status::Success)
    }
}

fn queue_builder(name_or_url: &str, options: &ClientOptions) -> QueueBuilder {
    scraped::queue::Queue::builder(name_or_url)
        .apply(&options.stores.aws_region, QueueBuilder::aws_region)
}

/// Of a client's options, a subcommand that scrapes nothing needs only the region.
fn hide_scraping(arg: clap::Arg) -> clap::Arg {
    if arg.get_id() == "aws_region" {
        return arg.help_heading(None).hide_short_help(false);
    }
    hide_unused(&["Stores", "Freshness", "Fetching", "Images", "Browser", "Limits"])(arg)
}
