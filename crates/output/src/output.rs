//! Where results go, and in what form.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::csv::Table;
use crate::layout::Layout;
use crate::staged::{self, Staged};
use crate::target::Target;
use crate::terminal::View;
use crate::{Console, Error, ErrorKind, Mark, Writer, append};

/// The form of an output.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One JSON object a line. This is the default.
    #[default]
    Jsonl,
    /// One JSON array.
    Json,
    /// A table with a header. It needs [`fields`](Output::fields) or [`columns`](Output::columns).
    Csv,
    /// A typed table, with the feature `parquet`. It needs a file and a [`schema`](Output::schema).
    /// The file appears only when the writer is finished, and failures go to the [`Console`].
    Parquet,
    /// For a person: a card for one result, or a table for several, that fits a
    /// [screen](Output::screen). Failures go to the [`Console`].
    Terminal,
}

/// Where results go, and in what form. It converts from a path, as JSON Lines.
///
/// Nothing is opened until a [`Writer`] is asked for.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Output {
    path: Option<PathBuf>,
    format: Format,
    bom: bool,
    fields: Vec<String>,
    columns: Vec<String>,
    older_columns: Vec<Vec<String>>,
    console: Console,
    schema: Option<Value>,
    screen: Option<(usize, usize)>,
    /// Where the rows of a Parquet file wait.
    rows: Option<PathBuf>,
}

