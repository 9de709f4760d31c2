//! Where a run's lines go: a file or a pipe, or a handler.

use futures::future::BoxFuture;
use scraped_output::{Output, Writer};
use serde_json::Value;

use super::journal::{Entry, Journal};
use super::labels::Labels;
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
    /// One for all lines.
    Output(Box<Output>),
    /// One for each model, in the order of the [`Labels`].
    Files(Vec<Output>),
    Handler(Handler<'a>),
}

pub(super) enum Line {
    Record(Box<AnyRecord>, Option<Difference>),
    /// With the name of its model.
    Unlisted(Value, &'static str),
    Failure(Error),
}

/// What the journal notes of a record's line.
pub(super) struct Note {
    pub(super) key: u128,
    pub(super) counted: Counted,
    pub(super) token: Option<u64>,
}

pub(super) enum Sink<'a> {
    Writers(Vec<OpenOutput>),
    Handler(Handler<'a>),
}

pub(super) struct OpenOutput {
    writer: Writer,
    pub(super) journal: Option<Journal>,
    /// How far it has come, if it is a file that a job keeps track of.
    pub(super) position: Option<FilePosition>,
    /// In a run's own file, failures come last, so that the next attempt can take them back.
    held_failures: Option<Vec<String>>,
    /// Whether each line says which model it is of.
    pub(super) names_models: bool,
}

impl Destination<'_> {
    pub(super) fn outputs(&self) -> &[Output] {
        match self {
            Self::Output(output) => std::slice::from_ref(output),
            Self::Files(outputs) => outputs,
            Self::Handler(_) => &[],
        }
    }

    pub(super) fn outputs_mut(&mut self) -> &mut [Output] {
        match self {
            Self::Output(output) => std::slice::from_mut(output),
            Self::Files(outputs) => outputs,
            Self::Handler(_) => &mut [],
        }
    }
}

impl Line {
    fn model(&self) -> Option<&str> {
        match self {
            Self::Record(record, _) => Some(record.model().name()),
            Self::Unlisted(_, model) => Some(model),
            Self::Failure(error) => error.model(),
        }
    }

    fn to_json(&self) -> Result<String, Error> {
        match self {
            Self::Record(record, None) => record.to_json(),
            Self::Record(record, Some(difference)) => {
                let mut json = record.to_value()?;
                difference.add_to(&mut json);
                Ok(json.to_string())
            }
            Self::Unlisted(json, _) => Ok(json.to_string()),
            Self::Failure(error) => failure_json(error),
        }
    }
}

pub(super) fn failure_json(error: &Error) -> Result<String, Error> {
    serde_json::to_string(error).map_err(|cause| Error::new(ErrorKind::Stopped, cause))
}

/// How a run leaves its outputs.
#[derive(Clone, Copy)]
pub(super) struct Closing {
    /// Whether a store is about to say how far they have come, so that they must be on the disk.
    pub(super) is_remembered: bool,
    /// Whether they have every record that there is to have.
    pub(super) is_whole: bool,
}

impl Sink<'_> {
    /// A handler may fail at any line, so each of its lines is committed before the next.
    pub(super) fn batch_size(&self) -> usize {
        match self {
            Self::Writers(_) => RESULTS_AT_ONCE,
            Self::Handler(_) => 1,
        }
    }

    pub(super) fn outputs(&mut self) -> &mut [OpenOutput] {
        match self {
            Self::Writers(outputs) => outputs,
            Self::Handler(_) => &mut [],
        }
    }

    pub(super) fn positions(&mut self) -> Vec<FilePosition> {
        self.outputs().iter().filter_map(|output| output.position.clone()).collect()
    }

    pub(super) async fn deliver(
        &mut self,
        lines: Vec<(Line, Option<Note>)>,
        labels: &Labels,
    ) -> Result<(), Error> {
        let outputs = match self {
            Self::Writers(outputs) => outputs,
            Self::Handler(handler) => {
                for (line, _) in lines {
                    handler(line).await?;
                }
                return Ok(());
            }
        };
        let mut lines_by_output: Vec<Vec<_>> = outputs.iter().map(|_| Vec::new()).collect();
        for (line, note) in lines {
            let index = if outputs.len() == 1 { 0 } else { labels.index_of(line.model()) };
            lines_by_output[index].push((line, note));
        }
        for (output, lines) in outputs.iter_mut().zip(lines_by_output) {
            if let Err(error) = output.write(lines, labels) {
                output.writer.discard();
                // Nothing may follow a failed write. The job still has these failures.
                output.held_failures = None;
                return Err(error);
            }
        }
        Ok(())
    }

    pub(super) fn clear_journals(&mut self) -> Result<(), Error> {
        for journal in self.outputs().iter_mut().filter_map(|output| output.journal.as_mut()) {
            journal.clear()?;
        }
        Ok(())
    }

    /// Ends every output, and returns the first error.
    pub(super) fn finish(self, closing: Closing) -> Result<(), Error> {
        let Self::Writers(outputs) = self else { return Ok(()) };
        let mut finished = Ok(());
        for output in outputs {
            finished = finished.and(output.finish(closing));
        }
        finished
    }
}

impl OpenOutput {
    pub(super) fn new(writer: Writer, position: Option<FilePosition>) -> Self {
        Self { writer, journal: None, position, held_failures: None, names_models: false }
    }

    pub(super) fn with_failures_last(self) -> Self {
        Self { held_failures: Some(Vec::new()), ..self }
    }

    fn finish(self, closing: Closing) -> Result<(), Error> {
        let Self { mut writer, held_failures, .. } = self;
        for failure in held_failures.into_iter().flatten() {
            writer.push(&failure)?;
        }
        if !closing.is_whole {
            writer.withhold_table();
        }
        if closing.is_remembered {
            writer.finish_synced()?;
        } else {
            writer.finish()?;
        }
        Ok(())
    }

    fn write(&mut self, lines: Vec<(Line, Option<Note>)>, labels: &Labels) -> Result<(), Error> {
        let mut entries = Vec::new();
        let mut records = 0;
        for (line, note) in lines {
            let mut json = line.to_json()?;
            if self.names_models {
                json = labels.add_to(&json, line.model());
            }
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
