//! Why an output cannot be opened or written.

use std::io;
use std::path::Path;

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file cannot be opened or holds something else, or the settings cannot be used.
    Unusable,
    /// Another process is writing the file.
    InUse,
    /// The reader of the pipe closed it.
    Closed,
    /// A write failed, as on a full disk.
    Write,
}

/// An output that cannot be opened or written. It displays as one line that names it.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message }
    }

    pub(crate) fn cannot_open(path: &Path, cause: &io::Error) -> Self {
        let message = format!("the output {} cannot be opened: {cause}", path.display());
        Self::new(ErrorKind::Unusable, message)
    }

    pub(crate) fn cannot_write(name: &str, cause: &io::Error) -> Self {
        let kind = match cause.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::Closed,
            _ => ErrorKind::Write,
        };
        Self::new(kind, format!("{name} cannot be written: {cause}"))
    }
}

impl From<serde_json::Error> for Error {
    fn from(cause: serde_json::Error) -> Self {
        Self::new(ErrorKind::Write, format!("the result is not valid JSON: {cause}"))
    }
}
