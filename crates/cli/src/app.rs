//! Putting a program together, and running it.

use std::fmt::{self, Display};
use std::process::ExitCode;
use std::str::FromStr;
use std::time::Duration;

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, FromArgMatches};
use futures::FutureExt;
use futures::future::LocalBoxFuture;
use scraped::ClientBuilder;
use tokio::runtime::{Builder, Runtime};

use crate::command::Command;
use crate::commands::{Builtin, Scrape};
use crate::context::{Context, Hooks};
use crate::definition::{Definition, GlobalOptions};
use crate::failure::{Failure, Outcome};
use crate::model::{CliModel, ModelCommand, Models};
use crate::signals::Signals;
use crate::{console, settings};

/// How long to wait at exit for abandoned blocking work, such as a name lookup.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(2);
/// Blocking threads for files and name lookups, on top of those for CPU-bound jobs.
const IO_THREADS: usize = 5;

type RunCommand = for<'a> fn(&'a ArgMatches, &'a Context) -> LocalBoxFuture<'a, Outcome>;

/// A command-line program for some models.
///
/// Each model gets a subcommand, as do those that `--models` loads from files. `try`, `parse`,
/// `page`, `sitemap`, `fixture`, `cache`, `queue`, `job`,
/// `serve`, `browser`, `schema` and `completions` come with them.
#[must_use]
pub struct App {
    definition: Definition,
    models: Models,
    commands: Vec<(&'static str, RunCommand)>,
    hooks: Hooks,
}

impl App {
    /// A program with no models yet. The name is used in help and messages, and for its settings:
    /// `recipes` reads `RECIPES_*` variables and `recipes.toml`.
    pub fn new(name: &'static str) -> Self {
        Self {
            definition: Definition::new(name),
            models: Models::default(),
            commands: Vec::new(),
            hooks: Hooks::default(),
        }
    }

    /// Sets the first line of the help.
    pub fn about(mut self, about: &'static str) -> Self {
        self.definition.about = about;
        self
    }

    /// Adds `--version`, which prints this.
    pub fn version(mut self, version: &'static str) -> Self {
        self.definition.version = Some(version);
        self
    }

    /// Sets the commands that the help shows as examples. By default they use the first model.
    pub fn examples(mut self, examples: &'static [&'static str]) -> Self {
        self.definition.examples = examples;
        self
    }

    /// Adds a subcommand that scrapes the model `M`.
    ///
    /// An id is parsed with `FromStr`. A URL, such as one from a sitemap, goes through the model's
    /// [`recover_input`](scraped::ScrapedModel::recover_input) first.
    pub fn model<M: CliModel<Input: FromStr<Err: Display>>>(self, name: &'static str) -> Self {
        self.model_command(ModelCommand::new::<M>(name))
    }

    /// Adds a model's subcommand that has its own help, aliases or id format.
    pub fn model_command(mut self, model: ModelCommand) -> Self {
        self.models.push(model);
        self
    }

    /// Adds a subcommand of your own.
    pub fn command<C: Command>(mut self, name: &'static str) -> Self {
        self.definition.commands.push((name, C::augment_args));
        let run: RunCommand = |matches, context| {
            async move { C::from_arg_matches(matches)?.run(context).await }.boxed_local()
        };
        self.commands.push((name, run));
        self
    }

    /// Changes the client of every subcommand, after its options have been applied. Use it to add
    /// [middleware](scraped::ClientBuilder::middleware), for example.
    pub fn client(mut self, configure: impl Fn(ClientBuilder) -> ClientBuilder + 'static) -> Self {
        self.hooks.client.push(Box::new(move |_, builder| Ok(configure(builder))));
        self
    }

