//! URLs to pages, over HTTP or in a browser, with retries and politeness.
//!
//! A [`Downloader`] turns a [`Request`] into a [`Page`], or into an [`Error`] that says why not. It
//! knows no cache and no site: its caller may hand it a function that gives a [`Verdict`] on each
//! response.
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

mod blocking;
#[cfg_attr(not(feature = "browser"), path = "browser/absent.rs")]
mod browser;
mod coding;
mod download;
mod error;
mod event;
mod fetcher;
mod html;
mod limits;
mod middleware;
mod page;
mod politeness;
mod refresh;
mod request;
mod tags;
mod verdict;
mod web;

pub use async_trait::async_trait;
pub use bytes::Bytes;

pub use blocking::{Panicked, run_blocking};
#[cfg(feature = "browser")]
pub use browser::{BrowserInfo, BrowserKind, BrowserOptions, LoadStrategy};
pub use coding::Coding;
pub use download::{Downloader, DownloaderBuilder, FetchMode};
pub use error::{Error, ErrorKind};
pub use event::FetchEvent;
pub use fetcher::{Fetcher, Pacer};
#[cfg(feature = "readable")]
pub use html::{Article, ArticleExtractor, MarkdownOptions, Readability};
pub use html::{
    HtmlError, MicrodataItem, MicrodataValue, PartialParser, Regions, SchemaGraph, SchemaValue,
    Select, Seo, json_ld_of, line_of, one_line, text_of,
};
pub use http::Method;
pub use http::header::{self, HeaderMap, HeaderName, HeaderValue};
pub use middleware::{Middleware, Next};
pub use page::{Page, Redirect};
pub use request::Request;
pub use scraper;
pub use url::Url;
pub use verdict::{Download, Recognise, Verdict};
