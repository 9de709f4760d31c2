//! Subcommands of your own, with the options and output of the built-in ones.
//!
//! ```no_run
//! use scraped_cli::clap::{self, Args};
//! use scraped_cli::command::{ClientOptions, Command, Context, Outcome, ReportOptions, Status};
//!
//! /// Print the status of a page
//! #[derive(Args)]
//! struct Ping {
//!     url: scraped::Url,
//!     #[command(flatten)]
//!     output: ReportOptions,
//!     #[command(flatten)]
//!     client: ClientOptions,
//! }
//!
//! impl Command for Ping {
//!     async fn run(self, context: &Context) -> Outcome {
//!         let client = self.client.client(context).await?;
//!         let work = async {
//!             let status = client.page(self.url).await?.response_code;
//!             self.output.print(&serde_json::json!({"status": status}))?;
//!             Ok(Status::Success)
//!         };
//!         context.run_and_close(&client, work).await
//!     }
//! }
//!
//! let app = scraped_cli::App::new("recipes").command::<Ping>("ping");
//! ```

pub use crate::args::values::at_least_one;
pub use crate::args::{Apply, ClientOptions, hide_unused};
pub use crate::console::{note, warning};
pub use crate::context::Context;
pub use crate::failure::{Failure, Outcome, Signal, Status};
pub use crate::output::{Output, OutputOptions, ReportOptions};

/// A subcommand's arguments and what it does. Add it with [`App::command`](crate::App::command).
pub trait Command: clap::Args + 'static {
    /// Runs it. Long work belongs in [`Context::run_and_close`], so that Ctrl-C ends it.
    ///
    /// # Errors
    ///
    /// A [`Failure`] is printed, and sets the exit status.
    fn run(self, context: &Context) -> impl Future<Output = Outcome>;
}
