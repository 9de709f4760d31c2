//! The engine: from a field's sources to its value.

use scraped_model::{Page, ParseError, Url};
use scraped_util::redact;
use serde_json::{Map, Value};

use crate::convert::Text;
use crate::error::{FieldError, Problem, excerpt};
use crate::plan::{Convert, Field, Plan, Reader, Shape};
use crate::scope::{Scope, VALUE_COST};
use crate::source::{Match, Pattern, Source};

/// Reads a page by a plan, and warns of what its lenient fields left out.
pub(crate) fn read_page<T>(
    plan: &Plan,
    page: &Page,
    read: fn(&Plan, &Scope<'_>) -> Result<T, FieldError>,
) -> Result<T, ParseError> {
    let document = plan.document(page)?;
    let record = read(plan, &document.scope())?;
    for omission in document.take_omissions() {
        let url = redact::url(page.url());
        let count = omission.count;
        tracing::warn!("{url}: left out {count} that cannot be read, first: {}", omission.first);
    }
    Ok(record)
}

/// Reads the fields of a plan as a JSON object.
pub(crate) fn read_object(plan: &Plan, scope: &Scope<'_>) -> Result<Value, FieldError> {
    let mut object = Map::with_capacity(plan.fields().len());
    for field in plan.fields() {
        object.insert(field.key.clone(), read_json(field, scope)?);
    }
    Ok(Value::Object(object))
}

pub(crate) fn read_json(field: &Field, scope: &Scope<'_>) -> Result<Value, FieldError> {
    let reading = Reading::new(field, scope, &field.reader);
    match field.shape {
        Shape::Required => reading.required(),
        Shape::Optional => reading.optional().map(Value::from),
        Shape::List => reading.list().map(Value::from),
        Shape::OptionalList => reading.optional_list().map(Value::from),
    }
}

/// Reads a `default`, or a value of `map`. Neither is in the page's `format`.
pub(crate) fn read_constant<T>(
    field: &Field,
    reader: &Reader<T>,
    text: &str,
    base: &Url,
) -> Result<Option<T>, String> {
    match *reader {
        Reader::Text(convert) | Reader::Url(convert) | Reader::Money(convert) => {
            let currency = field.currency.as_deref();
            convert(Text { is_data: true, currency, ..Text::new(text, base) })
        }
        Reader::Struct(_) => Ok(None),
    }
}

/// The reading of one field in one scope.
#[derive(Debug)]
pub struct Reading<'a, T> {
    field: &'a Field,
    scope: &'a Scope<'a>,
    reader: &'a Reader<T>,
}

/// What one match gives: a result for each value in it.
type Results<T> = Vec<Result<T, FieldError>>;

impl<'a, T> Reading<'a, T> {
    /// Nothing is read yet.
    pub fn new(field: &'a Field, scope: &'a Scope<'a>, reader: &'a Reader<T>) -> Self {
        Self { field, scope, reader }
    }

    /// The first value, which must exist.
    ///
    /// # Errors
    ///
    /// Fails if there is no value, or it cannot be converted.
    pub fn required(&self) -> Result<T, FieldError> {
        self.optional()?.ok_or_else(|| {
            let describe = |source| format!("{source} ({})", self.why_none(source));
            let tried = self.field.sources.iter().map(describe).collect();
            self.blame(Problem::Missing { tried }.into())
        })
    }

    /// The first value, or else the default.
    ///
    /// # Errors
    ///
    /// Fails if the value cannot be converted.
    pub fn optional(&self) -> Result<Option<T>, FieldError> {
        match (self.list()?.pop(), &self.field.default) {
            (None, Some(default)) => self
                .constant(default)
                .map_err(|cause| self.blame(Problem::invalid(&"`default`", default, cause).into())),
            (value, _) => Ok(value),
        }
    }

    /// All values of the first source that has any. A field that is no list has at most one.
    ///
    /// # Errors
    ///
    /// Fails if a value cannot be converted.
    pub fn list(&self) -> Result<Vec<T>, FieldError> {
        let mut values = Vec::new();
        for source in &self.field.sources {
            self.read_source(source, |result| {
                match result {
                    Ok(value) => values.push(value),
                    Err(error) => self.omit_or_fail(error, values.len())?,
                }
                Ok(())
            })?;
            if !values.is_empty() {
                break;
            }
        }
        Ok(values)
    }

    /// The same, or `None` in place of an empty list.
    ///
    /// # Errors
    ///
    /// Fails if a value cannot be converted.
    pub fn optional_list(&self) -> Result<Option<Vec<T>>, FieldError> {
        Ok(Some(self.list()?).filter(|values| !values.is_empty()))
    }

    fn blame(&self, error: FieldError) -> FieldError {
        error.inside(&self.field.name, None)
    }

    fn omit_or_fail(&self, error: FieldError, position: usize) -> Result<(), FieldError> {
        let Field { name, is_lenient, .. } = self.field;
        let error = error.inside(name, self.field.is_list().then_some(position));
        if !(*is_lenient && error.is_of_one_value()) {
            return Err(error);
        }
        self.scope.document.omit(name, error);
        Ok(())
    }

