//! The options that say where results go, and in what form.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use scraped::output;
use serde::Serialize;

use super::destination;
use super::writer::Output;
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

    /// Continues the output of an earlier run, after its last whole result. A table that has
    /// the `older_columns` keeps them.
    #[cfg(feature = "queue")]
    pub(crate) fn append(
        &self,
        columns: impl FnOnce() -> Vec<String>,
        older_columns: Vec<String>,
    ) -> Result<Output, Failure> {
        Ok(Output(self.describe(columns)?.older_columns(older_columns).append()?))
    }

    /// The output that these options ask for, not opened yet.
    pub(crate) fn describe(
        &self,
        columns: impl FnOnce() -> Vec<String>,
    ) -> Result<output::Output, Failure> {
        let FormatOptions { format, bom } = self.form;
        let fields: Vec<String> = self.fields.iter().map(|field| field.trim().to_owned()).collect();
        let columns = if self.is_table() || !fields.is_empty() { columns() } else { Vec::new() };
        check_fields("--fields", &fields, &columns)?;
        if let (None, Some(path)) = (format, self.file()) {
            warn_if_named_csv(path, "add --format csv for CSV");
        }
        let format = match format {
            None | Some(Format::Jsonl) => output::Format::Jsonl,
            Some(Format::Json) => output::Format::Json,
            Some(Format::Csv) => output::Format::Csv,
        };
        Ok(destination(self.file()).format(format).bom(bom).fields(fields).columns(columns))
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

/// Refuses a field that an option names and that is not among the `known` ones.
fn check_fields<'a>(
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
}
