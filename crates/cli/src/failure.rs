//! How a run ends.

use std::process::ExitCode;
use std::{fmt, io};

use scraped::ErrorKind;

use crate::signals::Signal;

/// How a command that ran has ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Success,
    Failed,
    Interrupted(Signal),
}

impl Status {
    pub(crate) fn failed_if(failed: bool) -> Self {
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
pub(crate) enum Failure {
    WrongCall(String),
    Fault(String),
    /// The reader of the output has left, which needs no comment.
    ClosedPipe,
}

pub(crate) type Outcome = Result<Status, Failure>;

impl Failure {
    pub(crate) fn wrong_call(problem: impl fmt::Display) -> Self {
        Self::WrongCall(problem.to_string())
    }

    pub(crate) fn unwritable(name: &str, cause: &io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Fault(format!("{name} cannot be written: {cause}")),
        }
    }

    /// Says what went wrong, and gives the exit status.
    pub(crate) fn report(self) -> ExitCode {
        let (problem, status) = match self {
            Self::WrongCall(problem) => (problem, 2),
            Self::Fault(problem) => (problem, 1),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        crate::console::error(problem);
        status.into()
    }
}

impl From<scraped::Error> for Failure {
    fn from(error: scraped::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidInput => Self::wrong_call(error),
            _ => Self::Fault(error.to_string()),
        }
    }
}

#[cfg(feature = "queue")]
impl From<scraped::queue::Error> for Failure {
    fn from(error: scraped::queue::Error) -> Self {
        match error.kind() {
            scraped::queue::ErrorKind::InvalidInput => Self::wrong_call(error),
            _ => Self::Fault(error.to_string()),
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::Fault(format!("the result cannot be written as JSON: {error}"))
    }
}
