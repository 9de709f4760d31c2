//! URLs to pages, over HTTP or in a browser, with retries and politeness.
//!
//! A [`Downloader`] turns a [`Request`] into a [`Page`], or into an [`Error`] that says why not. It
//! knows no cache and no site: its caller may hand it a function that gives a [`Verdict`] on each
//! response. Pages and their HTML are those of `scraped-page`, re-exported here.
//!
//! ```no_run
//! use scraped_fetch::{Download, Downloader, Request};
//!
//! # async fn example() -> Result<(), scraped_fetch::Error> {
//! let downloader = Downloader::builder().rate(1.0).obey_robots(true).build()?;
//! let request: Request = "https://shop.example/books/1".parse()?;
//! if let Download::Found(page) = downloader.get(request).await? {
//!     println!("{}", page.html());
//! }
//! # Ok(()) }
//! ```

mod answer;
mod blocking;
#[cfg_attr(not(feature = "browser"), path = "browser/absent.rs")]
mod browser;
pub mod defaults;
mod download;
mod event;
mod fetcher;
mod limits;
mod middleware;
mod politeness;
mod request;
mod retry_after;
mod web;

pub use async_trait::async_trait;
pub use bytes::Bytes;

pub use answer::{Download, Recognise};
pub use blocking::{Panicked, run_blocking};
#[cfg(feature = "browser")]
pub use browser::{BrowserInfo, BrowserKind, BrowserOptions, LoadStrategy};
pub use download::{Downloader, DownloaderBuilder, FetchMode};
pub use event::FetchEvent;
pub use fetcher::{Fetcher, Pacer};
pub use http::Method;
pub use http::header::{self, HeaderMap, HeaderName, HeaderValue};
pub use middleware::{Middleware, Next};
pub use request::Request;
pub use scraped_page::scraper;
#[cfg(feature = "readable")]
#[doc(inline)]
pub use scraped_page::{Article, ArticleExtractor, MarkdownOptions, Readability};
#[doc(inline)]
pub use scraped_page::{
    Coding, Error, ErrorKind, HtmlError, MicrodataItem, MicrodataValue, Page, PartialParser,
    Redirect, Regions, SchemaGraph, SchemaValue, Select, Seo, Verdict, css, json_ld_of, line_of,
    one_line, text_of,
};
pub use url::Url;

/// What `scraped-model` needs beyond the public API, as are the hidden methods of [`Downloader`].
/// They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::politeness::{Admission, Failure, PagePause, Refusal, Streak};
}
