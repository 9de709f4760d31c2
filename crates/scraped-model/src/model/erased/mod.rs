//! Models and items without their types. The pipeline knows only these, and is compiled once.
//!
//! [`DynModel`] and [`DynItem`] are what a model implements. [`AnyModel`] and [`AnyItem`] are the
//! handles that callers pass around. `typed.rs` converts a [`ScrapedModel`](crate::ScrapedModel).

mod handles;
mod traits;
mod typed;

pub(crate) use self::handles::ModelId;
pub use self::handles::{AnyItem, AnyModel};
pub use self::traits::{DynCatalog, DynItem, DynModel};
