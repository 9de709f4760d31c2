//! The options that subcommands share.

#[cfg(feature = "browser")]
mod browser;
mod client;
mod links;
#[cfg(feature = "server")]
mod listen;
mod network;
mod run;
pub(crate) mod values;

pub use self::client::ClientOptions;
pub(crate) use self::links::LinkOptions;
#[cfg(feature = "server")]
pub(crate) use self::listen::AccessOptions;
pub(crate) use self::run::RunOptions;

/// Hides the options under these headings from a command's help. The command has no use for them,
/// and takes them so that a script can pass one set of options to all.
///
/// The headings are `Stores`, `Freshness`, `Fetching`, `Images`, `Browser` and `Limits`. Use it as
/// `#[command(mut_args = hide_unused(&["Images"]))]`.
pub fn hide_unused(headings: &[&str]) -> impl FnMut(clap::Arg) -> clap::Arg {
    |arg| match arg.get_help_heading() {
        Some(heading) if headings.contains(&heading) => arg.hide(true),
        _ => arg,
    }
}

/// Leaves the options under these headings out of `-h`. `--help` still has them.
pub(crate) fn hide_from_short_help(headings: &[&str]) -> impl FnMut(clap::Arg) -> clap::Arg {
    |arg| match arg.get_help_heading() {
        Some(heading) if headings.contains(&heading) => arg.hide_short_help(true),
        _ => arg,
    }
}

/// Passes options to a builder.
pub trait Apply: Sized {
    /// Calls `set` for an option's value if it has one, or for each of several.
    fn apply<T>(self, values: impl IntoIterator<Item = T>, set: impl Fn(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }
}

impl<Builder> Apply for Builder {}
