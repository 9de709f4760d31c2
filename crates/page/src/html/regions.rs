//! Cutting chosen elements out of a page, so that only they are parsed.

mod cover;
mod exact;
mod index;
mod scan;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use scraper::Html;

use self::cover::Within;
use self::index::RuleIndex;
use self::scan::Exactness;
use super::pattern::Pattern;
use super::{HtmlError, dom};
use crate::Page;

/// The parts of a page that a parser needs.
///
/// Building a tree of a megabyte of HTML takes tens of milliseconds. This finds the chosen
/// elements in one pass over the bytes and builds a tree of those alone. Like a browser, the pass
/// is not misled by comments, scripts, inert templates, quoting, letter case or omitted end tags.
///
/// Elements are chosen by a comma-separated list of simple CSS selectors: a tag name, `.class`,
/// `#id`, `[attribute]` with `=`, `~=`, `^=` or `*=`, any of those joined (`li.price[lang=en]`),
/// and `outer:has(inner)`. Attribute values are compared as the page spells them, without
/// decoding character references. Build it once and keep it.
///
/// ```
/// use scraped_page::{Page, Regions, scraper::Selector, text_of};
///
/// let regions = Regions::new("h1, .price")?.except(".carousel")?;
/// let page = Page::new(
///     "https://shop.example/".parse()?,
///     "<div class=carousel><b class=price>3.00</b></div><h1>Salt</h1><b class=price>9.50</b>",
/// );
/// let document = regions.document(&page)?;
/// let price = document.select(&Selector::parse(".price")?).next().map(text_of);
/// assert_eq!(price.as_deref(), Some("9.50"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Regions {
    rules: Vec<(Pattern, Action)>,
    /// Built on first use, when all the rules are known.
    index: OnceLock<Result<RuleIndex, HtmlError>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Action {
    Keep,
    Drop,
    Stop,
}

impl Regions {
    /// Keeps each element that matches, with all that it holds.
    ///
    /// # Errors
    ///
    /// Fails on a selector that is not of the simple kinds.
    pub fn new(selectors: &str) -> Result<Self, HtmlError> {
        Ok(Self::keeping(Pattern::list(selectors)?))
    }

    fn keeping(patterns: Vec<Pattern>) -> Self {
        Self { rules: Vec::new(), index: OnceLock::new() }.with(patterns, Action::Keep)
    }

    /// Regions that hold all that any CSS selectors need, if there are such regions.
    pub(super) fn covering<'a>(
        selectors: impl IntoIterator<Item = &'a str>,
        nested: impl IntoIterator<Item = &'a str>,
    ) -> Option<Self> {
        let outer = selectors.into_iter().map(|list| cover::patterns(list, Within::Page));
        let inner = nested.into_iter().map(|list| cover::patterns(list, Within::OtherRegions));
        let patterns = outer.chain(inner).collect::<Option<Vec<_>>>()?;
        Some(Self::keeping(patterns.concat()))
    }

    /// Leaves out each element that matches, with all that it holds, wherever it is.
    ///
    /// # Errors
    ///
    /// Fails on a selector that is not of the simple kinds.
    pub fn except(self, selectors: &str) -> Result<Self, HtmlError> {
        Ok(self.with(Pattern::list(selectors)?, Action::Drop))
    }

    /// Reads no further than the first element that matches, such as `body`.
    ///
    /// # Errors
    ///
    /// Fails on a selector that is not of the simple kinds.
    pub fn until(self, selectors: &str) -> Result<Self, HtmlError> {
        Ok(self.with(Pattern::list(selectors)?, Action::Stop))
    }

    fn with(mut self, patterns: Vec<Pattern>, action: Action) -> Self {
        self.rules.extend(patterns.into_iter().map(|pattern| (pattern, action)));
        self.index = OnceLock::new();
        self
    }

    fn index(&self) -> Result<&RuleIndex, HtmlError> {
        let triggers = self.rules.iter().map(|(pattern, _)| &pattern.trigger);
        let index = self.index.get_or_init(|| RuleIndex::new(triggers));
        index.as_ref().map_err(HtmlError::clone)
    }

    /// A document whose body holds the kept elements, in the page's order.
    ///
    /// # Errors
    ///
    /// Fails if they nest deeper than the page's [`max_depth`](Page::max_depth).
    pub fn document(&self, page: &Page) -> Result<Html, HtmlError> {
        let cut = scan::cut(self, page.html(), page.max_depth(), Exactness::Unchecked)?;
        dom::parse_around_scripts(&cut.markup, page.max_depth())
    }

    /// The same, or `None` if a kept element may parse differently outside its place in the page.
    pub(super) fn exact_document(&self, page: &Page) -> Result<Option<Html>, HtmlError> {
        let cut = scan::cut(self, page.html(), page.max_depth(), Exactness::Checked)?;
        if !cut.is_exact {
            return Ok(None);
        }
        dom::parse_around_scripts(&cut.markup, page.max_depth()).map(Some)
    }
}
