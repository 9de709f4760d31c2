//! Results as JSON Lines, JSON or CSV, and reports as tables.

mod append;
mod csv;
mod journal;
mod layout;
mod options;
pub(crate) mod table;
mod target;
mod writer;

pub(crate) use self::journal::JournalFile;
pub use self::options::{OutputOptions, ReportOptions};
pub(crate) use self::options::{RECORDS_FILE_ID, check_fields};
pub(crate) use self::target::Target;
pub use self::writer::Output;
