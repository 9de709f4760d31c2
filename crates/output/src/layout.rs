//! How results are laid out in a file.

use crate::csv::Table;
use crate::terminal::View;

#[derive(Debug)]
pub(crate) enum Layout {
    Lines,
    Array,
    Table(Table),
    Terminal(View),
}
