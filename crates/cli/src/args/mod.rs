//! The options that subcommands share.

#[cfg(feature = "browser")]
mod browser;
mod client;
mod network;
pub(crate) mod values;

pub(crate) use self::client::ClientOptions;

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
