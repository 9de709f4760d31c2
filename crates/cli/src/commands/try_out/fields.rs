//! What a model reads from one page or from many, field by field.

use std::fmt::{self, Display, Write as _};

use scraped::extract::internal::{FieldReport, explain};
use scraped::{AnyItem, Page, ParseError};
use serde_json::Value;

use crate::model::ModelCommand;

const MAX_VALUE_CHARS: usize = 200;
/// How many pages or rows are named under one field.
const MAX_PLACES: usize = 5;

/// The report on each field. For a model written by hand, only the values are known.
pub(super) fn read(
    model: &ModelCommand,
    item: &AnyItem,
    page: &Page,
) -> Result<Vec<FieldReport>, ParseError> {
    if let Some(plan) = model.plan() {
        return explain(plan, page);
    }
    let fields = match item.parse_html(page)?.to_value()? {
        Value::Object(fields) => fields.into_iter().collect(),
        data => vec![("data".to_owned(), data)],
    };
    let report = |(name, value)| FieldReport { name, value: Some(value), ..FieldReport::default() };
    Ok(fields.into_iter().map(report).collect())
}

/// Whether a scrape of the page would fail.
pub(super) fn has_failure(reports: &[FieldReport]) -> bool {
    reports.iter().any(|report| report.value.is_none())
}

/// Each field's value and its sources, with a tally of the rows of a nested one.
pub(super) fn of_one_page(reports: &[FieldReport]) -> Result<String, fmt::Error> {
    let mut text = String::new();
    for report in reports {
        let name = &report.name;
        match &report.value {
            Some(value) => writeln!(text, "{name} = {}", excerpt(value))?,
            None => writeln!(text, "{name} fails the item")?,
        }
        for note in &report.notes {
            writeln!(text, "    {note}")?;
        }
        if let Some(source) = &report.source {
            writeln!(text, "    from {source}")?;
        }
        let mut rows = Tally::default();
        rows.add_rows(name, report, "");
        write!(text, "{rows}")?;
    }
    Ok(text)
}

/// How often each field is filled, among pages or rows.
#[derive(Default)]
pub(super) struct Tally(Vec<Counts>);

#[derive(Default)]
struct Counts {
    path: String,
    filled: usize,
    total: usize,
    sample: Option<String>,
    /// Each source, with the number of values that it gave.
    sources: Vec<(String, usize)>,
    /// The first places where it is not filled or has lost a value, and how many there are in all.
    gaps: Vec<String>,
    gap_count: usize,
}

impl Tally {
    pub(super) fn add_page(&mut self, url: &str, reports: &[FieldReport]) {
        for report in reports {
            self.add(&report.name, report, url);
        }
    }

    fn add(&mut self, path: &str, report: &FieldReport, place: &str) {
        let known = self.0.iter().position(|counts| counts.path == path);
        let index = known.unwrap_or_else(|| {
            self.0.push(Counts { path: path.to_owned(), ..Counts::default() });
            self.0.len() - 1
        });
        self.0[index].add(report, place);
        self.add_rows(path, report, &format!("{place} "));
    }

    fn add_rows(&mut self, path: &str, report: &FieldReport, prefix: &str) {
        for (index, row) in report.rows.iter().enumerate() {
            for inner in row {
                self.add(&format!("{path}.{}", inner.name), inner, &format!("{prefix}[{index}]"));
            }
        }
    }
}

impl Counts {
    fn add(&mut self, report: &FieldReport, place: &str) {
        let is_empty =
            |value: &Value| value.is_null() || value.as_array().is_some_and(Vec::is_empty);
        let value = report.value.as_ref().filter(|value| !is_empty(value));
        self.total += 1;
        if let Some(value) = value {
            self.filled += 1;
            self.sample.get_or_insert_with(|| excerpt(value));
        }
        if let Some(source) = &report.source {
            match self.sources.iter_mut().find(|(known, _)| known == source) {
                Some((_, count)) => *count += 1,
                None => self.sources.push((source.clone(), 1)),
            }
        }
        let outcome = match value {
            Some(_) if !report.has_omissions => return,
            Some(_) => "incomplete",
            None if report.value.is_none() => "fails",
            None => "empty",
        };
        self.gap_count += 1;
        if self.gaps.len() < MAX_PLACES {
            let reasons = report.notes.iter().map(|note| format!("\n        {note}"));
            self.gaps.push(format!("{outcome} in {place}{}", reasons.collect::<String>()));
        }
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Counts { path, filled, total, sample, sources, gaps, gap_count } in &self.0 {
            write!(f, "{path}: filled in {filled} of {total}")?;
            match sample {
                Some(sample) => writeln!(f, ", such as {sample}")?,
                None => writeln!(f)?,
            }
            for (source, count) in sources {
                writeln!(f, "    {count} from {source}")?;
            }
            for gap in gaps {
                writeln!(f, "    {gap}")?;
            }
            if *gap_count > gaps.len() {
                writeln!(f, "    and in {} more", gap_count - gaps.len())?;
            }
        }
        Ok(())
    }
}

fn excerpt(value: &Value) -> String {
    let json = value.to_string();
    match json.char_indices().nth(MAX_VALUE_CHARS) {
        Some((end, _)) => format!("{}…", &json[..end]),
        None => json,
    }
}
