//! The released paths of what `scraped-page` now defines. `cargo-semver-checks` does not see
//! re-exports of another crate. This file only has to compile.

#![allow(dead_code, unused_imports)]

use scraped_fetch::scraper::Selector;
#[cfg(feature = "readable")]
use scraped_fetch::{Article, ArticleExtractor, MarkdownOptions, Readability};
use scraped_fetch::{
    Coding, Error, ErrorKind, HtmlError, MicrodataItem, MicrodataValue, Page, PartialParser,
    Redirect, Regions, SchemaGraph, SchemaValue, Select, Seo, Verdict, css, json_ld_of, line_of,
    one_line, text_of,
};

fn selector() -> &'static Selector {
    css!("h1")
}
