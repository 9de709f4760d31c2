//! The microdata of a page: `itemscope`, `itemprop` and their kin.

mod reader;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;
use serde::Serialize;

pub(super) use self::reader::microdata_in;
use super::HtmlError;
use crate::Page;

/// An element with `itemscope`. It serialises as the HTML standard's JSON form of microdata.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MicrodataItem {
    /// The URLs in `itemtype`.
    #[serde(rename = "type", skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<String>,
    /// The `itemid`, resolved against the page.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The values of each `itemprop` name, in the page's order.
    pub properties: BTreeMap<String, Vec<MicrodataValue>>,
    /// The element's own value, if it has no properties, as in
    /// `<span itemprop=author itemscope>Ida Marsh</span>`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
}

/// The value of an `itemprop`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum MicrodataValue {
    /// Text, or an absolute URL.
    Text(String),
    /// A nested item.
    Item(MicrodataItem),
}

impl Page {
    /// The page's top-level microdata items, in order.
    ///
    /// It follows the HTML standard, `itemref` included, and also reads what search engines accept:
    /// `content` on any element, and an item whose `itemprop` belongs to no other item. Text is laid
    /// out by [`text_of`](super::text_of). A property that would make an item contain itself is
    /// left out.
    ///
    /// ```
    /// use scraped_page::{MicrodataValue, Page};
    ///
    /// let html = "<p itemscope itemtype=https://schema.org/Book><b itemprop=name>Salt</b>";
    /// let items = Page::new("https://shop.example/".parse()?, html).microdata()?;
    /// assert_eq!(items[0].properties["name"], [MicrodataValue::Text("Salt".into())]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails on markup that nests too deeply, or whose items repeat each other without bound.
    pub fn microdata(&self) -> Result<Vec<MicrodataItem>, HtmlError> {
        static MARKER: LazyLock<Regex> =
            LazyLock::new(|| Regex::new("(?i-u)itemscope").expect("a valid regex"));
        if !MARKER.is_match(self.html()) {
            return Ok(Vec::new());
        }
        let document = self.document()?;
        microdata_in(document.root_element(), &self.base_url(&document))
    }
}