    /// Hands each result of a source to `take`. A field that is no list stops at the first, even if
    /// that cannot be read: the next match would be some other value.
    pub(crate) fn read_source(
        &self,
        source: &Source,
        mut take: impl FnMut(Result<T, FieldError>) -> Result<(), FieldError>,
    ) -> Result<(), FieldError> {
        let matches = source.matches(self.scope, self.field.wanted());
        for found in matches.map_err(|problem| self.blame(problem.into()))? {
            let results = self.read_match(source, &found);
            for result in results.unwrap_or_else(|problem| vec![Err(problem.into())]) {
                take(result)?;
                if !self.field.is_list() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn read_match(&self, source: &Source, found: &Match<'_>) -> Result<Results<T>, Problem> {
        let mut currency = None;
        let (convert, text) = match *self.reader {
            Reader::Struct(read) => {
                let Some((plan, place)) = self.field.nested.as_ref().zip(found.place()) else {
                    return Ok(Vec::new());
                };
                return Ok(vec![read(plan, &self.scope.enter(place, plan.fields().len())?)]);
            }
            Reader::Text(convert) => (convert, found.text()),
            Reader::Url(convert) => (convert, found.url()),
            Reader::Money(convert) => {
                let price = found.price();
                currency = price.as_ref().and_then(|price| price.currency);
                (convert, price.map(|price| price.text))
            }
        };
        let Some(text) = text else {
            // What has parts but no text of its own is present, and must not pass for absent.
            return match found.advice().filter(|_| !self.is_url_of_item(found)) {
                Some(advice) => Err(Problem::Other(format!("{source} {advice}"))),
                None => Ok(Vec::new()),
            };
        };
        self.scope.document.budget.spend(text.len())?;
        let mut results = Vec::new();
        for part in self.narrow(source, &text)? {
            self.scope.document.budget.spend(VALUE_COST)?;
            let mut text = self.text(part);
            text.is_data = found.is_data();
            text.is_attribute = found.is_attribute();
            text.currency = currency.or(text.currency);
            let invalid = |cause| Problem::invalid(source, part, cause).into();
            results.extend(self.convert(convert, text).map_err(invalid).transpose());
        }
        Ok(results)
    }

    /// An item without a URL, such as an author, simply has none.
    fn is_url_of_item(&self, found: &Match<'_>) -> bool {
        matches!((self.reader, found), (Reader::Url(_), Match::Item(_)))
    }

    fn regex<'s>(&'s self, source: &'s Source) -> Option<&'s Pattern> {
        source.regex.as_ref().or(self.field.regex.as_ref())
    }

    /// The parts of a text that the regex keeps: each match for a list, and otherwise the first.
    fn narrow<'t>(&self, source: &Source, text: &'t str) -> Result<Vec<&'t str>, Problem> {
        let regex = match self.regex(source) {
            None => return Ok(vec![text]),
            Some(regex) => regex.as_ref().map_err(|error| Problem::Page(error.to_string()))?,
        };
        let mut parts = Vec::new();
        for groups in regex.captures_iter(text) {
            let part = groups.iter().skip(usize::from(groups.len() > 1)).flatten().next();
            parts.extend(part.map(|part| part.as_str().trim()).filter(|part| !part.is_empty()));
            if !self.field.is_list() && !parts.is_empty() {
                break;
            }
            self.scope.document.budget.search_again(text.len() - groups.get_match().end())?;
        }
        Ok(parts)
    }

    fn text<'t>(&'t self, text: &'t str) -> Text<'t> {
        Text {
            format: self.field.format.as_deref(),
            currency: self.field.currency.as_deref(),
            ..Text::new(text, &self.scope.document.base)
        }
    }

    fn convert(&self, convert: Convert<T>, text: Text<'_>) -> Result<Option<T>, String> {
        let map = &self.field.map;
        if map.is_empty() {
            return convert(text);
        }
        let lower_case = text.text.to_lowercase();
        let in_any_case = || map.iter().find(|(key, _)| key.to_lowercase() == lower_case);
        match map.iter().find(|(key, _)| key == text.text).or_else(in_any_case) {
            Some((_, value)) => self.constant(value),
            None => {
                let keys: Vec<_> = map.iter().map(|(key, _)| key.as_str()).collect();
                Err(format!("`map` has only {}", excerpt(&keys.join(", "))))
            }
        }
    }

    fn constant(&self, text: &str) -> Result<Option<T>, String> {
        read_constant(self.field, self.reader, text, &self.scope.document.base)
    }

    /// Says why a source gave no value.
    pub(crate) fn why_none(&self, source: &Source) -> String {
        let mut failure = None;
        // A nested field would be read twice at each level.
        if self.field.is_lenient && self.field.nested.is_none() {
            failure = self.read_source(source, |result| result.map(drop)).err();
        }
        if let Some(error) = failure {
            return error.reason();
        }
        let matches = source.matches(self.scope, self.field.wanted());
        let mut matches = matches.into_iter().flatten().peekable();
        if matches.peek().is_none() {
            return "no match".to_owned();
        }
        match (matches.find_map(|found| found.text()), self.regex(source)) {
            (Some(text), Some(Ok(regex))) => {
                format!("regex `{regex}` does not match {:?}", excerpt(&text))
            }
            _ => "matched, but has no value".to_owned(),
        }
    }
}
