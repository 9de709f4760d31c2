//! From a field's sources to its value.

use std::sync::OnceLock;

use regex::Regex;
use scraped_fetch::{PartialParser, Url};

use crate::error::{FieldError, Problem, excerpt};
use crate::scope::Scope;
use crate::source::{Count, Match, Source, Wanted};

/// Types whose text is their name or the like, so that one without it is blank.
const TEXT_TYPES: [&str; 5] =
    ["Person", "Organization", "ImageObject", "HowToStep", "HowToSection"];

/// The fields of one struct.
#[derive(Debug)]
pub struct Plan {
    fields: Vec<Field>,
    parser: OnceLock<PartialParser>,
}

/// Where one field is read from.
#[derive(Debug)]
pub struct Field {
    name: &'static str,
    sources: Vec<Source>,
    /// The derive checks its syntax, but not its size.
    regex: Option<Result<Regex, regex::Error>>,
    nested: Option<&'static Plan>,
}

/// How a match becomes a `T`.
#[derive(Debug)]
pub enum Reader<T> {
    /// From its text. `None` is a text that stands for no value.
    Text(fn(&str) -> Result<Option<T>, String>),
    /// From its URL, resolved against the page.
    Url(fn(Url) -> T),
    /// As a struct, from what is inside it.
    Struct {
        /// The struct's fields.
        plan: fn() -> &'static Plan,
        /// Reads them.
        read: fn(&[Field], &Scope<'_>) -> Result<T, FieldError>,
    },
}

impl Plan {
    /// The plan for these fields.
    pub fn new(fields: Vec<Field>) -> Self {
        Self { fields, parser: OnceLock::new() }
    }

    pub(crate) fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(crate) fn parser(&self) -> &PartialParser {
        self.parser.get_or_init(|| {
            let mut nested = Vec::new();
            self.add_nested_selectors(&mut nested);
            PartialParser::new(self.sources().map(Source::selector), nested)
        })
    }

    fn sources(&self) -> impl Iterator<Item = &Source> {
        self.fields.iter().flat_map(|field| &field.sources)
    }

    fn add_nested_selectors(&self, selectors: &mut Vec<&'static str>) {
        for plan in self.fields.iter().filter_map(|field| field.nested) {
            selectors.extend(plan.sources().map(Source::selector));
            plan.add_nested_selectors(selectors);
        }
    }

    fn reads_list_members(&self) -> bool {
        self.sources().filter_map(Source::schema_path).any(|path| path.contains("itemListElement"))
    }
}

impl Field {
    /// A field that tries these sources in order.
    pub fn new(name: &'static str, sources: Vec<Source>) -> Self {
        Self { name, sources, regex: None, nested: None }
    }

    /// Narrows each text to what the regex matches.
    #[must_use]
    pub fn with_regex(self, pattern: &str) -> Self {
        Self { regex: Some(Regex::new(pattern)), ..self }
    }

    /// Notes the fields of the nested struct that the reader reads, if it reads one.
    #[must_use]
    pub fn with_nested<T>(self, reader: &Reader<T>) -> Self {
        match reader {
            Reader::Struct { plan, .. } => Self { nested: Some(plan()), ..self },
            Reader::Text(_) | Reader::Url(_) => self,
        }
    }

    /// The first value, which must exist.
    ///
    /// # Errors
    ///
    /// Fails if there is no value, or it cannot be converted.
    pub fn required<T>(&self, scope: &Scope<'_>, reader: &Reader<T>) -> Result<T, FieldError> {
        self.optional(scope, reader)?.ok_or_else(|| {
            let tried = self.sources.iter().map(|source| self.describe_miss(source, scope));
            FieldError::from(Problem::Missing { tried: tried.collect() }).inside(self.name, None)
        })
    }

    /// The first value.
    ///
    /// # Errors
    ///
    /// Fails if the value cannot be converted.
    pub fn optional<T>(
        &self,
        scope: &Scope<'_>,
        reader: &Reader<T>,
    ) -> Result<Option<T>, FieldError> {
        Ok(self.read(scope, reader, Count::One)?.pop())
    }

    /// All values of the first source that has any.
    ///
    /// # Errors
    ///
    /// Fails if a value cannot be converted.
    pub fn list<T>(&self, scope: &Scope<'_>, reader: &Reader<T>) -> Result<Vec<T>, FieldError> {
        self.read(scope, reader, Count::Many)
    }

    /// The same, or `None` in place of an empty list.
    ///
    /// # Errors
    ///
    /// Fails if a value cannot be converted.
    pub fn optional_list<T>(
        &self,
        scope: &Scope<'_>,
        reader: &Reader<T>,
    ) -> Result<Option<Vec<T>>, FieldError> {
        Ok(Some(self.list(scope, reader)?).filter(|values| !values.is_empty()))
    }

