//! Writes results as JSON Lines, JSON, CSV or Parquet, and continues files that were cut off.
//!
//! An [`Output`] says where results go and in what form. A run of `scraped` opens it by itself. To
//! write rows of your own, open a [`Writer`]:
//!
//! ```no_run
//! use scraped_output::{Format, Output};
//!
//! let output = Output::file("books.csv").format(Format::Csv).fields(["title"]);
//! let mut writer = output.create()?;
//! writer.push(r#"{"title": "Salt and Ash", "pages": 312}"#)?;
//! writer.finish()?;
//! # Ok::<(), scraped_output::Error>(())
//! ```

mod append;
pub mod clean;
mod csv;
mod error;
mod layout;
mod mark;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod staged;
mod target;
mod terminal;
mod writer;

pub use error::{Error, ErrorKind};
pub use mark::Mark;
pub use output::{Format, Output};
pub use target::Console;
pub use writer::Writer;
