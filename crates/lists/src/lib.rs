//! Reads lists of ids as people and other programs save them: plain or free text, CSV and its
//! relatives, JSON, Python lists and, with the `spreadsheets` feature, `.xlsx`, `.xls` and `.ods`.
//!
//! The format and the encoding are told by content. The caller says what an id looks like with an
//! [`IdSyntax`], pushes bytes into a [`Reader`], and gets [`Event`]s. The crate does no I/O.
//!
//! ```
//! use scraped_lists::{Event, Hints, Id, IdSyntax, Options, Reader};
//!
//! struct Numbers;
//!
//! impl IdSyntax for Numbers {
//!     fn hints(&self) -> Hints {
//!         Hints { id_columns: vec!["id".into()], ..Hints::default() }
//!     }
//!
//!     fn recognise(&self, text: &str) -> Option<Id> {
//!         Some(Id { text: text.parse::<u32>().ok()?.to_string(), marketplace: None })
//!     }
//! }
//!
//! let mut reader = Reader::new(Numbers, Options::default());
//! let mut events = reader.push(b"Name;ID\nSoup;42\n");
//! events.extend(reader.finish());
//! assert!(events.contains(&Event::Input { line: 2, text: "42".into(), marketplace: None }));
//! ```

// `reader` cuts bytes into `lines` and gives them to `delimited` or `json`, or all of them to
// `workbook`. Those three make rows for `table`, which finds the header and has `columns` pick the
// columns from a sample. `row` then reads each row, and `text` finds the ids inside free text.
mod cells;
mod columns;
mod countries;
mod delimited;
mod event;
mod json;
mod lines;
mod reader;
mod row;
mod syntax;
mod table;
mod text;
mod vocabulary;
#[cfg(feature = "spreadsheets")]
mod workbook;

pub use self::event::Event;
pub use self::lines::decode;
pub use self::reader::Reader;
pub use self::syntax::{Hints, Id, IdSyntax, Options};
