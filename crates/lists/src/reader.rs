//! Tells the format of a list, and gives its bytes to the reader of that format.

use std::sync::Arc;
use std::{fmt, mem};

use crate::delimited::Delimited;
use crate::event::{Event, Fault};
use crate::json::{self, Json};
use crate::lines::{Lines, Piece, single_bytes};
use crate::syntax::{IdSyntax, Options};
use crate::table::Tables;
use crate::vocabulary::Vocabulary;
#[cfg(feature = "spreadsheets")]
use crate::workbook;

/// The bytes by which a format and an encoding are told.
const HEAD_BYTES: usize = 4;
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];
const UNREADABLE: [(&[u8], &str); 6] = [
    (b"\x1f\x8b", "it is compressed; unpack it, or pipe it in with -i -"),
    (b"%PDF", "it is a PDF; save it as text"),
    (b"{\\rt", "it is rich text; save it as plain text"),
    (b"SQLi", "it is a database; export the list as CSV or JSON"),
    (b"\xff\xfe\0\0", "it is UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "it is UTF-32; save it as UTF-8"),
];

/// Turns the bytes of one list, however they are cut, into [`Event`]s.
///
/// It holds a sample of rows until it has picked the columns, and little after that. Only a
/// spreadsheet is held whole.
pub struct Reader {
    vocabulary: Arc<Vocabulary>,
    state: State,
    text: TextFormats,
}

enum State {
    Head(Vec<u8>),
    Text(Lines),
    Workbook(Vec<u8>),
    Failed,
}

/// Any line may start a JSON document, so that lists in both formats can be joined.
struct TextFormats {
    delimited: Delimited,
    json: Json,
    tables: Tables,
    is_json_line: bool,
    max_line: usize,
}

impl Reader {
    /// A reader for ids of this syntax.
    pub fn new(syntax: impl IdSyntax, options: Options) -> Self {
        let vocabulary = Arc::new(Vocabulary::new(syntax, options));
        let text = TextFormats {
            delimited: Delimited::new(vocabulary.clone()),
            json: Json::new(vocabulary.clone()),
            tables: Tables::new(vocabulary.clone()),
            is_json_line: false,
            max_line: vocabulary.options.max_line,
        };
        Self { vocabulary, state: State::Head(Vec::new()), text }
    }

    /// Reads the next bytes.
    #[must_use]
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Event> {
        self.read(bytes);
        self.text.tables.take_events()
    }

    /// Picks the columns from the rows so far instead of waiting for a full sample. Call it after
    /// each [`push`](Self::push) from a pipe whose lines need an answer at once.
    #[must_use]
    pub fn flush(&mut self) -> Vec<Event> {
        self.text.tables.read_sample();
        self.text.tables.take_events()
    }

    /// Like [`flush`](Self::flush), and also stops waiting for a header under the first lines or
    /// for the rest of a line of JSON Lines. Call it when a pipe has fallen silent.
    #[must_use]
    pub fn pause(&mut self) -> Vec<Event> {
        self.text.json.pause(&mut self.text.tables);
        self.text.tables.release_preamble();
        self.flush()
    }

    /// Ends the list. For a spreadsheet, this does all the work.
    #[must_use]
    pub fn finish(mut self) -> Vec<Event> {
        self.tell_format();
        match mem::replace(&mut self.state, State::Failed) {
            State::Text(mut lines) => lines.finish(&mut |piece| self.text.push(piece)),
            State::Workbook(bytes) => self.read_workbook(&bytes),
            State::Head(_) | State::Failed => {}
        }
        let TextFormats { delimited, json, tables, .. } = &mut self.text;
        delimited.finish(tables);
        json.finish(tables);
        tables.start_table();
        tables.take_events()
    }

    fn read(&mut self, bytes: &[u8]) {
        match &mut self.state {
            State::Head(head) => {
                head.extend_from_slice(bytes);
                // A very short first line of a pipe must not wait for the second.
                if head.len() >= HEAD_BYTES
                    || matches!(head[..], [b' '..0x7f, b'\n'] | [b' '..0x7f, 1..=255, b'\n'])
                {
                    self.tell_format();
                }
            }
            State::Text(lines) => lines.push(bytes, &mut |piece| self.text.push(piece)),
            State::Workbook(all) => {
                all.extend_from_slice(bytes);
                let limit = self.vocabulary.options.max_spreadsheet;
                if all.len() > limit {
                    self.fail(format!("it is larger than {limit} bytes; raise --max-spreadsheet"));
                }
            }
            State::Failed => {}
        }
    }

    fn tell_format(&mut self) {
        let State::Head(head) = &mut self.state else { return };
        let head = mem::take(head);
        if let Some((_, reason)) = UNREADABLE.iter().find(|(magic, _)| head.starts_with(magic)) {
            return self.fail((*reason).to_owned());
        }
        self.state = if WORKBOOKS.iter().any(|magic| head.starts_with(magic)) {
            State::Workbook(Vec::new())
        } else {
            State::Text(Lines::new(&head, self.text.max_line))
        };
        self.read(&head);
    }

    #[cfg(feature = "spreadsheets")]
    fn read_workbook(&mut self, bytes: &[u8]) {
        if let Err(cause) = workbook::read(bytes, &self.vocabulary, &mut self.text.tables) {
            self.fail(cause);
        }
    }

    #[cfg(not(feature = "spreadsheets"))]
    fn read_workbook(&mut self, _: &[u8]) {
        self.fail("this build lacks the feature `spreadsheets`; save it as CSV".to_owned());
    }

    fn fail(&mut self, reason: String) {
        self.state = State::Failed;
        self.text.tables.emit(Event::Failed(reason));
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("options", &self.vocabulary.options).finish_non_exhaustive()
    }
}

impl TextFormats {
    fn push(&mut self, mut piece: Piece<'_>) {
        if piece.starts_line {
            let line = single_bytes(piece.bytes);
            self.is_json_line = self.json.continues(&line, &mut self.tables);
            if !self.is_json_line {
                let start = json::start(&line, piece.ends_line);
                match start.filter(|_| !self.delimited.expects_cells(&line)) {
                    Some(bracket) => {
                        self.is_json_line = true;
                        let at = memchr::memchr(bracket, piece.bytes).unwrap_or(0);
                        piece.bytes = &piece.bytes[at..];
                    }
                    None if piece.ends_line => {
                        self.delimited.push(piece.number, &line, &mut self.tables);
                    }
                    None => self.refuse_long_line(piece.number, &line),
                }
            }
        }
        if self.is_json_line {
            self.json.push(piece, &mut self.tables);
        }
    }

    fn refuse_long_line(&mut self, number: u64, line: &str) {
        self.delimited.finish(&mut self.tables);
        let reason = format!("the line is longer than {} bytes; raise --max-line", self.max_line);
        let start: String = line.chars().take(40).chain(['…']).collect();
        self.tables.push_fault(number, Fault::new(&start, reason));
    }
}
