//! One source, tried by itself.

use scraped_fetch::SchemaValue;
use scraped_model::{Page, ParseError};
use scraped_syntax as syntax;
use serde_json::Value;

use crate::error::{FieldError, Problem};
use crate::file::Kind;
use crate::plan::{Field, Plan, Shape};
use crate::source::{Match, Source, Wanted};

/// A selector, label, path or name to try on a page.
#[derive(Debug, Clone)]
pub struct Query(Plan);

/// Each constructor fails with the hint that a model file would get.
#[expect(clippy::missing_errors_doc, reason = "said once above")]
impl Query {
    fn of(source: Source) -> Self {
        Self(Plan::new(vec![Field::new("value", Shape::List, vec![source], Kind::Text.reader())]))
    }

    /// The text of the elements that match.
    pub fn css(selector: &str) -> Result<Self, String> {
        syntax::selector(selector).map(|()| Self::of(Source::css(selector)))
    }

    /// An attribute of the elements that match.
    pub fn attr(selector: &str, name: &str) -> Result<Self, String> {
        syntax::selector(selector)?;
        syntax::html_name(name).map(|()| Self::of(Source::attr(selector, name)))
    }

    /// The inner HTML of the elements that match.
    pub fn html(selector: &str) -> Result<Self, String> {
        syntax::selector(selector).map(|()| Self::of(Source::html(selector)))
    }

    /// The values beside a label.
    pub fn label(label: &str) -> Result<Self, String> {
        syntax::label(label).map(|()| Self::of(Source::label(label)))
    }

    /// The values at a JSON path.
    pub fn json(path: &str) -> Result<Self, String> {
        syntax::json_path(path).map(|()| Self::of(Source::json(path, None)))
    }

    /// The values at a schema.org path.
    pub fn schema(path: &str) -> Result<Self, String> {
        syntax::typed_schema_path(path).map(|()| Self::of(Source::schema(path)))
    }

    /// The content of the `<meta>` tags with a name.
    pub fn meta(name: &str) -> Result<Self, String> {
        syntax::html_name(name).map(|()| Self::of(Source::meta(name)))
    }

    /// Each match: a string for a text, which may be blank, and JSON for what has parts.
    pub fn matches(&self, page: &Page) -> Result<Vec<Value>, ParseError> {
        let document = self.0.document(page)?;
        let scope = document.scope();
        let refuse = |problem: Problem| ParseError::new(FieldError::from(problem).reason());
        let mut values = Vec::new();
        for source in self.0.sources() {
            // An array is shown as it is.
            let wanted = Wanted { is_list: !source.is_json(), ..Wanted::default() };
            for found in source.matches(&scope, wanted).map_err(refuse)? {
                let value = shown(&found);
                document.budget.spend(value.to_string().len()).map_err(refuse)?;
                values.push(value);
            }
        }
        Ok(values)
    }
}

fn shown(found: &Match<'_>) -> Value {
    match *found {
        Match::Json(value) => value.clone(),
        Match::Item(item) if item.property_names().next().is_some() => properties(item),
        _ => found.text().unwrap_or_default().into(),
    }
}

/// The first text of each property, and `{…}` for one whose path must go on.
fn properties(item: SchemaValue<'_>) -> Value {
    let text = |name: &str| item.select(name).into_iter().find_map(SchemaValue::text);
    item.property_names().map(|name| (name, text(name).unwrap_or_else(|| "{…}".into()))).collect()
}
