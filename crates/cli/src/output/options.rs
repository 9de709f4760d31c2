//! The options that say where results go, and in what form.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::csv::Table;
use super::layout::{Layout, Position};
use super::writer::Output;
use super::{Target, append, table};
use crate::console;
use crate::failure::Failure;

/// The id of the only `--output` that the environment or a settings file can set.
pub(crate) const RECORDS_FILE_ID: &str = "records_file";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    /// One JSON object a line
    Jsonl,
    /// One JSON array
    Json,
    /// A table with a header
    Csv,
}

#[derive(Debug, Clone, Copy, Default, clap::Args)]
pub(super) struct FormatOptions {
    /// Output format [default: jsonl]
    #[arg(long, value_enum)]
    pub(super) format: Option<Format>,
    /// Start CSV with a byte-order mark, so that Excel reads it as UTF-8
    #[arg(long, hide_short_help = true)]
    pub(super) bom: bool,
}

/// `--format`, `--fields` and `--output`, for records. Any other output uses [`ReportOptions`].
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    #[command(flatten)]
    pub(super) form: FormatOptions,
    /// Write only these fields, in this order, such as url,title
    #[arg(long, value_name = "FIELDS", value_delimiter = ',')]
    pub(super) fields: Vec<String>,
    /// Write to this file instead of standard output
    #[arg(id = RECORDS_FILE_ID, short = 'o', long = "output", value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
}

impl OutputOptions {
    pub(crate) fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != "-")
    }

    /// The output, if it is a file that can be continued, unlike a pipe or a device.
    pub(crate) fn regular_file(&self) -> Option<&Path> {
        self.file().filter(|path| path.is_file() || !path.exists())
    }

    /// Whether `--fields` leaves this field out.
    pub(crate) fn omits(&self, field: &str) -> bool {
        !self.fields.is_empty() && self.fields.iter().all(|picked| picked.trim() != field)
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

    /// Creates or truncates the output. `columns` is called only for CSV or `--fields`.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be opened, or if `--fields` names an unknown field.
    pub fn create(&self, columns: impl FnOnce() -> Vec<String>) -> Result<Output, Failure> {
        let (layout, fields) = self.layout(columns)?;
        Ok(Output::new(Target::create(self.file())?, layout, fields, Position::Empty))
    }

    /// Continues the output of an earlier run, after its last whole result. A table that has
    /// the `older_columns` keeps them, and one with or without a byte-order mark stays so.
    pub(crate) fn append(
        &self,
        columns: impl FnOnce() -> Vec<String>,
        older_columns: impl FnOnce() -> Vec<String>,
    ) -> Result<Output, Failure> {
        let Some(path) = self.regular_file() else { return self.create(columns) };
        let (mut layout, fields) = self.layout(columns)?;
        if let Layout::Table(table) = &mut layout {
            let older = fields.is_empty().then(older_columns);
            let column_sets = [table.columns.clone()].into_iter().chain(older);
            let mut tables =
                column_sets.flat_map(|it| [Table::new(it.clone(), true), Table::new(it, false)]);
            if let Some(existing) = tables.find(|it| append::starts_with(path, &it.header())) {
                *table = existing;
            }
        }
        let (target, position) = append::reopen(path, &layout)?;
        Ok(Output::new(target, layout, fields, position))
    }

    /// The layout, and the fields that were picked, if any were.
    fn layout(
        &self,
        columns: impl FnOnce() -> Vec<String>,
    ) -> Result<(Layout, Vec<String>), Failure> {
        let FormatOptions { format, bom } = self.form;
        let fields: Vec<String> = self.fields.iter().map(|field| field.trim().to_owned()).collect();
        let columns =
            if format == Some(Format::Csv) || !fields.is_empty() { columns() } else { Vec::new() };
        check_fields("--fields", &fields, &columns)?;
        let is_csv_name =
            |path: &&Path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"));
        if let (None, Some(path)) = (format, self.file().filter(is_csv_name)) {
            let name = path.display();
            console::warning(format_args!(
                "writing JSON Lines to {name}; add --format csv for CSV"
            ));
        }
        let layout = match format.unwrap_or(Format::Jsonl) {
            Format::Jsonl => Layout::Lines,
            Format::Json => Layout::Array,
            Format::Csv if fields.is_empty() => Layout::Table(Table::new(columns, bom)),
            Format::Csv => Layout::Table(Table::new(fields.clone(), bom)),
        };
        Ok((layout, fields))
    }
}

/// Refuses a field that an option names and that is not among the `known` ones.
pub(crate) fn check_fields<'a>(
    option: &str,
    fields: impl IntoIterator<Item = &'a String>,
    known: &[String],
) -> Result<(), Failure> {
    match fields.into_iter().find(|field| !known.contains(field)) {
        Some(field) => {
            Err(Failure::Usage(format!("{option}: {field:?} is not one of {}", known.join(", "))))
        }
        None => Ok(()),
    }
}

/// `--format` and `--output`, for output that is not records and so ignores the `output` setting.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ReportOptions {
    #[command(flatten)]
    form: FormatOptions,
    /// Write to this file instead of standard output
    ///
    /// The `output` setting does not apply to this command.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl ReportOptions {
    /// The same options, for printing many rows.
    pub fn destination(&self) -> OutputOptions {
        OutputOptions { form: self.form, fields: Vec::new(), output: self.output.clone() }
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

    /// Whether a person reads the output, and has asked for no format.
    pub(crate) fn is_for_terminal(&self) -> bool {
        self.form.format.is_none() && self.output.is_none() && std::io::stdout().is_terminal()
    }

    pub(crate) fn print_or_tabulate(&self, report: &impl Serialize) -> Result<(), Failure> {
        if self.is_for_terminal() { table::print_fields(report) } else { self.print(report) }
    }
}
