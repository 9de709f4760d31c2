//! A web page's text, HTML, structured data and readable views.
//!
//! This crate opens no connection. `scraped-fetch` downloads pages, and re-exports all of it.
//!
//! ```
//! use scraped_page::{Page, Select, Verdict, css};
//!
//! let page = Page::new("https://shop.example/books/1".parse()?, "<h1>Salt and Ash</h1>");
//! assert_eq!(Verdict::of(&page), Verdict::Page);
//! assert_eq!(page.document()?.first_line(css!("h1")).as_deref(), Some("Salt and Ash"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod coding;
mod error;
mod html;
mod page;
mod refresh;
mod tags;
mod verdict;

pub use coding::Coding;
pub use error::{Error, ErrorKind};
#[cfg(feature = "readable")]
pub use html::{Article, ArticleExtractor, MarkdownOptions, Readability};
pub use html::{
    HtmlError, MicrodataItem, MicrodataValue, PartialParser, Regions, SchemaGraph, SchemaValue,
    Select, Seo, json_ld_of, line_of, one_line, text_of,
};
pub use page::{Page, Redirect};
pub use scraper;
pub use url::Url;
pub use verdict::Verdict;

/// What `scraped-fetch` needs beyond the public API, as are the hidden methods of [`Page`],
/// [`Coding`] and [`Error`]. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::page::{DEFAULT_MAX_DEPTH, forbids_reuse};
    pub use crate::refresh::MAX_REFRESH_DELAY;
}
