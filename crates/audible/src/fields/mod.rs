//! Values as the marketplaces write them, in any of their languages.

mod links;
mod numbers;
mod people;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use links::Links;
pub(crate) use numbers::{count, date, iso_date, minutes, position, stars};
pub(crate) use people::{split_names, split_role};
pub(crate) use text::{capitalised, distinct, mentions, split_copyright};
