//! The top of the command line: the global options, and parsing.

#[cfg(all(test, feature = "browser", feature = "queue", feature = "readable"))]
mod released;

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::Command;
use crate::console::{self, ConsoleOptions};
use crate::failure::{Failure, Outcome};
use crate::settings;
use crate::signals::Signals;

const EXAMPLES: &str = "\
Examples:
  scraped product B06VX22V89
  scraped product -i books.csv --format csv -o records.csv --job books
  scraped search --narrator 'Ray Porter' --limit 20 | scraped product -i -
  scraped page https://example.com/ --as markdown

Options follow the subcommand. Each is also a variable (--page-cache is SCRAPED_PAGE_CACHE) and a
key in ./scraped.toml; flags win, then the environment.

The exit status is 0 when every item was found or not found, 1 when any failed, and 2 for a usage
error.";

/// Turns web pages into typed records
#[derive(Parser)]
#[command(name = "scraped", bin_name = "scraped", version, after_help = EXAMPLES)]
#[command(args_override_self = true, max_term_width = 100)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Read settings from this file [default: scraped.toml, if there is one]
    #[arg(long, global = true, value_name = "FILE", help_heading = "Settings")]
    config: Option<PathBuf>,
    /// Read no settings file
    #[arg(long, global = true, conflicts_with = "config", help_heading = "Settings")]
    no_config: bool,
    #[command(flatten)]
    console: ConsoleOptions,
}

impl Cli {
    /// Parses the arguments, the environment and the settings file, and sets up the console.
    ///
    /// Exits the process after printing the help or the version.
    pub(crate) fn load() -> Result<Self, Failure> {
        let mut command = Self::command();
        let merged = settings::merge(&command, std::env::args_os().collect())?;
        let cli = (command.try_get_matches_from_mut(merged.arguments))
            .and_then(|mut matches| Self::from_arg_matches_mut(&mut matches))
            .map_err(|error| match error.kind() {
                ErrorKind::DisplayHelp
                | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
                | ErrorKind::DisplayVersion => error.exit(),
                _ => Failure::from(error),
            })?;
        console::set_up(cli.console);
        merged.warning.iter().for_each(console::warning);
        Ok(cli)
    }

    pub(crate) async fn run(self, signals: &Signals) -> Outcome {
        self.command.run(signals, Self::command).await
    }
}

#[test]
fn the_definition_is_consistent() {
    Cli::command().debug_assert();
}
