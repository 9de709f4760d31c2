//! The list reader, through its public API.

mod columns;
mod delimited;
mod harness;
mod json;
mod needs_shared;
mod own_ids;
mod shop;
#[cfg(feature = "spreadsheets")]
mod spreadsheets;
mod text;
