//! Where a run's lines go: a file or a pipe, or a handler.

use futures::future::BoxFuture;
use scraped_output::{Output, Writer};
use serde_json::Value;

use super::journal::{Entry, Journal};
use crate::changes::Difference;
use crate::job::{Counted, FilePosition};
use crate::record::AnyRecord;
use crate::{Error, ErrorKind};

/// The most results in one write. With the 50 items that a job's checkpoint may lag behind, this
/// bounds the lines that a killed job repeats on standard output.
const RESULTS_AT_ONCE: usize = 48;

pub(super) type Handler<'a> = Box<dyn FnMut(Line) -> BoxFuture<'a, Result<(), Error>> + Send + 'a>;

/// What a run is asked to deliver to.
pub(super) enum Destination<'a> {
    Output(Box<Output>),
    Handler(Handler<'a>),
}

pub(super) enum Line {
    Record(Box<AnyRecord>, Option<Difference>),
    Unlisted(Value),
    Failure(Error),
}

/// What the journal notes of a record's line.
pub(super) struct Note {
    pub(super) key: u128,
    pub(super) counted: Counted,
    pub(super) token: Option<u64>,
}

pub(super) enum Sink<'a> {
    Writer(Box<OpenOutput>),
    Handler(Handler<'a>),
}

pub(super) struct OpenOutput {
    writer: Writer,
    pub(super) journal: Option<Journal>,
    /// How far it has come, if it is a file that a job keeps track of.
    pub(super) position: Option<FilePosition>,
    /// In a run's own file, failures come last, so that the next attempt can take them back.
    held_failures: Option<Vec<String>>,
}

impl Line {
    fn to_json(&self) -> Result<String, Error> {
        match self {
            Self::Record(record, None) => record.to_json(),
            Self::Record(record, Some(difference)) => {
                let mut json = record.to_value()?;
                difference.add_to(&mut json);
                Ok(json.to_string())
            }
            Self::Unlisted(json) => Ok(json.to_string()),
            Self::Failure(error) => failure_json(error),
        }
    }
}

pub(super) fn failure_json(error: &Error) -> Result<String, Error> {
    serde_json::to_string(error).map_err(|cause| Error::new(ErrorKind::Stopped, cause))
}

impl Sink<'_> {
    /// A handler may fail at any line, so each of its lines is committed before the next.
    pub(super) fn batch_size(&self) -> usize {
        match self {
            Self::Writer(_) => RESULTS_AT_ONCE,
            Self::Handler(_) => 1,
        }
    }

    pub(super) fn position(&self) -> Option<FilePosition> {
        match self {
            Self::Writer(output) => output.position.clone(),
            Self::Handler(_) => None,
        }
    }

    pub(super) async fn deliver(&mut self, lines: Vec<(Line, Option<Note>)>) -> Result<(), Error> {
        match self {
            Self::Writer(output) => {
                let written = output.write(lines);
                if written.is_err() {
                    output.writer.discard();
                    // Nothing may follow a failed write. The job still has these failures.
                    output.held_failures = None;
                }
                written
            }
            Self::Handler(handler) => {
                for (line, _) in lines {
                    handler(line).await?;
                }
                Ok(())
            }
        }
    }

    pub(super) fn clear_journal(&mut self) -> Result<(), Error> {
        match self {
            Self::Writer(output) => output.journal.as_mut().map_or(Ok(()), Journal::clear),
            Self::Handler(_) => Ok(()),
        }
    }

    /// Ends the output. If a store is about to say that it is whole, it is synced first.
    pub(super) fn finish(self, must_sync: bool) -> Result<(), Error> {
        let Self::Writer(output) = self else { return Ok(()) };
        let OpenOutput { mut writer, held_failures, .. } = *output;
        for failure in held_failures.into_iter().flatten() {
            writer.push(&failure)?;
        }
        if must_sync {
            writer.finish_synced()?;
        } else {
            writer.finish()?;
        }
        Ok(())
    }
}

impl OpenOutput {
    pub(super) fn new(writer: Writer, position: Option<FilePosition>) -> Self {
        Self { writer, journal: None, position, held_failures: None }
    }

    pub(super) fn with_failures_last(self) -> Self {
        Self { held_failures: Some(Vec::new()), ..self }
    }

    fn write(&mut self, lines: Vec<(Line, Option<Note>)>) -> Result<(), Error> {
        let mut entries = Vec::new();
        let mut records = 0;
        for (line, note) in lines {
            let json = line.to_json()?;
            if let (Line::Failure(_), Some(held)) = (&line, &mut self.held_failures) {
                held.push(json);
                continue;
            }
            self.writer.push(&json)?;
            if matches!(line, Line::Record(..)) {
                records += 1;
            }
            if let Some(Note { key, counted, token }) = note
                && let Some(mark) = self.writer.mark()
            {
                entries.push(Entry { key, mark, counted, token });
            }
        }
        if let Some(journal) = &mut self.journal {
            journal.append(&entries)?;
        }
        let mark = self.writer.mark();
        self.writer.flush()?;
        if let (Some(position), Some(mark)) = (&mut self.position, mark) {
            position.mark = mark;
            position.records += records;
        }
        Ok(())
    }
}
