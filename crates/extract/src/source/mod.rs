//! One source of a field, and what it matches.

mod found;
mod label;

use std::fmt;

use regex::Regex;
use scraped_fetch::scraper::Selector;
use scraped_fetch::{PartialParser, SchemaGraph, SchemaValue, Select, css};
use serde_json::Value;
use serde_json_path::JsonPath;

use self::found::has_name;
pub(crate) use self::found::{Content, Match};
use crate::error::Problem;
use crate::scope::{Place, Scope};

const CHECKED: &str = "the derive or the loader checked it";

/// A `css`, `schema`, `meta`, `label` or `json` key, with the keys that go with it.
///
/// Its constructors panic on a string that `scraped-syntax` refuses.
#[derive(Debug, Clone)]
pub struct Source {
    /// The selector, path or name as written.
    text: String,
    kind: Kind,
    /// It takes the place of the field's.
    pub(crate) regex: Option<Pattern>,
}

/// A compiled regex. The derive checks its syntax, but not its size.
pub(crate) type Pattern = Result<Regex, regex::Error>;

#[derive(Debug, Clone)]
enum Kind {
    Css(Selector),
    Attribute(Selector, String),
    Html(Selector),
    Schema,
    Meta,
    /// The label without what does not count.
    Label(String),
    Json {
        path: JsonPath,
        is_singular: bool,
        script: Option<(String, Selector)>,
    },
}

/// How a field uses what a source matches.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted {
    pub(crate) is_list: bool,
    pub(crate) is_nested: bool,
    /// Whether a `HowToSection` or `ItemList` is wanted itself, and not its members.
    pub(crate) whole_lists: bool,
}

pub(crate) type Matches<'a> = Box<dyn Iterator<Item = Match<'a>> + 'a>;

impl Source {
    fn new(text: &str, kind: Kind) -> Self {
        Self { text: text.to_owned(), kind, regex: None }
    }

    /// The text of the elements that match.
    pub fn css(selector: &str) -> Self {
        Self::new(selector, Kind::Css(parse_selector(selector)))
    }

    /// An attribute of the elements that match.
    pub fn attr(selector: &str, name: &str) -> Self {
        Self::new(selector, Kind::Attribute(parse_selector(selector), name.to_owned()))
    }

    /// The inner HTML of the elements that match.
    pub fn html(selector: &str) -> Self {
        Self::new(selector, Kind::Html(parse_selector(selector)))
    }

    /// A schema.org type and path.
    pub fn schema(path: &str) -> Self {
        Self::new(path, Kind::Schema)
    }

    /// The content of the `<meta>` tags with this name.
    pub fn meta(name: &str) -> Self {
        Self::new(name, Kind::Meta)
    }

    /// The value beside this label.
    pub fn label(label: &str) -> Self {
        Self::new(label, Kind::Label(scraped_syntax::label_key(label)))
    }

    /// A path in a JSON body, or else in the scripts that `script` matches.
    pub fn json(text: &str, script: Option<&str>) -> Self {
        let path = JsonPath::parse(text).expect(CHECKED);
        let is_singular = scraped_syntax::is_singular_path(text);
        let script = script.map(|script| (script.to_owned(), parse_selector(script)));
        Self::new(text, Kind::Json { path, is_singular, script })
    }

    /// Narrows each text to what the regex matches.
    #[must_use]
    pub fn with_regex(self, pattern: &str) -> Self {
        Self { regex: Some(Regex::new(pattern)), ..self }
    }

    /// The selector for the elements that this source reads.
    pub(crate) fn selector(&self) -> &str {
        match &self.kind {
            Kind::Css(_) | Kind::Attribute(..) | Kind::Html(_) => &self.text,
            Kind::Schema => PartialParser::JSON_LD,
            Kind::Meta => "meta",
            Kind::Label(_) => "*",
            Kind::Json { script: Some((script, _)), .. } => script,
            Kind::Json { script: None, .. } => "script",
        }
    }

