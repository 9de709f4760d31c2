//! The `queue send` subcommand.

use futures::future::{ready, try_join_all};
use futures::{StreamExt, TryFutureExt};
use scraped::queue::Sender;
use scraped::{Error, ErrorKind};

use super::{hide_scraping, queue_builder};
use crate::args::ClientOptions;
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::list::InputOptions;
use crate::output::{Output, ReportOptions};

const EXAMPLES: &str = "\
Examples:
  {program} queue send {model} {id} --queue items
  {program} queue send {model} -i ids.csv --queue search --queue archive";

/// Put items on a queue, and print a line for each invalid input
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = hide_scraping)]
pub(crate) struct SendItems {
    /// The model of the ids
    model: String,
    /// The queue, which is created if it is missing; name one for each group of consumers
    #[arg(long, value_name = "NAME|URL", required = true, value_delimiter = ',')]
    queue: Vec<String>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl SendItems {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        let model = context.models.find(&self.model)?;
        let destination = self.output.destination();
        self.input.file().map_or(Ok(()), |list| destination.refuse_to_overwrite(list))?;
        let open =
            |name| queue_builder(name, &self.client).create(true).open().err_into::<Failure>();
        let set_up = async {
            let inputs = self.input.open(model).await?;
            let queues = try_join_all(self.queue.iter().map(String::as_str).map(open)).await?;
            Ok::<_, Failure>((inputs.stream, queues))
        };
        let (inputs, queues) = match context.signals.race(set_up).await {
            Ok(ready) => ready?,
            Err(signal) => return Ok(Status::Interrupted(signal)),
        };
        let names = queues.iter().map(|queue| queue.name()).collect::<Vec<_>>().join(", ");

        let mut invalid_rows = InvalidRows {
            output: destination.create(|| model.columns())?,
            count: 0,
            failure: None,
        };
        let inputs = inputs
            .take_until(context.signals.clone().wait())
            .filter_map(|input| ready(input.map_err(|error| invalid_rows.print(&error)).ok()));
        let sent = Sender::new(queues).send_any(inputs.boxed()).await?;

        let InvalidRows { output, count, failure } = invalid_rows;
        console::note(format_args!("{sent} sent to {names}, {count} invalid"));
        if let Some(signal) = context.signals.received() {
            console::notice("to send the rest, run the same command again");
            return Ok(Status::Interrupted(signal));
        }
        match failure.map_or_else(|| output.finish(), Err) {
            Ok(()) | Err(Failure::ClosedPipe) => Ok(Status::failed_if(count > 0)),
            Err(failure) => Err(failure),
        }
    }
}

/// Prints invalid rows. Sending continues even if printing fails.
struct InvalidRows {
    output: Output,
    count: u64,
    failure: Option<Failure>,
}

impl InvalidRows {
    fn print(&mut self, error: &Error) {
        if error.kind() == ErrorKind::Stopped {
            self.failure = Some(Failure::Runtime(error.to_string()));
            return;
        }
        self.count += 1;
        if self.failure.is_none() {
            self.failure = self.output.push(error).and_then(|()| self.output.flush()).err();
        }
    }
}
