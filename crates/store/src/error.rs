use std::fmt;
use std::sync::Arc;

use scraped_util::unquoted_cause;

/// A failure of a store. The message names the store or key, the cause and any remedy.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: Arc<str>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The location cannot be read, or names something that does not exist.
    InvalidLocation,
    /// The key is empty or too long, or the backend cannot hold it.
    InvalidKey,
    /// The store is down, slow or full. Trying again later may work.
    Unavailable,
    /// The credentials are missing or wrong, or do not allow the operation.
    Denied,
    /// The value is over the size limit.
    TooLarge,
    /// What is stored under the key cannot be read.
    Damaged,
    /// The entry was written by a later version, in a format that this one does not know.
    NewerFormat,
    /// The backend cannot do the operation.
    Unsupported,
    /// Any other failure.
    Other,
}

impl Error {
    /// An error with this message, for a backend of your own.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into().into(), source: None }
    }

    /// Attaches the underlying error. `source()` skips any part of its chain that the message quotes.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.source = Some(Arc::new(source));
        self
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The underlying error of type `T`, if there is one.
    ///
    /// Use it instead of [`source`](std::error::Error::source), which leaves out the causes that
    /// this error's message already quotes.
    pub fn find_cause<T: std::error::Error + 'static>(&self) -> Option<&T> {
        let first = self.source.as_deref().map(|source| source as &dyn std::error::Error);
        std::iter::successors(first, |cause| cause.source()).find_map(|cause| cause.downcast_ref())
    }

    pub(crate) fn damaged(key: &str, why: impl fmt::Display) -> Self {
        let message = format!("the entry {key:?} is damaged: {why}; write it again or delete it");
        Self::new(ErrorKind::Damaged, message)
    }

    pub(crate) fn newer_format(key: &str, format: impl fmt::Display) -> Self {
        let message = format!(
            "the entry {key:?} is in format {format}, which a newer version of scraped wrote; \
             upgrade to read it"
        );
        Self::new(ErrorKind::NewerFormat, message)
    }

    /// Whether one entry is at fault, and not the store.
    pub(crate) fn is_unreadable_entry(&self) -> bool {
        matches!(self.kind, ErrorKind::Damaged | ErrorKind::NewerFormat | ErrorKind::TooLarge)
    }
}

/// Turns an unreadable entry into a miss and a warning, so that it does not cost a whole batch.
pub(crate) fn miss_if_unreadable<T>(read: Result<Option<T>, Error>) -> Result<Option<T>, Error> {
    match read {
        Err(error) if error.is_unreadable_entry() => {
            tracing::warn!("{error}");
            Ok(None)
        }
        other => other,
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        unquoted_cause(&self.message, self.source.as_deref()?)
    }
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;
    use std::io;

    use super::*;

    #[test]
    fn the_source_is_hidden_only_when_the_message_quotes_it() {
        let error = |message| {
            Error::new(ErrorKind::Other, message).with_source(io::Error::other("disk full"))
        };
        assert!(error("cannot write: disk full").source().is_none());
        assert_eq!(error("cannot write").source().unwrap().to_string(), "disk full");
    }
}
