//! Values as the marketplaces write them, in any of their languages.

mod links;
mod money;
mod numbers;
mod people;
mod series;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use links::Links;
pub(crate) use money::price;
pub(crate) use numbers::{count, date, iso_date, minutes, stars};
pub(crate) use people::{split_names, split_role};
pub(crate) use text::{capitalised, distinct, folded, mentions, split_copyright};
