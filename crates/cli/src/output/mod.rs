//! The options for a subcommand's output, and reports as tables.

mod options;
pub(crate) mod table;
mod writer;

pub use self::options::{OutputOptions, ReportOptions};
pub(crate) use self::options::{RECORDS_FILE_ID, is_same_file, warn_if_named_csv};
pub use self::writer::Output;
pub(crate) use self::writer::{destination, print_text};
