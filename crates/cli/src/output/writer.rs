//! Gathering results, and writing them whole.

use std::borrow::Cow;
use std::fmt;
use std::pin::pin;

use futures::{Stream, StreamExt};
use scraped::{Error, Record, ScrapedModel};
use serde::Serialize;
use serde_json::{Map, Value};

use super::Target;
use super::csv::column_of;
use super::journal::{Journal, JournalFile};
use super::layout::{Layout, Position};
use crate::failure::Failure;
use crate::{clean, console};

/// Gathers whole results, and writes them when it is flushed.
pub struct Output {
    target: Target,
    layout: Layout,
    /// The fields to keep, or none for all.
    fields: Vec<String>,
    journal: Option<Journal>,
    position: Position,
    buffer: Vec<u8>,
}

impl Output {
    pub(super) fn new(
        target: Target,
        layout: Layout,
        fields: Vec<String>,
        position: Position,
    ) -> Self {
        let buffer = match (&layout, position) {
            (Layout::Table(table), Position::Empty) => table.header(),
            _ => Vec::new(),
        };
        Self { target, layout, fields, journal: None, position, buffer }
    }

    /// Starts to note each record in a journal, and says whether that knows of records already.
    pub(crate) fn keep_journal(&mut self, file: &JournalFile) -> bool {
        let warn = |cause: &_| {
            let path = file.path.display();
            console::warning(format_args!(
                "{path} cannot be opened ({cause}), so a run that is killed cannot be continued exactly"
            ));
        };
        self.journal = Journal::open(file).inspect_err(warn).ok();
        self.journal.as_ref().is_some_and(|journal| !journal.is_empty())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.position == Position::Empty
    }

    /// Adds a record, unless the journal shows that an earlier run wrote the one with this key.
    pub(crate) fn push_once(&mut self, json: &str, key: u128) -> Result<(), Failure> {
        if self.journal.as_ref().is_some_and(|journal| journal.contains(key)) {
            return Ok(());
        }
        let start = self.buffer.len();
        self.push_json(json)?;
        if let Some(journal) = &mut self.journal {
            journal.push(
                key,
                &self.buffer[start..],
                self.target.length() + self.buffer.len() as u64,
            );
        }
        Ok(())
    }

    /// Adds a row.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be written as JSON.
    pub fn push(&mut self, result: &impl Serialize) -> Result<(), Failure> {
        self.push_json(&serde_json::to_string(result)?)
    }

    /// Adds a record, or the line for its error.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be written as JSON.
    pub fn push_result<M: ScrapedModel>(
        &mut self,
        result: &Result<Record<M>, Error>,
    ) -> Result<(), Failure> {
        match result {
            Ok(record) => self.push_json(&record.to_json()?),
            Err(error) => self.push(error),
        }
    }

    /// Adds a result that is already one line of JSON.
    pub(crate) fn push_json(&mut self, json: &str) -> Result<(), Failure> {
        let Some(json) = &self.pick_fields(json)? else { return Ok(()) };
        let position = std::mem::replace(&mut self.position, Position::AfterResults);
        match &self.layout {
            Layout::Lines => {
                self.buffer.extend_from_slice(clean::json(json).as_bytes());
                self.buffer.push(b'\n');
            }
            Layout::Array => {
                self.buffer.extend_from_slice(if position == Position::Empty {
                    b"[\n"
                } else {
                    b",\n"
                });
                self.buffer.extend_from_slice(clean::json(json).as_bytes());
            }
            Layout::Table(table) => table.write_row(&serde_json::from_str(json)?, &mut self.buffer),
        }
        Ok(())
    }

    /// The result with only the fields that were picked. A failure must not look like a record, so
    /// it stays whole, or goes to standard error if a table has no column for it.
    fn pick_fields<'a>(&self, json: &'a str) -> Result<Option<Cow<'a, str>>, Failure> {
        if self.fields.is_empty() {
            return Ok(Some(json.into()));
        }
        let result: Value = serde_json::from_str(json)?;
        let is_table = matches!(self.layout, Layout::Table(_));
        if let (Some(message), None) =
            (result["error"]["message"].as_str(), result.get("cached_at"))
        {
            if is_table && !self.fields.iter().any(|field| field.starts_with("error_")) {
                console::error(message);
                return Ok(None);
            }
            return Ok(Some(json.into()));
        }
        let value = |name: &str| column_of(&result, name).cloned().unwrap_or_default();
        let mut picked: Map<_, _> = self.fields.iter().map(|it| (it.clone(), value(it))).collect();
        picked.extend(result.get("not_found").map(|flag| ("not_found".into(), flag.clone())));
        Ok(Some(Value::Object(picked).to_string().into()))
    }

    /// Writes each row as it comes, up to the first error.
    pub(crate) async fn push_all(
        &mut self,
        rows: impl Stream<Item = Result<impl Serialize, Error>>,
    ) -> Result<(), Failure> {
        let mut batches = pin!(rows.ready_chunks(256));
        while let Some(rows) = batches.next().await {
            rows.into_iter().try_for_each(|row| self.push(&row?))?;
            self.flush()?;
        }
        Ok(())
    }

    /// Writes the rows so far.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn flush(&mut self) -> Result<(), Failure> {
        let noted = self.journal.as_mut().map_or(Ok(()), Journal::flush);
        let noted = noted
            .map_err(|cause| Failure::Runtime(format!("the journal cannot be written: {cause}")));
        let written = noted.and_then(|()| self.target.write(&self.buffer));
        self.buffer.clear();
        if written.is_err() {
            // What a bracket would close is not known any more.
            self.layout = Layout::Lines;
        }
        written
    }

    /// Writes the rest, and ends a JSON array.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.end()
    }

    fn end(&mut self) -> Result<(), Failure> {
        if let Layout::Array = std::mem::replace(&mut self.layout, Layout::Lines) {
            let end: &[u8] = if self.position == Position::Empty { b"[]\n" } else { b"\n]\n" };
            self.buffer.extend_from_slice(end);
        }
        self.flush()
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("buffered", &self.buffer.len()).finish_non_exhaustive()
    }
}

/// A command that is interrupted or fails still leaves valid JSON.
impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.end();
    }
}
