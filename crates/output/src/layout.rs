//! How results are laid out in a file.

use crate::csv::Table;

#[derive(Debug)]
pub(crate) enum Layout {
    Lines,
    Array,
    Table(Table),
}
