//! How a run ends.

use std::fmt;

use crate::{Error, ErrorKind, Summary};

/// What one attempt of a [`Run`](crate::Run) has done.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunReport {
    /// The counts of this attempt.
    /// [`Client::job_status`](crate::Client::job_status) has the counts of all attempts.
    pub summary: Summary,
    /// The records or changes that this attempt delivered.
    pub written: u64,
    /// All the run's warnings: the summary's, and those that were logged as they arose.
    pub warnings: Vec<String>,
}

/// The kinds of [`RunError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunErrorKind {
    /// A setting or the output cannot be used, or another process has the job or the changes.
    NotStarted,
    /// The future given to [`until`](crate::Run::until) completed.
    Interrupted,
    /// The reader of the output closed it.
    OutputClosed,
    /// It could not go on. Another attempt may get further.
    Stopped,
    /// A field is under its floor, or too few items were found.
    Implausible,
    /// Too many items failed. Another attempt tries them again.
    TooManyFailed,
}

/// A run that has not finished, so that its output must not be loaded.
///
/// It displays as the reason, and converts to an [`Error`].
#[derive(Debug, Clone)]
pub struct RunError {
    kind: RunErrorKind,
    error: Error,
    report: Box<RunReport>,
}

impl RunError {
    pub(super) fn new(kind: RunErrorKind, error: Error) -> Self {
        Self { kind, error, report: Box::default() }
    }

    pub(super) fn with_reason(kind: RunErrorKind, reason: &str) -> Self {
        Self::new(kind, Error::new(ErrorKind::Stopped, reason))
    }

    /// For an error that ends a run which had begun.
    pub(super) fn stopped_by(error: Error) -> Self {
        let output_error = error.find_cause::<scraped_output::Error>();
        match output_error.map(scraped_output::Error::kind) {
            Some(scraped_output::ErrorKind::Closed) => Self::new(RunErrorKind::OutputClosed, error),
            _ => Self::new(RunErrorKind::Stopped, error),
        }
    }

    pub(super) fn with_report(self, report: RunReport) -> Self {
        Self { report: Box::new(report), ..self }
    }

    /// Why it has not finished.
    pub fn kind(&self) -> RunErrorKind {
        self.kind
    }

    /// What the attempt had done by then.
    pub fn report(&self) -> &RunReport {
        &self.report
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for RunError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.error.source()
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        error.error
    }
}
