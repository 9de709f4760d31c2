//! How a run ends.

use std::fmt;
use std::process::ExitCode;

use scraped::ErrorKind;

/// A signal that asks the process to stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// Ctrl-C.
    Interrupt,
    /// SIGTERM.
    #[cfg(unix)]
    Terminate,
}

impl Signal {
    /// As a shell reports a process that the signal ended.
    pub(crate) fn exit_status(self) -> u8 {
        match self {
            Self::Interrupt => 130,
            #[cfg(unix)]
            Self::Terminate => 143,
        }
    }
}

/// How a command that ran has ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The exit status is 0.
    Success,
    /// Some of its work failed. The exit status is 1.
    Failed,
    /// A signal ended it. The exit status is 130 or 143.
    Interrupted(Signal),
}

impl Status {
    /// `Failed` if `failed`, and otherwise `Success`.
    pub fn failed_if(failed: bool) -> Self {
        if failed { Self::Failed } else { Self::Success }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        match status {
            Status::Success => Self::SUCCESS,
            Status::Failed => Self::FAILURE,
            Status::Interrupted(signal) => signal.exit_status().into(),
        }
    }
}

/// Why a command cannot go on.
#[derive(Debug)]
#[non_exhaustive]
pub enum Failure {
    /// The arguments or settings are wrong. The exit status is 2.
    Usage(String),
    /// Any other error. The exit status is 1.
    Runtime(String),
    /// The reader of the output closed it. Nothing is printed.
    ClosedPipe,
}

/// The result of a command.
pub type Outcome = Result<Status, Failure>;

impl Failure {
    pub(crate) fn usage(problem: impl fmt::Display) -> Self {
        Self::Usage(problem.to_string())
    }

    /// Says what went wrong, and gives the exit status.
    pub(crate) fn report(self) -> ExitCode {
        let (problem, status) = match self {
            Self::Usage(problem) => (problem, 2),
            Self::Runtime(problem) => (problem, 1),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        crate::console::error(problem);
        status.into()
    }
}

impl From<scraped::Error> for Failure {
    fn from(error: scraped::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidInput => Self::usage(error),
            _ => Self::Runtime(error.to_string()),
        }
    }
}

impl From<scraped::output::Error> for Failure {
    fn from(error: scraped::output::Error) -> Self {
        match error.kind() {
            scraped::output::ErrorKind::Unusable => Self::usage(error),
            scraped::output::ErrorKind::Closed => Self::ClosedPipe,
            _ => Self::Runtime(error.to_string()),
        }
    }
}

/// clap quotes what was typed, so its message is printed like ours, with passwords hidden.
impl From<clap::Error> for Failure {
    fn from(error: clap::Error) -> Self {
        Self::Usage(clap_message(&error))
    }
}

/// The error's text without clap's `error:` prefix.
pub(crate) fn clap_message(error: &clap::Error) -> String {
    error.to_string().trim_start_matches("error: ").trim_end().to_owned()
}

#[cfg(feature = "queue")]
impl From<scraped::queue::Error> for Failure {
    fn from(error: scraped::queue::Error) -> Self {
        match error.kind() {
            scraped::queue::ErrorKind::InvalidInput => Self::usage(error),
            _ => Self::Runtime(error.to_string()),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::Runtime(format!("the result cannot be written as JSON: {error}"))
    }
}
