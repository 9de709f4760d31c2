//! Sources that answer many inputs with one request.

use std::fmt;
use std::str::FromStr;

use bytes::Bytes;
use serde_json::Value;

use crate::{Error, ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict};

/// Where a model's records come from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// Each item's own page, and nothing else.
    Page,
    /// The model's [`Catalog`].
    Catalog,
    /// The page, and the model's [`Catalog`], if it has one, when the site refuses the page. While
    /// a site refuses all pages only the catalog is asked, and a page now and then until one is
    /// served. This is the default.
    #[default]
    PageThenCatalog,
}

impl Source {
    const NAMES: [(Self, &str); 3] = [
        (Self::Page, "page"),
        (Self::Catalog, "catalog"),
        (Self::PageThenCatalog, "page-then-catalog"),
    ];
}

impl FromStr for Source {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text.trim()));
        named.map(|&(source, _)| source).ok_or_else(|| {
            Error::invalid_input(text, "not a source; use page, catalog or page-then-catalog")
        })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1)
    }
}

/// A way to ask for many items of a model at once.
///
/// The reply is split by item. Each part is cached as that item's page, and goes through the
/// usual pipeline.
pub trait Catalog<M: ScrapedModel>: Send + Sync {
    /// The most items that one request may name.
    fn batch_size(&self) -> usize;

    /// The key of the item's record from this source. It must differ from the page's.
    fn cache_key(&self, item: &M) -> String;

    /// Only items of one group share a request.
    fn group(&self, item: &M) -> String;

    /// The request for these items, of which there is at least one.
    fn request(&self, items: &[&M], settings: &ModelSettings) -> Request;

    /// The URL that the key of the item's cached part is made from. By default that is the request
    /// for the item alone; override it to keep the keys when the request changes.
    fn part_key_url(&self, item: &M, settings: &ModelSettings) -> Url {
        self.request(&[item], settings).url().clone()
    }

    /// Tells a reply from a block or an error page, as [`ScrapedModel::recognise`] does.
    fn recognise(&self, reply: &Page) -> Verdict {
        Verdict::of(reply)
    }

    /// Each item's own part of the reply, in the order of `items`. An item with `None` is asked
    /// for again.
    ///
    /// # Errors
    ///
    /// Fail if the reply cannot be read. That fails every item in it.
    fn split(&self, items: &[&M], reply: &Page) -> Result<Vec<Option<Bytes>>, ParseError>;

    /// Whether the catalog has every item that exists. If not, its "not found" never stands in for
    /// a refused page. The default is `true`.
    fn is_complete(&self) -> bool {
        true
    }

    /// The fields that have the same value as on the item's page, wherever both have one. A
    /// [change](crate::ChangeTracker) in them is noticed although the source changed too. The
    /// default is none.
    fn shared_fields(&self) -> &'static [&'static str] {
        &[]
    }

    /// Reads a stored record that scraperator made from this catalog, and gives `None` for any
    /// other of its records. After an error, the item is fetched again. The default is `None`.
    fn read_scraperator(&self, _item: &M, _record: &Value) -> Option<Result<M::Data, ParseError>> {
        None
    }

    /// Reads one part. `None` means that the item does not exist.
    ///
    /// # Errors
    ///
    /// Fail if the part lacks the item's data.
    fn parse(&self, item: &M, part: &Page) -> Result<Option<M::Data>, ParseError>;
}
