//! What the reader tells the caller.

use std::mem;

/// The most notes, and the most warnings, that one list gives.
const MAX_MESSAGES: usize = 20;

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

/// The events that the caller has not taken yet. It drops repeated messages.
#[derive(Default)]
pub(crate) struct EventQueue {
    events: Vec<Event>,
    messages: Vec<Event>,
    has_failed: bool,
}

impl EventQueue {
    pub(crate) fn push(&mut self, event: Event) {
        if matches!(event, Event::Note(_) | Event::Warning(_)) {
            let kind = mem::discriminant(&event);
            let count =
                self.messages.iter().filter(|message| mem::discriminant(*message) == kind).count();
            if count == MAX_MESSAGES || self.messages.contains(&event) {
                return;
            }
            self.messages.push(event.clone());
        }
        if !self.has_failed {
            self.has_failed = matches!(event, Event::Failed(_));
            self.events.push(event);
        }
    }

    pub(crate) fn take(&mut self) -> Vec<Event> {
        mem::take(&mut self.events)
    }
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
