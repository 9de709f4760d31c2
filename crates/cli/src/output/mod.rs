//! Results as JSON Lines, JSON or CSV.

mod append;
mod csv;
mod target;

use std::fmt;
use std::path::{Path, PathBuf};
use std::pin::pin;

use futures::{Stream, StreamExt};
use scraped::{Error, Record, ScrapedModel};
use serde::Serialize;

use self::csv::Table;
pub(crate) use self::target::Target;
use crate::clean;
use crate::failure::Failure;

/// The id of the only `--output` that the environment or a settings file can set.
pub(crate) const RECORDS_FILE_ID: &str = "records_file";

/// About what a pipe holds.
const BUFFER_BYTES: usize = 64 * 1024;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// One JSON object a line
    #[default]
    Jsonl,
    /// One JSON array
    Json,
    /// A table with a header
    Csv,
}

/// `--format` and `--output`, for records. Any other output uses [`ReportOptions`].
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write to this file, and not to standard output
    #[arg(id = RECORDS_FILE_ID, short = 'o', long = "output", value_name = "FILE")]
    output: Option<PathBuf>,
}

impl OutputOptions {
    pub(crate) fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != "-")
    }

    pub(crate) fn refuse_to_overwrite(&self, input: &Path) -> Result<(), Failure> {
        let real = |path: &Path| path.canonicalize().ok().filter(|path| path.is_file());
        match self.file().and_then(real).filter(|output| Some(output) == real(input).as_ref()) {
            Some(file) => Err(Failure::Usage(format!(
                "{} is the input, and would be lost; name another file with -o",
                file.display()
            ))),
            None => Ok(()),
        }
    }

    /// Creates or truncates the output. `columns` is called only for CSV.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be opened.
    pub fn create(&self, columns: impl FnOnce() -> Vec<String>) -> Result<Output, Failure> {
        Ok(Output::new(Target::create(self.file())?, self.layout(columns), Position::Empty))
    }

    /// Continues the output of an earlier run, after its last whole result. A table that has
    /// the `older_columns` keeps them.
    pub(crate) fn append(
        &self,
        columns: impl FnOnce() -> Vec<String>,
        older_columns: impl FnOnce() -> Vec<String>,
    ) -> Result<Output, Failure> {
        let Some(path) = self.file().filter(|path| path.is_file() || !path.exists()) else {
            return self.create(columns);
        };
        let layout = match self.layout(older_columns) {
            Layout::Table(older) if append::starts_with(path, &older.header()) => {
                Layout::Table(older)
            }
            _ => self.layout(columns),
        };
        let (target, position) = append::reopen(path, &layout)?;
        Ok(Output::new(target, layout, position))
    }

    fn layout(&self, columns: impl FnOnce() -> Vec<String>) -> Layout {
        match self.format {
            Format::Jsonl => Layout::Lines,
            Format::Json => Layout::Array,
            Format::Csv => Layout::Table(Table::new(columns())),
        }
    }
}

/// `--format` and `--output`, for output that is not records and so ignores the `output` setting.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ReportOptions {
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write to this file, and not to standard output; the `output` setting does not apply
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl ReportOptions {
    /// The same options, for printing many rows.
    pub fn destination(&self) -> OutputOptions {
        OutputOptions { format: self.format, output: self.output.clone() }
    }

    /// Prints one object, whose fields are the columns of CSV.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn print(&self, report: &impl Serialize) -> Result<(), Failure> {
        let report = serde_json::to_value(report)?;
        let fields = report.as_object().into_iter().flat_map(|fields| fields.keys().cloned());
        let mut output = self.destination().create(|| fields.collect())?;
        output.push(&report)?;
        output.finish()
    }
}

enum Layout {
    Lines,
    Array,
    Table(Table),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Position {
    Empty,
    AfterResults,
}

/// Gathers whole results, and writes them when it is flushed.
pub struct Output {
    target: Target,
    layout: Layout,
    position: Position,
    buffer: Vec<u8>,
}

impl Output {
    fn new(target: Target, layout: Layout, position: Position) -> Self {
        let buffer = match (&layout, position) {
            (Layout::Table(table), Position::Empty) => table.header(),
            _ => Vec::new(),
        };
        Self { target, layout, position, buffer }
    }

    /// Adds a row.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be JSON.
    pub fn push(&mut self, result: &impl Serialize) -> Result<(), Failure> {
        self.push_json(&serde_json::to_string(result)?)
    }

    /// Adds a record, or the line for its error.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be JSON.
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

    pub(crate) fn is_full(&self) -> bool {
        self.buffer.len() >= BUFFER_BYTES
    }

    /// Writes the rows so far.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn flush(&mut self) -> Result<(), Failure> {
        let written = self.target.write(&self.buffer);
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
