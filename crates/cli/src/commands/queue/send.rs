//! `scraped queue send`.

use futures::future::{ready, try_join_all};
use futures::{FutureExt, StreamExt, TryFutureExt};
use scraped::queue::Sender;
use scraped::{Error, ErrorKind};

use super::{hide_scraping, locate};
use crate::args::ClientOptions;
use crate::console;
use crate::failure::{Failure, Outcome, Status};
use crate::list::InputOptions;
use crate::model::{Model, ModelName, with_model};
use crate::output::{Output, OutputOptions};
use crate::signals::Signals;

const EXAMPLES: &str = "\
Examples:
  scraped queue send product B06VX22V89 --queue books
  scraped queue send audible-author -i authors.csv --queue search --queue archive";

/// Put items on a queue, and print a line for each input that is no id
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = hide_scraping)]
pub(crate) struct SendItems {
    /// What the ids stand for
    model: ModelName,
    /// The queue, which is created if it is missing; name one for each group of consumers
    #[arg(long, value_name = "NAME|URL", required = true, value_delimiter = ',')]
    queue: Vec<String>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl SendItems {
    pub(super) async fn run(&self, signals: &Signals) -> Outcome {
        with_model!(self.model, M => self.send::<M>(signals).boxed_local().await)
    }

    async fn send<M: Model<Input: From<M::Identity>>>(&self, signals: &Signals) -> Outcome {
        self.input.file().map_or(Ok(()), |list| self.output.refuse_to_overwrite(list))?;
        let open = |name| locate(name, &self.client).create(true).open().err_into::<Failure>();
        let set_up = async {
            let inputs = self.input.open::<M>().await?;
            let queues = try_join_all(self.queue.iter().map(String::as_str).map(open)).await?;
            Ok::<_, Failure>((inputs.stream, queues))
        };
        let (inputs, queues) = match signals.or(set_up).await {
            Ok(ready) => ready?,
            Err(signal) => return Ok(Status::Interrupted(signal)),
        };
        let names = queues.iter().map(|queue| queue.name()).collect::<Vec<_>>().join(", ");

        let mut bad_rows =
            BadRows { output: self.output.create(M::columns)?, count: 0, fault: None };
        let inputs = (inputs.take_until(signals.clone().first()))
            .filter_map(|input| ready(input.map_err(|error| bad_rows.print(&error)).ok()));
        let sent = Sender::new(queues).send_feed::<M>(inputs).await?;

        let BadRows { output, count, fault } = bad_rows;
        console::note(format_args!("{sent} sent to {names}, {count} invalid"));
        if let Some(signal) = signals.received() {
            console::advice("to send the rest, run the same command again");
            return Ok(Status::Interrupted(signal));
        }
        match fault.map_or_else(|| output.finish(), Err) {
            Ok(()) | Err(Failure::ClosedPipe) => Ok(Status::failed_if(count > 0)),
            Err(fault) => Err(fault),
        }
    }
}

/// Prints what is no input. The sending goes on even if that fails.
struct BadRows {
    output: Output,
    count: u64,
    fault: Option<Failure>,
}

impl BadRows {
    fn print(&mut self, error: &Error) {
        if error.kind() == ErrorKind::Stopped {
            self.fault = Some(Failure::Fault(error.to_string()));
            return;
        }
        self.count += 1;
        if self.fault.is_none() {
            self.fault = self.output.push(error).and_then(|()| self.output.flush()).err();
        }
    }
}
