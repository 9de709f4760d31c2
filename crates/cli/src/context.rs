//! What a running subcommand knows of its program.

use std::fmt;

use clap::ArgMatches;
use scraped::{Client, ClientBuilder};

use crate::failure::{Failure, Outcome};
use crate::model::Models;
use crate::signals::Signals;

/// A program's own change to the client, by the subcommand's arguments.
pub(crate) type ClientHook =
    Box<dyn Fn(&ArgMatches, ClientBuilder) -> Result<ClientBuilder, Failure>>;

/// A program's own additions to `serve`.
#[cfg(feature = "server")]
pub(crate) type ServerHook = Box<dyn Fn(scraped::server::Server) -> scraped::server::Server>;

/// What a program changes in the parts that its subcommands build.
#[derive(Default)]
pub(crate) struct Hooks {
    pub(crate) client: Vec<ClientHook>,
    #[cfg(feature = "server")]
    pub(crate) server: Vec<ServerHook>,
}

/// The running program, as a [`Command`](crate::command::Command) sees it.
pub struct Context {
    pub(crate) program: &'static str,
    pub(crate) models: Models,
    pub(crate) signals: Signals,
    pub(crate) hooks: Hooks,
    /// The innermost subcommand's.
    arguments: ArgMatches,
}

impl Context {
    pub(crate) fn new(
        program: &'static str,
        models: Models,
        signals: Signals,
        hooks: Hooks,
        mut arguments: &ArgMatches,
    ) -> Self {
        while let Some((_, inner)) = arguments.subcommand() {
            arguments = inner;
        }
        Self { program, models, signals, hooks, arguments: arguments.clone() }
    }

    /// Runs `work` until it ends or Ctrl-C or SIGTERM comes, and closes the client either way.
    ///
    /// # Errors
    ///
    /// Returns the failure of `work`.
    pub async fn run_and_close(
        &self,
        client: &Client,
        work: impl Future<Output = Outcome>,
    ) -> Outcome {
        let outcome = self.signals.run_until_signal(work).await;
        client.close().await;
        outcome
    }

    /// The CSV columns of the model with this subcommand name.
    ///
    /// # Errors
    ///
    /// Fails if the program has no such model.
    pub fn columns(&self, model: &str) -> Result<Vec<String>, Failure> {
        Ok(self.models.find(model)?.columns())
    }

    pub(crate) fn configure(&self, builder: ClientBuilder) -> Result<ClientBuilder, Failure> {
        self.hooks.client.iter().try_fold(builder, |builder, hook| hook(&self.arguments, builder))
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("program", &self.program).finish_non_exhaustive()
    }
}
