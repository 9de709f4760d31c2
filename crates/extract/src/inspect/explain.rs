//! Each field's value and the source that gave it, or why each source gave none.

use scraped_model::{Page, ParseError};
use serde_json::Value;

use crate::model::ModelPlan;
use crate::plan::Field;
use crate::reading::{Reading, read_json};
use crate::scope::Scope;
use crate::source::Source;

/// How many rows of a list are explained.
const MAX_ROWS: usize = 1000;

/// How one field was read.
#[derive(Debug, Default)]
pub struct FieldReport {
    /// Its name in a record.
    pub name: String,
    /// Its value, or `None` if it fails the record or the row that it is in.
    pub value: Option<Value>,
    /// What gave the value.
    pub source: Option<String>,
    /// Each source that was tried and gave nothing, with the reason, and what was left out.
    pub notes: Vec<String>,
    /// Whether it is lenient, and has left out something that it could not read.
    pub has_omissions: bool,
    /// The nested fields of each match.
    pub rows: Vec<Vec<Self>>,
}

/// Reads every field, also after one that fails.
///
/// # Errors
///
/// Fails if the page cannot be parsed at all.
pub fn explain(model: &ModelPlan, page: &Page) -> Result<Vec<FieldReport>, ParseError> {
    let document = model.fields.document(page)?;
    let scope = document.scope();
    let report = |field| {
        document.budget.renew();
        report(field, &scope)
    };
    Ok(model.fields.fields().iter().map(report).collect())
}

fn report(field: &Field, scope: &Scope<'_>) -> FieldReport {
    let value = read_json(field, scope).ok();
    let mut report = FieldReport { name: field.key.clone(), value, ..FieldReport::default() };
    let reading = Reading::new(field, scope, &field.reader);
    for source in &field.sources {
        let mut has_values = false;
        let mut failures = Vec::new();
        let read = reading.read_source(source, |result| {
            match result {
                Ok(_) => has_values = true,
                Err(error) if field.is_lenient && error.is_of_one_value() => failures.push(error),
                Err(error) => return Err(error),
            }
            Ok(())
        });
        match (&read, failures.first()) {
            (Err(error), _) => report.notes.push(format!("{source}: {}", error.reason())),
            (Ok(()), Some(first)) => {
                let count = failures.len();
                report.has_omissions = true;
                report.notes.push(format!("{source}: left out {count}: {}", first.reason()));
            }
            (Ok(()), None) if has_values => {}
            (Ok(()), None) => report.notes.push(format!("{source}: {}", reading.why_none(source))),
        }
        if has_values || read.is_err() {
            report.source = read.is_ok().then(|| source.to_string());
            report.rows = rows(field, source, scope);
            return report;
        }
    }
    report.source = field.default.as_ref().map(|_| "default".to_owned());
    report
}

fn rows(field: &Field, source: &Source, scope: &Scope<'_>) -> Vec<Vec<FieldReport>> {
    let Some(plan) = &field.nested else { return Vec::new() };
    let matches = source.matches(scope, field.wanted()).into_iter().flatten();
    let places = matches.filter_map(|found| found.place());
    let scopes = places.map_while(|place| scope.enter(place, plan.fields().len()).ok());
    let row = |inner: Scope<'_>| plan.fields().iter().map(|field| report(field, &inner)).collect();
    scopes.take(if field.is_list() { MAX_ROWS } else { 1 }).map(row).collect()
}
