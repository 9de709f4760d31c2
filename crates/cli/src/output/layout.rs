//! How results are laid out in a file.

use super::csv::Table;

pub(super) enum Layout {
    Lines,
    Array,
    Table(Table),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Empty,
    AfterResults,
}
