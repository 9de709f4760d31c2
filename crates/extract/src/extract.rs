//! The trait that the derive implements.

use scraped_model::{Page, ParseError};
use serde_json::Value;

use crate::error::FieldError;
use crate::plan::{Plan, Reader};
use crate::reading::{read_object, read_page};
use crate::scope::Scope;
use crate::value::{Class, FieldValue};

/// Raise it when this crate reads another value from the same page, to rebuild stored records.
const RULES_VERSION: u64 = 1;

/// A struct that can be read from a page. Implement it with [`#[derive(Extract)]`](macro@crate::Extract).
pub trait Extract: Sized {
    /// A hash of the struct's fields and their `extract` and `serde` attributes, nested structs
    /// included. A hand-written model sets its
    /// [`PARSER_FINGERPRINT`](scraped_model::ScrapedModel::PARSER_FINGERPRINT) to it.
    const FINGERPRINT: u64;

    /// The required and list fields, for a model's
    /// [`usual_fields`](scraped_model::ScrapedModel::usual_fields).
    const USUAL_FIELDS: &'static [&'static str];

    /// Reads the struct from a page. Only the parts that its selectors need are parsed.
    ///
    /// # Errors
    ///
    /// Fails if a required field is missing, naming each source that was tried, and if a value does
    /// not parse, naming its source and text.
    fn extract(page: &Page) -> Result<Self, ParseError> {
        read_page(Self::__plan(), page, Self::__read)
    }

    #[doc(hidden)]
    fn __plan() -> &'static Plan;

    #[doc(hidden)]
    fn __read(plan: &Plan, scope: &Scope<'_>) -> Result<Self, FieldError>;
}

#[diagnostic::do_not_recommend]
impl<T: Extract> FieldValue for T {
    const READER: Reader<Self> = Reader::Struct(T::__read);
    const JSON_READER: Reader<Value> = Reader::Struct(read_object);
    const CLASS: Class = Class::Struct;
    const FINGERPRINT: u64 = <T as Extract>::FINGERPRINT;

    fn nested() -> Option<Plan> {
        Some(T::__plan().clone())
    }
}

/// Combines the hash of a struct with those of its fields' types.
pub const fn fingerprint(mut parts: &[u64]) -> u64 {
    let mut hash = RULES_VERSION;
    while let [part, rest @ ..] = parts {
        hash = (hash ^ *part).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31);
        parts = rest;
    }
    // It is stored as JSON, where many tools round a number of more than 53 bits.
    hash >> 11
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_order_of_the_parts_counts() {
        assert_ne!(super::fingerprint(&[1, 2, 3]), super::fingerprint(&[1, 3, 2]));
    }
}