    /// Adds the options `T` to every subcommand that has a client, and has `configure` apply them.
    /// Like all options, they can be set in the environment and in the settings file.
    pub fn client_options<T: Args + 'static>(
        mut self,
        configure: fn(T, ClientBuilder) -> ClientBuilder,
    ) -> Self {
        let options = T::augment_args(clap::Command::new(""));
        self.definition.client_options.extend(options.get_arguments().cloned());
        self.hooks.client.push(Box::new(move |matches, builder| {
            Ok(configure(T::from_arg_matches(matches)?, builder))
        }));
        self
    }

    /// Changes what `serve` serves, after the models have been added.
    #[cfg(feature = "server")]
    pub fn server(
        mut self,
        configure: impl Fn(scraped::server::Server) -> scraped::server::Server + 'static,
    ) -> Self {
        self.hooks.server.push(Box::new(configure));
        self
    }

    /// The whole command line as clap describes it, for a manual page or a test.
    pub fn to_command(&self) -> clap::Command {
        self.definition.build(&self.models)
    }

    /// Runs the subcommand that the process's arguments name, on a runtime of its own. Call it
    /// from a `main` that is not async.
    ///
    /// The exit status is 0 for success, 1 if any item failed, and 2 for a usage error. After
    /// printing the help or the version, it exits the process.
    #[must_use = "return it from `main`, or failures will exit with status 0"]
    pub fn run(self) -> ExitCode {
        self.try_run().map_or_else(Failure::report, ExitCode::from)
    }

    fn try_run(mut self) -> Outcome {
        let cannot_start = |cause: &dyn Display| Failure::Runtime(format!("cannot start: {cause}"));
        if tokio::runtime::Handle::try_current().is_ok() {
            return Err(cannot_start(&"App::run starts its own runtime; remove #[tokio::main]"));
        }
        self.load_model_files()?;
        self.definition.check(&self.models).map_err(|problem| cannot_start(&problem))?;
        let matches = self.parse_arguments()?;
        let runtime = runtime().map_err(|cause| cannot_start(&cause))?;
        let outcome = runtime.block_on(async {
            let signals = Signals::watch().map_err(|cause| cannot_start(&cause))?;
            self.dispatch(&matches, signals).await
        });
        runtime.shutdown_timeout(SHUTDOWN_TIMEOUT);
        outcome
    }

    /// Their models are subcommands, so this comes before the arguments are parsed.
    fn load_model_files(&mut self) -> Result<(), Failure> {
        let arguments: Vec<_> = std::env::args_os().collect();
        let files = settings::model_files(self.definition.name, &arguments, || self.to_command())?;
        if files.is_empty() {
            return Ok(());
        }
        for model in self.definition.load(files, &self.models).map_err(Failure::usage)? {
            self.models.push(ModelCommand::from_file(model));
        }
        Ok(())
    }

    /// Reads the arguments, the environment and the settings file, and sets up the console.
    fn parse_arguments(&self) -> Result<ArgMatches, Failure> {
        let command = self.to_command();
        let merged = settings::merge(&command, std::env::args_os().collect())?;
        let matches =
            command.try_get_matches_from(merged.arguments).map_err(|error| match error.kind() {
                ErrorKind::DisplayHelp
                | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
                | ErrorKind::DisplayVersion => error.exit(),
                _ => Failure::from(error),
            })?;
        console::set_up(GlobalOptions::from_arg_matches(&matches)?.console);
        if let Some(warning) = &merged.warning {
            console::warning(warning);
        }
        Ok(matches)
    }

    async fn dispatch(self, all: &ArgMatches, signals: Signals) -> Outcome {
        let Self { definition, models, commands, hooks } = self;
        let context = Context::new(definition.name, models, signals, hooks, all);
        let (name, matches) = all.subcommand().expect("clap requires a subcommand");
        if let Some(model) = context.models.iter().find(|model| model.name == name) {
            return Scrape::from_arg_matches(matches)?.run(model, &context).await;
        }
        if let Some((_, run)) = commands.iter().find(|(own, _)| *own == name) {
            return run(matches, &context).await;
        }
        Builtin::from_arg_matches(all)?.run(&context, || definition.build(&context.models)).await
    }
}

impl fmt::Debug for App {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("App").field("name", &self.definition.name).finish_non_exhaustive()
    }
}

/// The allocator keeps memory for each thread that has held a page, so threads are few.
fn runtime() -> std::io::Result<Runtime> {
    let threads = scraped_util::max_cpu_jobs() + IO_THREADS;
    Builder::new_multi_thread().max_blocking_threads(threads).enable_all().build()
}
