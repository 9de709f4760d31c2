//! Where fields are looked for: the page, or one match of a nested field.

mod budget;
mod script;

use std::cell::{OnceCell, RefCell};

use scraped_fetch::scraper::{ElementRef, Html, Selector};
use scraped_fetch::{HtmlError, Page, PartialParser, SchemaGraph, SchemaValue, Select, Url, css};
use serde_json::Value;

pub(crate) use self::budget::{Budget, VALUE_COST};
use crate::error::{FieldError, Problem};

/// A page that is being read, and what all its scopes share.
#[derive(Debug)]
pub(crate) struct Document<'a> {
    pub(crate) page: &'a Page,
    html: Html,
    pub(crate) base: Url,
    pub(crate) budget: Budget,
    omissions: RefCell<Vec<Omission>>,
}

/// The values that one lenient field has left out.
#[derive(Debug)]
pub(crate) struct Omission {
    field: String,
    pub(crate) count: usize,
    pub(crate) first: FieldError,
}

impl<'a> Document<'a> {
    /// Parses as much of the page as `parser` asks for, to be read by that many sources.
    pub(crate) fn new(
        page: &'a Page,
        parser: &PartialParser,
        sources: usize,
    ) -> Result<Self, HtmlError> {
        let html = parser.document(page)?;
        let base = page.base_url(&html);
        let budget = Budget::new(page.bytes().len(), sources);
        Ok(Self { page, html, base, budget, omissions: RefCell::default() })
    }

    pub(crate) fn scope(&self) -> Scope<'_> {
        Scope::new(Place::Page(self.html.root_element()), self)
    }

    pub(crate) fn omit(&self, field: &str, error: FieldError) {
        let mut omissions = self.omissions.borrow_mut();
        match omissions.iter_mut().find(|omission| omission.field == field) {
            Some(omission) => omission.count += 1,
            None => omissions.push(Omission { field: field.to_owned(), count: 1, first: error }),
        }
    }

    /// What was left out since the last call.
    pub(crate) fn take_omissions(&self) -> Vec<Omission> {
        self.omissions.take()
    }
}

/// A place in a page, and its structured data once a field has asked for it.
#[derive(Debug)]
pub struct Scope<'a> {
    pub(crate) place: Place<'a>,
    pub(crate) document: &'a Document<'a>,
    json_ld: OnceCell<SchemaGraph>,
    microdata: OnceCell<Result<SchemaGraph, HtmlError>>,
    json_body: OnceCell<Result<Option<Value>, Problem>>,
    /// The JSON documents of each script, in the page's order.
    scripts: OnceCell<Vec<OnceCell<Vec<Value>>>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Place<'a> {
    /// The root of the document that holds the parts in use.
    Page(ElementRef<'a>),
    Element(ElementRef<'a>),
    Item(SchemaValue<'a>),
    Json(&'a Value),
}

impl<'a> Scope<'a> {
    fn new(place: Place<'a>, document: &'a Document<'a>) -> Self {
        Self {
            place,
            document,
            json_ld: OnceCell::new(),
            microdata: OnceCell::new(),
            json_body: OnceCell::new(),
            scripts: OnceCell::new(),
        }
    }

    /// The scope of a match in which that many fields are to be read.
    pub(crate) fn enter(&self, place: Place<'a>, fields: usize) -> Result<Self, Problem> {
        let size = match place {
            Place::Page(element) | Place::Element(element) => {
                let text_size =
                    |node: &scraped_fetch::scraper::Node| node.as_text().map(|text| text.len());
                element.descendants().map(|node| text_size(node.value()).unwrap_or(1)).sum()
            }
            Place::Json(value) => json_size(value),
            Place::Item(_) => 0,
        };
        self.document.budget.spend(size + fields * VALUE_COST)?;
        Ok(Self::new(place, self.document))
    }

    /// The element that selectors start at. A schema.org item and a JSON value have none.
    pub(crate) fn element(&self) -> Option<ElementRef<'a>> {
        match self.place {
            Place::Page(element) | Place::Element(element) => Some(element),
            Place::Item(_) | Place::Json(_) => None,
        }
    }

    pub(crate) fn json_ld(&self) -> &SchemaGraph {
        let read = |element| SchemaGraph::from_json_ld_in(element, &self.document.base);
        self.json_ld.get_or_init(|| self.element().map(read).unwrap_or_default())
    }

    pub(crate) fn microdata(&self) -> Result<&SchemaGraph, HtmlError> {
        let Document { page, base, .. } = self.document;
        let graph = self.microdata.get_or_init(|| match self.place {
            Place::Page(_) => Ok(SchemaGraph::from_microdata(&page.microdata()?)),
            Place::Element(element) => SchemaGraph::from_microdata_in(element, base),
            Place::Item(_) | Place::Json(_) => Ok(SchemaGraph::default()),
        });
        graph.as_ref().map_err(HtmlError::clone)
    }

    /// The value that `$` stands for, if there is just one: the parent's match, or a JSON body.
    pub(crate) fn json_root(&self) -> Result<Option<&Value>, Problem> {
        match self.place {
            Place::Json(value) => Ok(Some(value)),
            Place::Page(_) => match self.json_body.get_or_init(|| json_body(self.document.page)) {
                Ok(body) => Ok(body.as_ref()),
                Err(problem) => Err(problem.clone()),
            },
            Place::Element(_) | Place::Item(_) => Ok(None),
        }
    }

    /// Each script that the selector matches, with its JSON documents. They are read on demand.
    pub(crate) fn scripts<'s>(
        &'s self,
        selector: Option<&'s Selector>,
    ) -> impl Iterator<Item = (ElementRef<'s>, &'s [Value])> {
        let all = || {
            let itself = self.element().filter(|element| element.value().name() == "script");
            let inside = self.element().into_iter().flat_map(|root| root.all(css!("script")));
            itself.into_iter().chain(inside)
        };
        let cells = self.scripts.get_or_init(|| all().map(|_| OnceCell::new()).collect());
        let wanted = all()
            .zip(cells)
            .filter(move |(script, _)| selector.is_none_or(|selector| selector.matches(script)));
        wanted.map(|(script, cell)| {
            let read = || script::documents(&script.text().collect::<String>());
            (script, cell.get_or_init(read).as_slice())
        })
    }
}

/// The body, if it is JSON. One that only claims to be is an error.
fn json_body(page: &Page) -> Result<Option<Value>, Problem> {
    let body = page.html().trim_start_matches('\u{feff}').trim_start();
    if !body.starts_with(['{', '[']) {
        return Ok(None);
    }
    let is_html = page.header("content-type").is_some_and(|kind| kind.contains("html"));
    match serde_json::from_str(body) {
        Ok(value) => Ok(Some(value)),
        Err(_) if is_html => Ok(None),
        Err(cause) => Err(Problem::Page(format!("the body is not valid JSON: {cause}"))),
    }
}

fn json_size(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(json_size).sum::<usize>(),
        Value::Object(members) => 1 + members.values().map(json_size).sum::<usize>(),
        Value::String(text) => 1 + text.len(),
        _ => 1,
    }
}
