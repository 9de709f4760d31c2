//! Where fields are looked for: the page, or one match of a nested struct.

use std::cell::OnceCell;

use scraped_fetch::scraper::{ElementRef, Html};
use scraped_fetch::{HtmlError, Page, SchemaGraph, SchemaValue, Url};

/// A place in a page, and its structured data once a field has asked for it.
#[derive(Debug)]
pub struct Scope<'a> {
    pub(crate) place: Place<'a>,
    pub(crate) base: &'a Url,
    json_ld: OnceCell<SchemaGraph>,
    microdata: OnceCell<Result<SchemaGraph, HtmlError>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Place<'a> {
    /// The page, and the root of the document that holds the parts in use.
    Page(&'a Page, ElementRef<'a>),
    Element(ElementRef<'a>),
    Item(SchemaValue<'a>),
}

impl<'a> Scope<'a> {
    pub(crate) fn of_page(page: &'a Page, document: &'a Html, base: &'a Url) -> Self {
        Self::new(Place::Page(page, document.root_element()), base)
    }

    pub(crate) fn new(place: Place<'a>, base: &'a Url) -> Self {
        Self { place, base, json_ld: OnceCell::new(), microdata: OnceCell::new() }
    }

    /// The element that selectors start at. A schema.org item has none.
    pub(crate) fn element(&self) -> Option<ElementRef<'a>> {
        match self.place {
            Place::Page(_, element) | Place::Element(element) => Some(element),
            Place::Item(_) => None,
        }
    }

    pub(crate) fn json_ld(&self) -> &SchemaGraph {
        let read = |element| SchemaGraph::from_json_ld_in(element, self.base);
        self.json_ld.get_or_init(|| self.element().map(read).unwrap_or_default())
    }

    pub(crate) fn microdata(&self) -> Result<&SchemaGraph, HtmlError> {
        let graph = self.microdata.get_or_init(|| match self.place {
            Place::Page(page, _) => Ok(SchemaGraph::from_microdata(&page.microdata()?)),
            Place::Element(element) => SchemaGraph::from_microdata_in(element, self.base),
            Place::Item(_) => Ok(SchemaGraph::default()),
        });
        graph.as_ref().map_err(HtmlError::clone)
    }
}
