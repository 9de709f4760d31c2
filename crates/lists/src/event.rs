//! What the reader tells the caller.

/// One result of reading a list. Inputs and invalid rows come in the list's order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    /// An id or a URL that [`IdSyntax::recognise`](crate::IdSyntax::recognise) accepts.
    Input {
        /// Its line, or its row in a spreadsheet, from 1.
        line: u64,
        /// The id or URL as it is written.
        text: String,
        /// Its marketplace, if these ids have any.
        marketplace: Option<&'static str>,
    },
    /// A row that gives no input. Reading goes on.
    Invalid {
        /// Its line, or its row in a spreadsheet, from 1.
        line: u64,
        /// The part of the row that is at fault.
        text: String,
        /// The cause and the fix. `None` means that `text` is not an id, which the caller's own
        /// parser explains best.
        reason: Option<String>,
    },
    /// Which columns are being read.
    Note(String),
    /// Something was skipped that the user may have wanted.
    Warning(String),
    /// The list cannot be read, for this reason. Nothing follows.
    Failed(String),
}

/// Why a row, or a part of it, gives no input.
#[derive(Debug)]
pub(crate) struct Fault {
    pub(crate) text: String,
    pub(crate) reason: Option<String>,
}

impl Fault {
    pub(crate) fn new(text: &str, reason: impl Into<String>) -> Self {
        Self { text: text.to_owned(), reason: Some(reason.into()) }
    }

    pub(crate) fn not_an_id(text: &str) -> Self {
        Self { text: text.to_owned(), reason: None }
    }
}
