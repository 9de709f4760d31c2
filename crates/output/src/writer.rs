//! Gathering results, and writing them whole.

use std::borrow::Cow;
use std::fmt;

use serde_json::{Map, Value};

use crate::csv::column_of;
use crate::layout::Layout;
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
        Self { target, layout, fields, console, is_empty, buffer, last_start: None }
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
        match &self.layout {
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
        if self.fields.is_empty() {
            return Ok(Some(json.into()));
        }
        let result: Value = serde_json::from_str(json)?;
        if let Some(message) = result["error"]["message"].as_str()
            && result.get("cached_at").is_none()
        {
            let is_table = matches!(self.layout, Layout::Table(_));
            if is_table && !self.fields.iter().any(|field| field.starts_with("error_")) {
                (self.console.show_error)(message);
                return Ok(None);
            }
            return Ok(Some(json.into()));
        }
        let mut picked = Map::new();
        for field in &self.fields {
            picked.insert(field.clone(), column_of(&result, field).cloned().unwrap_or_default());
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
    }

    /// Writes the rest, and ends a JSON array.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn finish(mut self) -> Result<(), Error> {
        self.end()
    }

    /// Does as [`finish`](Self::finish) does, and waits until a file is on the disk.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn finish_synced(mut self) -> Result<(), Error> {
        self.end()?;
        self.target.sync()
    }

    fn end(&mut self) -> Result<(), Error> {
        if let Layout::Array = std::mem::replace(&mut self.layout, Layout::Lines) {
            let end: &[u8] = if self.is_empty { b"[]\n" } else { b"\n]\n" };
            self.buffer.extend_from_slice(end);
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
