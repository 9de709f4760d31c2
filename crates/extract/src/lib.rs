//! Reads records from pages by CSS selectors, labels, JSON paths, schema.org paths and meta tags.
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
//! The [derive macro](macro@Extract) lists the attributes. [`ModelFiles`] loads the same keys from
//! TOML, with no compiler. Both write one plan, which one engine reads.

mod convert;
mod error;
mod extract;
mod file;
mod inspect;
mod links;
mod model;
mod plan;
mod reading;
mod scope;
mod source;
mod value;

pub use convert::money::Money;
pub use extract::Extract;
pub use file::{FileModel, ModelFileError, ModelFiles};
pub use links::DeclaredLinks;
pub use model::{PageId, UntrustedInputs};
pub use rust_decimal::Decimal;
pub use scraped_derive::Extract;

/// What `scraped try` needs beyond the public API. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::inspect::{FieldReport, Query, Suggestion, explain, find};
    pub use crate::model::ModelPlan;
}

/// What the generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use scraped_model::{
        Lifetime, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict,
    };

    pub use crate::error::FieldError;
    pub use crate::extract::{Extract, fingerprint};
    pub use crate::model::{Address, ModelPlan, PageId, PageKeys, Planned};
    pub use crate::plan::{Field, Plan, Reader, Shape};
    pub use crate::reading::Reading;
    pub use crate::scope::Scope;
    pub use crate::source::Source;
    pub use crate::value::{Class, Converted, FieldValue, ShowText, Shown};
}
