//! Gathering results, and writing them whole.

use std::borrow::Cow;
use std::fmt;

use scraped_util::value_at;
use serde_json::{Map, Value};

use crate::csv::column_of;
use crate::layout::Layout;
use crate::staged::Staged;
use crate::target::Target;
use crate::{Console, Error, Mark, clean};

/// An open [`Output`](crate::Output). It gathers whole results, and writes them when it is flushed.
///
/// Its writes block. One that is dropped still leaves valid JSON.
pub struct Writer {
    target: Target,
    layout: Layout,
    /// The fields to keep, or none for all.
    fields: Vec<String>,
    console: Console,
    is_empty: bool,
    buffer: Vec<u8>,
    /// Where the last result starts in the buffer, if one is there.
    last_start: Option<usize>,
    /// The Parquet file that is made from these lines.
    table: Option<Staged>,
}

impl Writer {
    pub(crate) fn new(
        target: Target,
        layout: Layout,
        fields: Vec<String>,
        console: Console,
    ) -> Self {
        let is_empty = target.length() == 0;
        let buffer = match &layout {
            Layout::Table(table) if is_empty => table.header(),
            _ => Vec::new(),
        };
        Self { target, layout, fields, console, is_empty, buffer, last_start: None, table: None }
    }

    pub(crate) fn with_table(mut self, mut table: Option<Staged>) -> Self {
        if let Some(table) = &mut table {
            table.keeps_rows = false;
        }
        self.table = table;
        self
    }

    /// Whether the output had nothing when it was opened, and has been given nothing since.
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// Whether it writes to a terminal.
    pub fn is_terminal(&self) -> bool {
        self.target.is_terminal
    }

    /// Adds a result, given as one line of JSON.
    ///
    /// # Errors
    ///
    /// Fails if the result has to be read, as for CSV, and is not valid JSON.
    pub fn push(&mut self, json: &str) -> Result<(), Error> {
        let Some(json) = &self.pick_fields(json)? else { return Ok(()) };
        let start = self.buffer.len();
        match &mut self.layout {
            Layout::Terminal(view) => view.push(serde_json::from_str(json)?),
            Layout::Lines => {
                self.buffer.extend_from_slice(clean::json(json).as_bytes());
                self.buffer.push(b'\n');
            }
            Layout::Array => {
                let separator = if self.is_empty { b"[\n" } else { b",\n" };
                self.buffer.extend_from_slice(separator);
                self.buffer.extend_from_slice(clean::json(json).as_bytes());
            }
            Layout::Table(table) => table.write_row(&serde_json::from_str(json)?, &mut self.buffer),
        }
        self.is_empty = false;
        self.last_start = Some(start);
        Ok(())
    }

    /// Where the last result since the last flush will end in a file.
    pub fn mark(&self) -> Option<Mark> {
        let bytes = &self.buffer[self.last_start?..];
        Some(Mark::after(bytes, self.target.length() + self.buffer.len() as u64))
    }

    /// The result with only the fields that were picked. A failure must not look like a record, so
    /// it stays whole, or goes to the console if a table has no column for it.
    fn pick_fields<'a>(&self, json: &'a str) -> Result<Option<Cow<'a, str>>, Error> {
        let takes_no_failures = self.table.is_some() || matches!(self.layout, Layout::Terminal(_));
        if self.fields.is_empty() && !(takes_no_failures && json.contains(r#""error":"#)) {
            return Ok(Some(json.into()));
        }
        let result: Value = serde_json::from_str(json)?;
        if let Some(message) = result["error"]["message"].as_str()
            && result.get("cached_at").is_none()
        {
            let is_table = matches!(self.layout, Layout::Table(_));
            let has_column = self.fields.iter().any(|field| field.starts_with("error_"));
            if takes_no_failures || (is_table && !has_column) {
                (self.console.show_error)(message);
                return Ok(None);
            }
            return Ok(Some(json.into()));
        }
        if self.fields.is_empty() {
            return Ok(Some(json.into()));
        }
        let mut picked = Map::new();
        for field in &self.fields {
            let value = match column_of(&result, field) {
                Some(value) => value.clone(),
                None => value_at(&result, field),
            };
            picked.insert(field.clone(), value);
        }
        if let Some(flag) = result.get("not_found") {
            picked.insert("not_found".into(), flag.clone());
        }
        Ok(Some(Value::Object(picked).to_string().into()))
    }

    /// Writes the results so far.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written. A file then has none of these results.
    pub fn flush(&mut self) -> Result<(), Error> {
        if let Layout::Terminal(view) = &mut self.layout {
            self.buffer.extend_from_slice(view.take_rows().as_bytes());
        }
        let written = self.target.write(&self.buffer, self.console);
        self.buffer.clear();
        self.last_start = None;
        if written.is_err() {
            self.discard();
        }
        written
    }

    /// Writes bytes as they are, for an output that is one document and has no results.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn write_raw(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.target.write(bytes, self.console)
    }

    /// Drops the results that are not written yet. Nothing should be added afterwards.
    pub fn discard(&mut self) {
        self.buffer.clear();
        self.last_start = None;
        // What a bracket would close is not known any more.
        self.layout = Layout::Lines;
        self.withhold_table();
    }

    /// Leaves the rows of a Parquet file for a later attempt.
    #[doc(hidden)]
    pub fn keep_rows(&mut self) {
        if let Some(table) = &mut self.table {
            table.keeps_rows = true;
        }
    }

    /// Leaves a Parquet file as it was before.
    #[doc(hidden)]
    pub fn withhold_table(&mut self) {
        if let Some(table) = &mut self.table {
            table.is_withheld = true;
        }
    }

    /// Writes the rest, and ends a JSON array or makes a Parquet file.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn finish(mut self) -> Result<(), Error> {
        self.end()?;
        self.publish()
    }

    /// Does as [`finish`](Self::finish) does, and waits until a file is on the disk.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn finish_synced(mut self) -> Result<(), Error> {
        self.end()?;
        self.target.sync()?;
        self.publish()
    }

    fn publish(&self) -> Result<(), Error> {
        self.table.as_ref().map_or(Ok(()), Staged::publish)
    }

    fn end(&mut self) -> Result<(), Error> {
        match std::mem::replace(&mut self.layout, Layout::Lines) {
            Layout::Array if self.is_empty => self.buffer.extend_from_slice(b"[]\n"),
            Layout::Array => self.buffer.extend_from_slice(b"\n]\n"),
            Layout::Terminal(mut view) => {
                self.buffer.extend_from_slice(view.take_rest().as_bytes())
            }
            Layout::Lines | Layout::Table(_) => {}
        }
        self.flush()
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("buffered", &self.buffer.len()).finish_non_exhaustive()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.end();
    }
}
