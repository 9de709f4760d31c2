//! The fields of a record and where each is read from, as the derive and a model file both give it.

use std::sync::OnceLock;

use regex::Regex;
use scraped_fetch::{HtmlError, Page, PartialParser};
use serde_json::Value;

use crate::convert::Text;
use crate::error::FieldError;
use crate::scope::{Document, Scope};
use crate::source::{Pattern, Source, Wanted};

/// The fields of one record, or of one nested field.
#[derive(Debug, Clone)]
pub struct Plan {
    fields: Vec<Field>,
    parser: OnceLock<PartialParser>,
}

/// Where one field is read from, and how.
#[derive(Debug, Clone)]
pub struct Field {
    pub(crate) name: String,
    /// Its name in a record, which serde may have changed.
    pub(crate) key: String,
    pub(crate) shape: Shape,
    pub(crate) sources: Vec<Source>,
    /// Reads its values as JSON. A derived struct has its typed reader in its own code.
    pub(crate) reader: Reader<Value>,
    pub(crate) nested: Option<Plan>,
    pub(crate) regex: Option<Pattern>,
    /// Texts, each with the text that is read in its place.
    pub(crate) map: Vec<(String, String)>,
    pub(crate) default: Option<String>,
    pub(crate) format: Option<String>,
    pub(crate) currency: Option<String>,
    pub(crate) is_lenient: bool,
    /// The model that its values are inputs of.
    pub(crate) follow: Option<String>,
}

/// How many values a field holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// One.
    Required,
    /// One or none.
    Optional,
    /// Any number.
    List,
    /// Any number, with null in place of an empty list.
    OptionalList,
}

/// Converts a text. `None` is a text that stands for no value.
pub(crate) type Convert<T> = fn(Text<'_>) -> Result<Option<T>, String>;

/// How a match becomes a `T`.
#[derive(Debug, Clone, Copy)]
pub enum Reader<T> {
    /// From its text.
    Text(Convert<T>),
    /// From the URL that it stands for.
    Url(Convert<T>),
    /// From the amount that it stands for.
    Money(Convert<T>),
    /// As a struct, from what is inside it.
    Struct(fn(&Plan, &Scope<'_>) -> Result<T, FieldError>),
}

impl Plan {
    /// The plan for these fields.
    pub fn new(fields: Vec<Field>) -> Self {
        Self { fields, parser: OnceLock::new() }
    }

    /// The fields, in order.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// As much of the page as the fields need.
    pub(crate) fn document<'a>(&self, page: &'a Page) -> Result<Document<'a>, HtmlError> {
        let parser = self.parser.get_or_init(|| {
            let nested = self.nested().flat_map(Self::all_sources).map(Source::selector);
            PartialParser::new(self.sources().map(Source::selector), nested)
        });
        Document::new(page, parser, self.all_sources().len())
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = &Source> {
        self.fields.iter().flat_map(|field| &field.sources)
    }

    fn nested(&self) -> impl Iterator<Item = &Self> {
        self.fields.iter().filter_map(|field| field.nested.as_ref())
    }

    fn all_sources(&self) -> Vec<&Source> {
        self.sources().chain(self.nested().flat_map(Self::all_sources)).collect()
    }

    /// The path of each field that has `follow`, and the model that it names.
    pub(crate) fn links(&self) -> Vec<(String, &str)> {
        let mut links = Vec::new();
        for field in &self.fields {
            let name = &field.key;
            links.extend(field.follow.as_deref().map(|model| (name.clone(), model)));
            let inner = field.nested.iter().flat_map(Self::links);
            links.extend(inner.map(|(path, model)| (format!("{name}.{path}"), model)));
        }
        links
    }

    fn reads_list_members(&self) -> bool {
        self.sources().filter_map(Source::schema_path).any(|path| path.contains("itemListElement"))
    }
}

impl Field {
    /// A field that tries these sources in order.
    pub fn new(name: &str, shape: Shape, sources: Vec<Source>, reader: Reader<Value>) -> Self {
        Self {
            name: name.to_owned(),
            key: name.to_owned(),
            shape,
            sources,
            reader,
            nested: None,
            regex: None,
            map: Vec::new(),
            default: None,
            format: None,
            currency: None,
            is_lenient: false,
            follow: None,
        }
    }

    /// Sets its name in a record.
    #[must_use]
    pub fn with_key(self, key: &str) -> Self {
        Self { key: key.to_owned(), ..self }
    }

    /// Sets the fields that are read inside each match, if there are any.
    #[must_use]
    pub fn with_nested(self, nested: Option<Plan>) -> Self {
        Self { nested, ..self }
    }

    /// Narrows each text to what the regex matches.
    #[must_use]
    pub fn with_regex(self, pattern: &str) -> Self {
        Self { regex: Some(Regex::new(pattern)), ..self }
    }

    /// Adds an entry to its `map`.
    #[must_use]
    pub fn with_mapping(mut self, text: &str, value: &str) -> Self {
        self.map.push((text.to_owned(), value.to_owned()));
        self
    }

    /// Sets the text that is read when no source gives a value.
    #[must_use]
    pub fn with_default(self, text: &str) -> Self {
        Self { default: Some(text.to_owned()), ..self }
    }

    /// Sets the form of its dates.
    #[must_use]
    pub fn with_format(self, format: &str) -> Self {
        Self { format: Some(format.to_owned()), ..self }
    }

    /// Sets the currency of prices that name none.
    #[must_use]
    pub fn with_currency(self, code: &str) -> Self {
        Self { currency: Some(code.to_owned()), ..self }
    }

    /// Sets whether a value that cannot be read is left out.
    #[must_use]
    pub fn with_lenient(self, is_lenient: bool) -> Self {
        Self { is_lenient, ..self }
    }

    /// Sets the model that its values are inputs of.
    #[must_use]
    pub fn with_follow(self, model: &str) -> Self {
        Self { follow: Some(model.to_owned()), ..self }
    }

    pub(crate) fn is_list(&self) -> bool {
        matches!(self.shape, Shape::List | Shape::OptionalList)
    }

    pub(crate) fn wanted(&self) -> Wanted {
        Wanted {
            is_list: self.is_list(),
            is_nested: self.nested.is_some(),
            whole_lists: self.nested.as_ref().is_some_and(Plan::reads_list_members),
        }
    }
}
