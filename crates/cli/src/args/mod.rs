//! The command line, completed from the environment and `scraped.toml`.

#[cfg(feature = "browser")]
mod browser;
mod client;
mod layers;
mod network;
pub(crate) mod values;

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser};

pub(crate) use self::client::ClientOptions;
use crate::commands::Command;
use crate::console::ConsoleOptions;
use crate::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  scraped product B06VX22V89
  scraped product -i books.csv --format csv -o records.csv --job books
  scraped search --narrator 'Ray Porter' --limit 20 | scraped product -i -
  scraped page https://example.com/ --as markdown

Options follow the subcommand. Each is also a variable (--page-cache is SCRAPED_PAGE_CACHE) and a
key in ./scraped.toml; flags win, then the environment.

The exit status is 0 when every item was found or not found, 1 when any failed, and 2 for a wrong
call.";

/// Turns web pages into typed records
#[derive(Parser)]
#[command(name = "scraped", bin_name = "scraped", version, after_help = EXAMPLES)]
#[command(args_override_self = true, max_term_width = 100)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Read settings from this file [default: scraped.toml, if there is one]
    #[arg(long, global = true, value_name = "FILE", help_heading = "Settings")]
    config: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) console: ConsoleOptions,
}

/// Ends the process if it is only asked for help or its version.
pub(crate) fn parse() -> Result<Cli, Failure> {
    let mut command = Cli::command();
    let arguments = layers::complete(&command, std::env::args_os().collect())?;
    let matches = command.try_get_matches_from_mut(arguments);
    matches.and_then(|mut matches| Cli::from_arg_matches_mut(&mut matches)).map_err(|error| {
        match error.kind() {
            ErrorKind::DisplayHelp
            | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
            | ErrorKind::DisplayVersion => error.exit(),
            // It quotes what was typed, so it goes the way of all messages, which hides passwords.
            _ => Failure::WrongCall(complaint(&error)),
        }
    })
}

fn complaint(error: &clap::Error) -> String {
    error.to_string().trim_start_matches("error: ").trim_end().to_owned()
}

/// Hides the options under these headings from a command's help. The command has no use for them,
/// and takes them so that a script can pass one set of options to all.
pub(crate) fn hide_unused(headings: &[&str]) -> impl FnMut(clap::Arg) -> clap::Arg {
    |arg| match arg.get_help_heading() {
        Some(heading) if headings.contains(&heading) => arg.hide(true),
        _ => arg,
    }
}

/// Calls a builder's method for an option's value if it has one, or for each of several.
pub(crate) trait Apply: Sized {
    fn apply<T>(self, values: impl IntoIterator<Item = T>, set: impl Fn(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }
}

impl<Builder> Apply for Builder {}

#[test]
fn the_definition_is_consistent() {
    Cli::command().debug_assert();
}
