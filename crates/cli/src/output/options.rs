//! The options that say where results go, and in what form.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use scraped::output;
use serde::Serialize;
use terminal_size::{Height, Width, terminal_size_of};

use super::destination;
use super::writer::Output;
use crate::console;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::{FAILURE_COLUMNS, ModelCommand, check_path_in_any};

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
    /// A typed table of records, for a file
    Parquet,
}

impl Format {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Jsonl => "jsonl",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Parquet => "parquet",
        }
    }
}

#[derive(Debug, Clone, Copy, Default, clap::Args)]
pub(super) struct FormatOptions {
    /// Output format [default: jsonl]
    ///
    /// By default, a terminal shows one record as a card and several as a table.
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
    /// Write only these fields or paths, in this order, such as title,authors.url
    #[arg(long, value_name = "FIELDS", value_delimiter = ',')]
    pub(super) fields: Vec<String>,
    /// Write to this file instead of standard output
    ///
    /// A model's subcommand also takes FOLDER/, in which each model has a file.
    #[arg(id = RECORDS_FILE_ID, short = 'o', long = "output", value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// Reports stay JSON on a terminal, unless they have a view of their own.
    #[arg(skip)]
    is_report: bool,
}

impl OutputOptions {
    pub(crate) fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != "-")
    }

    /// The folder in which each model has its own file, if `-o` names one.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.file().filter(|path| path.to_string_lossy().ends_with(std::path::is_separator))
    }

    /// The same options for the file of one model in that folder, with those of the picked fields
    /// that the model has.
    pub(crate) fn for_model(
        &self,
        folder: &Path,
        name: &str,
        has_field: impl Fn(&str) -> bool,
    ) -> Self {
        let format = self.form.format.unwrap_or(Format::Jsonl);
        let mut fields = self.picked();
        fields.retain(|field| has_field(field));
        let output = Some(folder.join(format!("{name}.{}", format.extension())));
        Self { form: self.form, fields, output, is_report: self.is_report }
    }

    /// The same options, with this field in front of any that are picked without it.
    pub(crate) fn with_first_field(&self, field: &str) -> Self {
        let mut fields = self.picked();
        if self.omits(field) {
            fields.insert(0, field.to_owned());
        }
        Self { form: self.form, fields, output: self.output.clone(), is_report: self.is_report }
    }

    pub(crate) fn picked(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.trim().to_owned()).collect()
    }

    pub(crate) fn check_fields(
        &self,
        columns: &[String],
        models: &[&ModelCommand],
    ) -> Result<(), Failure> {
        self.picked().iter().try_for_each(|field| check_field(field, columns, models))
    }

    pub(crate) fn is_table(&self) -> bool {
        self.form.format == Some(Format::Csv)
    }

    /// Whether `--fields` leaves this field out.
    pub(crate) fn omits(&self, field: &str) -> bool {
        !self.fields.is_empty() && self.fields.iter().all(|picked| picked.trim() != field)
    }

    pub(crate) fn refuse_to_overwrite(&self, input: &Path) -> Result<(), Failure> {
        match self.file().filter(|output| input.is_file() && is_same_file(output, input)) {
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
        Ok(Output(self.describe(columns)?.create()?))
    }

    /// Does as [`create`](Self::create) for the records of the program's model with this name, which
    /// can also be written as Parquet.
    ///
    /// # Errors
    ///
    /// Fails as [`create`](Self::create) does, and if the program has no such model.
    pub fn create_for(&self, context: &Context, model: &str) -> Result<Output, Failure> {
        let model = context.models.find(model)?;
        Ok(Output(self.describe_records(&[model], || model.columns())?.create()?))
    }

    /// Continues the output of an earlier run, after its last whole result. A table that has
    /// the `older_columns` keeps them.
    #[cfg(feature = "queue")]
    pub(crate) fn append(
        &self,
        columns: impl FnOnce() -> Vec<String>,
        older_columns: Vec<String>,
    ) -> Result<Output, Failure> {
        let mut output = self.describe(columns)?.older_columns(older_columns);
        // A worker's lines may be far apart, and a view would hold the first one back.
        if self.form.format.is_none() {
            output = output.format(output::Format::Jsonl);
        }
        Ok(Output(output.append()?))
    }

    /// The output that these options ask for, not opened yet.
    pub(crate) fn describe(
        &self,
        columns: impl FnOnce() -> Vec<String>,
    ) -> Result<output::Output, Failure> {
        self.describe_records(&[], columns)
    }

    /// The same for the records of these models, in which `--fields` can name paths.
    pub(crate) fn describe_records(
        &self,
        models: &[&ModelCommand],
        columns: impl FnOnce() -> Vec<String>,
    ) -> Result<output::Output, Failure> {
        let FormatOptions { format, bom } = self.form;
        let fields = self.picked();
        let columns = if self.is_table() || !fields.is_empty() { columns() } else { Vec::new() };
        self.check_fields(&columns, models)?;
        if let (None, Some(path)) = (format, self.file()) {
            warn_if_named_csv(path, "add --format csv for CSV");
            if path.extension().is_some_and(|extension| extension == "parquet") {
                console::warning(format_args!(
                    "writing JSON Lines to {}; add --format parquet",
                    path.display()
                ));
            }
        }
        let mut output = destination(self.file());
        if let (Some(Format::Parquet), [model, ..]) = (format, models) {
            if let Some(field) = fields.iter().find(|field| {
                FAILURE_COLUMNS.contains(&field.as_str()) && !model.fields().contains(field)
            }) {
                return Err(Failure::Usage(format!(
                    "--fields: Parquet has no failures, so no {field}; use --errors FILE"
                )));
            }
            output = output.schema(model.schema());
        }
        if let Some((Width(width), Height(height))) = terminal_size_of(std::io::stdout()) {
            output = output.screen(width.into(), height.into());
        }
        let is_for_terminal =
            !self.is_report && self.output.is_none() && std::io::stdout().is_terminal();
        let format = match format {
            None if is_for_terminal => output::Format::Terminal,
            None | Some(Format::Jsonl) => output::Format::Jsonl,
            Some(Format::Json) => output::Format::Json,
            Some(Format::Csv) => output::Format::Csv,
            Some(Format::Parquet) => output::Format::Parquet,
        };
        Ok(output.format(format).bom(bom).fields(fields).columns(columns))
    }
}

pub(crate) fn warn_if_named_csv(path: &Path, remark: &str) {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
        console::warning(format_args!("writing JSON Lines to {}; {remark}", path.display()));
    }
}

/// Whether two paths name one regular file, which need not exist yet.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    let real = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let is_device = one.exists() && !one.is_file();
    !is_device && real(one).is_some_and(|one| Some(one) == real(other))
}

/// Refuses a field that is neither one of the `columns` nor a path into one.
fn check_field(field: &str, columns: &[String], models: &[&ModelCommand]) -> Result<(), Failure> {
    let is_column = |name: &str| columns.iter().any(|column| column == name);
    if is_column(field) {
        return Ok(());
    }
    match field.split_once('.') {
        // Without a schema, the rest of a path cannot be checked.
        Some((first, _)) if is_column(first) && models.is_empty() => Ok(()),
        Some((first, _)) if is_column(first) => check_path_in_any("--fields", field, models),
        _ => {
            Err(Failure::Usage(format!("--fields: {field:?} is not one of {}", columns.join(", "))))
        }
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
        OutputOptions {
            form: self.form,
            fields: Vec::new(),
            output: self.output.clone(),
            is_report: true,
        }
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
}
