//! JSON that is read and written in one pass, whatever type it stands for.

mod fields;
mod shape;
mod unparsed;
mod value;

pub use self::fields::StoredData;
pub(crate) use self::fields::{BARE_DATA, Fields, MOVED};
pub(crate) use self::shape::field_names;
pub(crate) use self::unparsed::Unparsed;
pub use self::value::AnyValue;
pub(crate) use self::value::JsonValue;
