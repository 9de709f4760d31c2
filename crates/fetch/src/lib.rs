//! URLs to pages, over HTTP or in a browser, with retries and politeness.

mod blocking;
mod coding;
mod error;
mod event;
mod fetcher;
mod html;
mod page;
mod redact;
mod request;
mod verdict;

pub use blocking::{Panicked, run_blocking};
pub use coding::Coding;
pub use error::{Error, ErrorKind};
pub use event::FetchEvent;
pub use fetcher::{Fetcher, Pacer};
pub use html::*;
pub use http::header::{self, HeaderMap, HeaderName, HeaderValue};
pub use page::{Page, Redirect};
pub use request::Request;
pub use url::Url;
pub use verdict::{Download, Verdict};
