//! Reads a struct from a page by CSS selectors, schema.org paths and meta tags.
//!
//! ```
//! # extern crate self as scraped;
//! # pub extern crate scraped_extract as extract;
//! # use {extract::Extract, scraped_fetch::Page};
//! #[derive(Extract)]
//! struct Book {
//!     #[extract(schema = "Book.name", css = "h1")]
//!     title: String,
//!     #[extract(css = ".length", regex = r"(\d+) pages")]
//!     pages: Option<u32>,
//! }
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let html = "<h1>Salt &amp; Ash</h1><p class=length>320 pages";
//! let book = Book::extract(&Page::new("https://shop.example/".parse()?, html))?;
//! assert_eq!((book.title.as_str(), book.pages), ("Salt & Ash", Some(320)));
//! # Ok(()) }
//! ```
//!
//! The [derive macro](macro@Extract) lists the attributes.

mod address;
mod error;
mod extract;
mod field;
mod scope;
mod source;
mod value;

pub use extract::Extract;
pub use scraped_derive::Extract;

/// What the generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use scraped_model::{Page, ParseError, ScrapedModel, Url, Verdict};

    pub use crate::address::Address;
    pub use crate::error::FieldError;
    pub use crate::extract::{Extract, fingerprint};
    pub use crate::field::{Field, Plan, Reader};
    pub use crate::scope::Scope;
    pub use crate::source::Source;
    pub use crate::value::{Converted, FieldValue};
}