    fn read<T>(
        &self,
        scope: &Scope<'_>,
        reader: &Reader<T>,
        count: Count,
    ) -> Result<Vec<T>, FieldError> {
        let is_list = count == Count::Many;
        let mut values = Vec::new();
        for source in &self.sources {
            let matches = source
                .matches(scope, self.wanted(count))
                .map_err(|problem| FieldError::from(problem).inside(self.name, None))?;
            for found in matches {
                Reading { field: self, source, base: scope.base, is_list }
                    .add(found, reader, &mut values)
                    .map_err(|error| error.inside(self.name, is_list.then_some(values.len())))?;
                if !is_list && !values.is_empty() {
                    break;
                }
            }
            if !values.is_empty() {
                break;
            }
        }
        Ok(values)
    }

    fn wanted(&self, count: Count) -> Wanted {
        Wanted {
            is_list: count == Count::Many,
            whole_lists: self.nested.is_some_and(Plan::reads_list_members),
        }
    }

    /// Says why a source gave no value.
    fn describe_miss(&self, source: &Source, scope: &Scope<'_>) -> String {
        let matches = source.matches(scope, self.wanted(Count::One));
        let matches: Vec<_> = matches.into_iter().flatten().collect();
        let text = matches.iter().find_map(|found| found.text());
        let reason = match (text, &self.regex) {
            _ if matches.is_empty() => "no match".to_owned(),
            (Some(text), Some(Ok(regex))) => {
                format!("regex `{regex}` does not match {:?}", excerpt(&text))
            }
            _ => "matched, but has no value".to_owned(),
        };
        format!("{source} ({reason})")
    }
}

/// The reading of one source's matches.
struct Reading<'a> {
    field: &'a Field,
    source: &'a Source,
    base: &'a Url,
    is_list: bool,
}

impl Reading<'_> {
    fn add<T>(
        &self,
        found: Match<'_>,
        reader: &Reader<T>,
        values: &mut Vec<T>,
    ) -> Result<(), FieldError> {
        let invalid = |text: &str, cause| Problem::invalid(self.source, text, cause);
        match reader {
            Reader::Struct { plan, read } => {
                values.push(read(plan().fields(), &Scope::new(found.place(), self.base))?);
            }
            Reader::Text(parse) => {
                for text in self.narrow(self.text(found)?)? {
                    values.extend(parse(&text).map_err(|cause| invalid(&text, cause))?);
                }
            }
            Reader::Url(wrap) => {
                for text in self.narrow(found.url())? {
                    let url = resolve(&text, self.base, found.is_attribute());
                    values.push(wrap(url.map_err(|cause| invalid(&text, cause))?));
                }
            }
        }
        Ok(())
    }

    /// An item that has properties but no text of its own is present, and must not pass for absent.
    fn text(&self, found: Match<'_>) -> Result<Option<String>, Problem> {
        let text = found.text();
        let (Match::Value(item), None) = (found, &text) else { return Ok(text) };
        let names: Vec<_> =
            item.property_names().filter(|property| !["text", "name"].contains(property)).collect();
        if names.is_empty() || item.types().iter().any(|kind| TEXT_TYPES.contains(&kind.as_str())) {
            return Ok(None);
        }
        Err(Problem::Other(format!(
            "{} is an item with no text of its own; add one of its properties to the path: {}",
            self.source,
            names.join(", ")
        )))
    }

    /// The parts of a text that the regex keeps: each match for a list, and otherwise the first.
    fn narrow(&self, text: Option<String>) -> Result<Vec<String>, Problem> {
        let regex = match &self.field.regex {
            None => return Ok(text.into_iter().collect()),
            Some(regex) => regex.as_ref().map_err(|error| Problem::Other(error.to_string()))?,
        };
        let text = text.unwrap_or_default();
        let parts = regex.captures_iter(&text).filter_map(|groups| {
            let part = groups.iter().skip(usize::from(groups.len() > 1)).flatten().next()?;
            Some(part.as_str().trim().to_owned()).filter(|part| !part.is_empty())
        });
        Ok(parts.take(if self.is_list { usize::MAX } else { 1 }).collect())
    }
}

fn resolve(text: &str, base: &Url, is_attribute: bool) -> Result<Url, String> {
    // Any text is a valid relative URL, so a name would pass for one.
    let looks_like_url =
        text.contains('/') || (text.contains(['.', '?', ':']) && !text.contains(' '));
    if !is_attribute && !looks_like_url {
        return Err("expected a URL; `attr = \"href\"` reads that of a link".to_owned());
    }
    base.join(text).map_err(|cause| format!("expected a URL: {cause}"))
}