    pub(crate) fn schema_path(&self) -> Option<&str> {
        matches!(self.kind, Kind::Schema).then_some(&self.text)
    }

    pub(crate) fn is_json(&self) -> bool {
        matches!(self.kind, Kind::Json { .. })
    }

    pub(crate) fn matches<'a>(
        &'a self,
        scope: &'a Scope<'a>,
        wanted: Wanted,
    ) -> Result<Matches<'a>, Problem> {
        let elements = scope.element().into_iter();
        Ok(match &self.kind {
            Kind::Css(selector) => self.select(scope, selector, Content::Text),
            Kind::Attribute(selector, name) => {
                self.select(scope, selector, Content::Attribute(name))
            }
            Kind::Html(selector) => self.select(scope, selector, Content::Html),
            Kind::Meta => {
                let tags = elements.flat_map(|element| element.all(css!("meta")));
                let named = tags.filter(|meta| has_name(*meta, &self.text));
                Box::new(named.map(|meta| Match::Element(meta, Content::Attribute("content"))))
            }
            Kind::Schema => {
                let values = self.schema_values(scope, wanted.is_list)?;
                let values = if wanted.whole_lists { values } else { SchemaValue::flatten(values) };
                scope.document.budget.spend(values.len())?;
                Box::new(values.into_iter().map(Match::Item))
            }
            Kind::Label(key) => {
                Box::new(elements.flat_map(move |root| label::values(root, key, wanted.is_list)))
            }
            Kind::Json { path, is_singular, script } => {
                let documents = json_documents(scope, script.as_ref().map(|(_, script)| script))?;
                let values = documents.flat_map(|document| path.query(document).all());
                // In `$.rows[*]` with nested fields, an array is itself a row.
                let opens_arrays = wanted.is_list && (*is_singular || !wanted.is_nested);
                let members = move |value: &'a Value| match value {
                    Value::Array(items) if opens_arrays => items.as_slice(),
                    _ => std::slice::from_ref(value),
                };
                Box::new(values.flat_map(members).map(Match::Json))
            }
        })
    }

    fn select<'a>(
        &'a self,
        scope: &'a Scope<'a>,
        selector: &'a Selector,
        content: Content<'a>,
    ) -> Matches<'a> {
        // `select` passes over the element that it starts at.
        let itself = scope.element().filter(|element| match scope.place {
            Place::Page(_) => selector.matches(element),
            _ => self.text.trim() == ":scope",
        });
        let inside = scope.element().into_iter().flat_map(|element| element.select(selector));
        let elements = itself.into_iter().chain(inside);
        Box::new(elements.map(move |element| Match::Element(element, content)))
    }

    fn schema_values<'a>(
        &self,
        scope: &'a Scope<'a>,
        is_list: bool,
    ) -> Result<Vec<SchemaValue<'a>>, Problem> {
        let path = self.text.as_str();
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
        let text = &self.text;
        match &self.kind {
            Kind::Css(_) => write!(f, "css `{text}`"),
            Kind::Attribute(_, name) => write!(f, "css `{text}` attr `{name}`"),
            Kind::Html(_) => write!(f, "css `{text}` html"),
            Kind::Schema => write!(f, "schema `{text}`"),
            Kind::Meta => write!(f, "meta `{text}`"),
            Kind::Label(_) => write!(f, "label `{text}`"),
            Kind::Json { script: None, .. } => write!(f, "json `{text}`"),
            Kind::Json { script: Some((script, _)), .. } => {
                write!(f, "json `{text}` script `{script}`")
            }
        }
    }
}

pub(crate) fn parse_selector(text: &str) -> Selector {
    Selector::parse(text).expect(CHECKED)
}

fn json_documents<'a>(
    scope: &'a Scope<'a>,
    script: Option<&'a Selector>,
) -> Result<Box<dyn Iterator<Item = &'a Value> + 'a>, Problem> {
    Ok(match scope.json_root()? {
        Some(root) => Box::new(std::iter::once(root)),
        None => Box::new(scope.scripts(script).flat_map(|(_, documents)| documents)),
    })
}
