//! One source of a field, and what it matches.

use std::fmt;

use scraped_fetch::scraper::{ElementRef, Selector};
use scraped_fetch::{PartialParser, SchemaGraph, SchemaValue, Select, css, line_of, one_line};

use crate::error::Problem;
use crate::scope::{Place, Scope};

/// A `css`, `schema` or `meta` attribute.
#[derive(Debug)]
pub struct Source {
    /// The selector, path or name as written.
    text: &'static str,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Css(Selector, Content),
    Schema,
    Meta,
}

/// What is read from an element.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Content {
    Text,
    Attribute(&'static str),
    Html,
}

/// How many values a field holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Count {
    One,
    Many,
}

/// How a field uses what a source matches.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub(crate) is_list: bool,
    /// Whether a `HowToSection` or `ItemList` is wanted itself, and not its members.
    pub(crate) whole_lists: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Match<'a> {
    Element(ElementRef<'a>, Content),
    Value(SchemaValue<'a>),
}

pub(crate) type Matches<'a> = Box<dyn Iterator<Item = Match<'a>> + 'a>;

impl Source {
    /// The text of the elements that match.
    pub fn css(selector: &'static str) -> Self {
        Self::elements(selector, Content::Text)
    }

    /// An attribute of the elements that match.
    pub fn attr(selector: &'static str, name: &'static str) -> Self {
        Self::elements(selector, Content::Attribute(name))
    }

    /// The inner HTML of the elements that match.
    pub fn html(selector: &'static str) -> Self {
        Self::elements(selector, Content::Html)
    }

    fn elements(text: &'static str, content: Content) -> Self {
        let selector = Selector::parse(text).expect("the derive checked the selector");
        Self { text, kind: Kind::Css(selector, content) }
    }

    /// A schema.org type and path.
    pub fn schema(path: &'static str) -> Self {
        Self { text: path, kind: Kind::Schema }
    }

    /// The content of the `<meta>` tags with this name.
    pub fn meta(name: &'static str) -> Self {
        Self { text: name, kind: Kind::Meta }
    }

    /// The selector for the elements that this source reads.
    pub(crate) fn selector(&self) -> &'static str {
        match self.kind {
            Kind::Css(..) => self.text,
            Kind::Schema => PartialParser::JSON_LD,
            Kind::Meta => "meta",
        }
    }

    pub(crate) fn schema_path(&self) -> Option<&'static str> {
        matches!(self.kind, Kind::Schema).then_some(self.text)
    }

    pub(crate) fn matches<'a>(
        &'a self,
        scope: &'a Scope<'a>,
        wanted: Wanted,
    ) -> Result<Matches<'a>, Problem> {
        let elements = scope.element().into_iter();
        Ok(match &self.kind {
            Kind::Css(selector, content) => {
                // `select` passes over the element that it starts at.
                let itself = elements.clone().filter(|element| match scope.place {
                    Place::Page(..) => selector.matches(element),
                    _ => self.text.trim() == ":scope",
                });
                let inside = elements.flat_map(|element| element.select(selector));
                Box::new(itself.chain(inside).map(|element| Match::Element(element, *content)))
            }
            Kind::Meta => {
                let tags = elements.flat_map(|element| element.all(css!("meta")));
                let named = tags.filter(|meta| has_name(*meta, self.text));
                Box::new(named.map(|meta| Match::Element(meta, Content::Attribute("content"))))
            }
            Kind::Schema => {
                let values = self.schema_values(scope, wanted.is_list)?;
                let values = if wanted.whole_lists { values } else { SchemaValue::flatten(values) };
                Box::new(values.into_iter().map(Match::Value))
            }
        })
    }

    fn schema_values<'a>(
        &self,
        scope: &'a Scope<'a>,
        is_list: bool,
    ) -> Result<Vec<SchemaValue<'a>>, Problem> {
        let path = self.text;
        match scope.place {
            Place::Item(item) if is_list => return Ok(item.select_all(path)),
            Place::Item(item) => return Ok(item.select(path)),
            Place::Page(..) if path.starts_with(|c: char| c.is_lowercase() || c == '@') => {
                let problem =
                    "must start with a type, as in `Recipe.name`, outside a nested struct";
                return Err(Problem::Other(format!("{self} {problem}")));
            }
            _ => {}
        }
        let select = if is_list { SchemaGraph::select_all } else { SchemaGraph::select };
        let values = select(scope.json_ld(), path);
        let is_filled = |value: &SchemaValue<'_>| {
            value.property_names().next().is_some() || value.text().is_some()
        };
        if values.iter().any(is_filled) {
            return Ok(values);
        }
        let from_microdata = select(scope.microdata().map_err(Problem::Html)?, path);
        Ok(if from_microdata.is_empty() { values } else { from_microdata })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.text;
        match self.kind {
            Kind::Css(_, Content::Text) => write!(f, "css `{text}`"),
            Kind::Css(_, Content::Attribute(name)) => write!(f, "css `{text}` attr `{name}`"),
            Kind::Css(_, Content::Html) => write!(f, "css `{text}` html"),
            Kind::Schema => write!(f, "schema `{text}`"),
            Kind::Meta => write!(f, "meta `{text}`"),
        }
    }
}

fn attribute<'a>(element: ElementRef<'a>, name: &str) -> Option<&'a str> {
    element.value().attrs().find_map(|(key, value)| key.eq_ignore_ascii_case(name).then_some(value))
}

fn has_name(meta: ElementRef<'_>, name: &str) -> bool {
    let mut names = ["name", "property", "itemprop"].iter().filter_map(|key| attribute(meta, key));
    names.any(|found| found.trim().eq_ignore_ascii_case(name))
}

impl<'a> Match<'a> {
    /// The text, or `None` if it is blank.
    pub(crate) fn text(self) -> Option<String> {
        match self {
            Self::Element(element, Content::Text) => line_of(element),
            Self::Element(element, Content::Attribute(name)) => one_line(attribute(element, name)?),
            Self::Element(element, Content::Html) => {
                Some(element.inner_html().trim().to_owned()).filter(|html| !html.is_empty())
            }
            Self::Value(value) => value.text(),
        }
    }

    /// The text for a field that wants a URL.
    pub(crate) fn url(self) -> Option<String> {
        match self {
            Self::Element(..) => self.text(),
            Self::Value(value) => value.url(),
        }
    }

    pub(crate) fn is_attribute(self) -> bool {
        matches!(self, Self::Element(_, Content::Attribute(_)))
    }

    /// Where a nested struct is read.
    pub(crate) fn place(self) -> Place<'a> {
        match self {
            Self::Element(element, _) => Place::Element(element),
            Self::Value(value) => Place::Item(value),
        }
    }
}