impl Output {
    /// The file at `path`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..Self::default() }
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self::default()
    }

    /// Sets the format: JSON Lines by default.
    pub fn format(self, format: Format) -> Self {
        let table = self.path.as_deref().filter(|_| format == Format::Parquet);
        Self { format, rows: table.map(staged::rows_path), ..self }
    }

    /// Sets the JSON Schema of the results, from which Parquet takes its columns and their types.
    pub fn schema(self, schema: Value) -> Self {
        Self { schema: Some(schema), ..self }
    }

    /// Sets the columns and lines of the screen for [`Format::Terminal`]: 80 and 24 by default.
    pub fn screen(self, width: usize, height: usize) -> Self {
        Self { screen: Some((width, height)), ..self }
    }

    /// Starts CSV with a byte-order mark, so that Excel reads it as UTF-8. It is off by default.
    pub fn bom(self, bom: bool) -> Self {
        Self { bom, ..self }
    }

    /// Writes only these fields, or paths such as `authors.url`, in this order. By default all are written.
    pub fn fields(self, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { fields: fields.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets the columns that CSV has when no [`fields`](Self::fields) are picked.
    pub fn columns(self, columns: Vec<String>) -> Self {
        Self { columns, ..self }
    }

    /// Adds the columns of an earlier version. A table that has them is continued with them.
    pub fn older_columns(mut self, columns: Vec<String>) -> Self {
        self.older_columns.push(columns);
        self
    }

    /// Sets how it shares the terminal with the rest of the program.
    pub fn console(self, console: Console) -> Self {
        Self { console, ..self }
    }

    /// Its path, if it is a file that can be continued, unlike a pipe or a device. For Parquet, that is
    /// the hidden file in which its rows wait.
    pub fn regular_file(&self) -> Option<&Path> {
        self.written_path().filter(|path| path.is_file() || !path.exists())
    }

    /// Whether it is standard output, redirected to a file that is empty, as after `> FILE`.
    pub fn is_emptied(&self) -> bool {
        self.path.is_none() && Target::standard_output().is_ok_and(|target| target.is_empty_file())
    }

    /// Its format and its picked fields as text, which differs between outputs whose lines would.
    pub fn form(&self) -> String {
        // A run on a terminal can be continued into a pipe.
        let format = if self.format == Format::Terminal { Format::Jsonl } else { self.format };
        format!("{format:?} {}", self.fields.join(","))
    }

    /// Makes sure that a file can be opened, and leaves what it holds as it is.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be.
    pub fn check(&self) -> Result<(), Error> {
        let Some(path) = self.regular_file() else { return Ok(()) };
        let opened = File::options().append(true).create(true).open(path);
        opened.map(drop).map_err(|cause| Error::cannot_open(path, &cause))
    }

    /// Creates the output, or empties it.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be opened, or another process is writing it.
    pub fn create(&self) -> Result<Writer, Error> {
        let layout = self.layout()?;
        let staged = self.staged()?;
        let target = match self.written_path() {
            Some(path) => Target::create(path)?,
            None => Target::standard_output()?,
        };
        Ok(self.writer(target, layout, staged))
    }

    /// Continues the output after its last whole result, or creates it.
    ///
    /// # Errors
    ///
    /// Fails as [`create`](Self::create) does, and if the file holds another format or other columns.
    pub fn append(&self) -> Result<Writer, Error> {
        self.reopen(None)
    }

    /// Cuts off all that follows `mark`, which must be [in the file](Mark::is_in), and continues.
    ///
    /// # Errors
    ///
    /// Fails as [`append`](Self::append) does.
    pub fn append_at(&self, mark: Mark) -> Result<Writer, Error> {
        if mark.end == 0 {
            return self.create();
        }
        self.reopen(Some(mark))
    }

    fn reopen(&self, mark: Option<Mark>) -> Result<Writer, Error> {
        let Some(path) = self.regular_file() else { return self.create() };
        let layout = match self.existing_table(path) {
            Some(table) => Layout::Table(table),
            None => self.layout()?,
        };
        let staged = self.staged()?;
        let target = append::reopen(path, &layout, mark)?;
        Ok(self.writer(target, layout, staged))
    }

    fn writer(&self, target: Target, layout: Layout, staged: Option<Staged>) -> Writer {
        Writer::new(target, layout, self.fields.clone(), self.console).with_table(staged)
    }

    fn written_path(&self) -> Option<&Path> {
        self.rows.as_deref().or(self.path.as_deref())
    }

    fn staged(&self) -> Result<Option<Staged>, Error> {
        if self.format != Format::Parquet {
            return Ok(None);
        }
        Staged::new(self.path.as_deref(), self.schema.as_ref(), &self.fields).map(Some)
    }

    fn layout(&self) -> Result<Layout, Error> {
        match self.format {
            Format::Jsonl | Format::Parquet => Ok(Layout::Lines),
            Format::Terminal => {
                let (width, height) = self.screen.unwrap_or((80, 24));
                Ok(Layout::Terminal(View::new(width, height, self.fields.clone())))
            }
            Format::Json => Ok(Layout::Array),
            Format::Csv if self.table_columns().is_empty() => {
                let message = "a CSV output needs its fields or columns to be named".to_owned();
                Err(Error::new(ErrorKind::Unusable, message))
            }
            Format::Csv => Ok(Layout::Table(Table::new(self.table_columns().to_vec(), self.bom))),
        }
    }

    fn table_columns(&self) -> &[String] {
        if self.fields.is_empty() { &self.columns } else { &self.fields }
    }

    /// The table that the file has, if it is one of ours. It keeps its columns and byte-order mark.
    fn existing_table(&self, path: &Path) -> Option<Table> {
        if self.format != Format::Csv {
            return None;
        }
        let mut candidates = vec![self.table_columns()];
        if self.fields.is_empty() {
            candidates.extend(self.older_columns.iter().map(Vec::as_slice));
        }
        for columns in candidates {
            for bom in [true, false] {
                let table = Table::new(columns.to_vec(), bom);
                if append::starts_with(path, &table.header()) {
                    return Some(table);
                }
            }
        }
        None
    }
}

// For the runs of `scraped`, and no part of the public API.
impl Output {
    /// Adds columns to its schema, for fields that a run adds to each record.
    #[doc(hidden)]
    pub fn add_properties(&mut self, properties: Value) {
        let Some(Value::Object(all)) = self.schema.as_mut().map(|schema| &mut schema["properties"])
        else {
            return;
        };
        for (name, property) in properties.as_object().into_iter().flatten() {
            if let Some(of_data) = all.shift_remove(name) {
                all.insert(format!("data_{name}"), of_data);
            }
            all.insert(name.clone(), property.clone());
        }
    }

    /// Whether it is made from rows that wait in a file of their own.
    #[doc(hidden)]
    pub fn is_staged(&self) -> bool {
        self.rows.is_some()
    }
}

impl From<&str> for Output {
    fn from(path: &str) -> Self {
        Self::file(path)
    }
}

impl From<String> for Output {
    fn from(path: String) -> Self {
        Self::file(path)
    }
}

impl From<&Path> for Output {
    fn from(path: &Path) -> Self {
        Self::file(path)
    }
}

impl From<PathBuf> for Output {
    fn from(path: PathBuf) -> Self {
        Self::file(path)
    }
}
