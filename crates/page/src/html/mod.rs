//! Reading a page as HTML.

mod base;
mod dom;
mod embedded;
mod error;
mod json_ld;
mod microdata;
mod partial;
mod pattern;
#[cfg(feature = "readable")]
mod readable;
mod regions;
mod schema;
mod select;
mod seo;
mod shadow;
mod shell;
mod text;

pub use error::HtmlError;
pub use json_ld::json_ld_of;
pub use microdata::{MicrodataItem, MicrodataValue};
pub use partial::PartialParser;
#[cfg(feature = "readable")]
pub use readable::{Article, ArticleExtractor, MarkdownOptions, Readability};
pub use regions::Regions;
pub use schema::{SchemaGraph, SchemaValue};
pub use select::{Select, line_of, one_line};
pub use seo::Seo;
pub use text::text_of;

#[cfg(test)]
pub(crate) fn test_page(html: &str) -> crate::Page {
    crate::Page::new("https://shop.example/books/1".parse().unwrap(), html.to_owned())
}
