//! A document that is only as large as some selectors need.

use scraper::Html;

use super::base::BASE;
use super::json_ld::SCRIPTS;
use super::{HtmlError, Regions, Select};
use crate::{Page, css};

/// Builds a document in which a fixed set of CSS selectors match as they do in the whole page.
///
/// It chooses the [`Regions`] for you: the outermost element of each selector. The whole page is
/// parsed when a selector looks beyond that element (`h2 + p`, `li:first-child`, `body > p`), or
/// when a region's markup is so broken that it would parse differently alone. As in a browser, the
/// content of an inert `<template>` is not found.
///
/// ```
/// use scraped_page::{Page, PartialParser, Select, css};
///
/// let parser = PartialParser::new(["ul.genres > li:last-child"], []);
/// let page = Page::new("https://shop.example/".parse()?, "<p>x<ul class=genres><li>a<li>b</ul>");
/// let document = parser.document(&page)?;
/// assert_eq!(document.first_line(css!("ul.genres > li:last-child")).as_deref(), Some("b"));
/// assert!(document.first(css!("p")).is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct PartialParser(Option<Regions>);

impl PartialParser {
    /// The selector to add for [`json_ld_of`](super::json_ld_of) to find every block.
    pub const JSON_LD: &str = SCRIPTS;

    /// A parser for `selectors` that are used on the document, and `nested` ones that are only used
    /// inside their matches. The document also serves [`Page::base_url`].
    pub fn new<'a>(
        selectors: impl IntoIterator<Item = &'a str>,
        nested: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self(Regions::covering(selectors.into_iter().chain([BASE]), nested))
    }

    /// A parser that always reads the whole page.
    pub fn whole_page() -> Self {
        Self(None)
    }

    /// The document.
    ///
    /// # Errors
    ///
    /// Fails if what is parsed nests deeper than the page's [`max_depth`](Page::max_depth).
    pub fn document(&self, page: &Page) -> Result<Html, HtmlError> {
        if let Some(regions) = &self.0
            && let Some(document) = regions.exact_document(page)?
        {
            return Ok(document);
        }
        let mut document = page.document()?;
        let inert = css!("template:not([shadowrootmode], [shadowroot])");
        for id in document.all(inert).map(|template| template.id()).collect::<Vec<_>>() {
            if let Some(mut template) = document.tree.get_mut(id) {
                template.detach();
            }
        }
        Ok(document)
    }
}

#[cfg(test)]
mod tests;
