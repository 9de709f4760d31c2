//! Why a queue could not be used.

use std::fmt;

use crate::Report;

/// A failure of a queue or a worker. It displays as one line with the cause and any remedy.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    report: Option<Box<Report>>,
}

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name, URL, setting or item that cannot be used.
    InvalidInput,
    /// The queue, or its dead-letter queue, does not exist.
    NotFound,
    /// The credentials are missing or wrong, or do not allow the call.
    Denied,
    /// SQS, a store or the site is down or refuses for now. Trying again later may work.
    Unavailable,
    /// Any other failure.
    Other,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string().replace(char::is_control, " "), report: None }
    }

    pub(crate) fn invalid(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn from_aws(error: &scraped_store::Error) -> Self {
        let kind = match error.kind() {
            scraped_store::ErrorKind::InvalidLocation => ErrorKind::InvalidInput,
            scraped_store::ErrorKind::Denied => ErrorKind::Denied,
            scraped_store::ErrorKind::Unavailable => ErrorKind::Unavailable,
            _ => ErrorKind::Other,
        };
        Self::new(kind, error)
    }

    /// Adds a clause to the message.
    pub(crate) fn with_note(self, note: impl fmt::Display) -> Self {
        Self { message: format!("{}; {note}", self.message), ..self }
    }

    pub(crate) fn with_report(self, report: Report) -> Self {
        Self { report: Some(Box::new(report)), ..self }
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What a worker had done before this error ended it. `None` if it never started.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
