//! How often each field is filled, and when that is cause for alarm.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Serialize;

use crate::record::Fields;

/// Fewer records without a usual field than this are chance.
const MIN_MISSES: u64 = 3;
/// A usual field is gone when one in this many records lacks it.
const MISSES_ONE_IN: u64 = 4;
/// It is gone too when this many records in a row lack it, however many had it before.
const LONG_STREAK: u64 = 25;
/// A field counts as usual once this many records were seen, and 95% had it.
const RECORDS_TO_LEARN: u64 = 20;

/// How often each field was filled, among the records of one model and layout.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FieldCounts {
    /// The model's name.
    pub model: &'static str,
    /// The layout of the pages, if the model tells it.
    pub layout: Option<String>,
    /// The number of records.
    pub records: u64,
    /// For each field, the number of records in which it is neither null nor empty.
    pub filled: BTreeMap<String, u64>,
}

/// The least share of records that must have a field.
#[derive(Debug, Clone)]
pub(crate) struct Floor {
    pub(crate) field: String,
    pub(crate) share: f64,
}

/// Which fields one record has.
#[derive(Debug, Clone)]
pub(crate) struct Fill {
    pub(crate) layout: Option<Cow<'static, str>>,
    usual: &'static [&'static str],
    /// Each name after `+` or `-` and before a line break: one allocation, as every hit makes one.
    marks: String,
}

impl Fill {
    pub(crate) fn new(
        fields: &Fields<'_>,
        layout: Option<Cow<'static, str>>,
        usual: &'static [&'static str],
    ) -> Self {
        let mut marks = String::with_capacity(512);
        for (name, value) in fields.iter() {
            let empty = matches!(value.text(), "null" | "\"\"" | "[]" | "{}");
            marks.extend([if empty { "-" } else { "+" }, name, "\n"]);
        }
        for name in usual.iter().filter(|name| fields.raw(name).is_none()) {
            marks.extend(["-", name, "\n"]);
        }
        Self { layout, usual, marks }
    }

    fn fields(&self) -> impl Iterator<Item = (&str, bool)> {
        let marks = self.marks.lines().filter_map(|line| line.split_at_checked(1));
        marks.map(|(mark, name)| (name, mark == "+"))
    }
}

#[derive(Debug, Default)]
struct Watch {
    filled: u64,
    expected: u64,
    missed: u64,
    streak: u64,
    longest_streak: u64,
}

impl Watch {
    fn count(&mut self, filled: bool, expected: bool) {
        self.filled += u64::from(filled);
        if expected {
            self.expected += 1;
            self.missed += u64::from(!filled);
            self.streak = if filled { 0 } else { self.streak + 1 };
            self.longest_streak = self.longest_streak.max(self.streak);
        }
    }

    /// Judged by the records before the present streak of misses, which would hide itself.
    fn is_usual(&self, records: u64) -> bool {
        let before = records.saturating_sub(self.streak);
        before >= RECORDS_TO_LEARN && self.filled * 100 >= before * 95
    }

    fn is_gone(&self) -> bool {
        let often = self.missed >= MIN_MISSES && self.missed * MISSES_ONE_IN >= self.expected;
        often || self.longest_streak >= LONG_STREAK
    }
}

#[derive(Debug)]
struct Group {
    model: &'static str,
    layout: Option<Cow<'static, str>>,
    records: u64,
    filled: BTreeMap<String, u64>,
}

#[derive(Debug, Default)]
struct Watched {
    records: u64,
    fields: BTreeMap<String, Watch>,
}

#[derive(Debug, Default)]
pub(super) struct Health {
    groups: Vec<Group>,
    /// By model alone, since a redesign may well change the layout that a page is taken for.
    models: BTreeMap<&'static str, Watched>,
}

fn entry<T: Default>(map: &mut BTreeMap<String, T>, name: &str, change: impl FnOnce(&mut T)) {
    match map.get_mut(name) {
        Some(value) => change(value),
        None => change(map.entry(name.to_owned()).or_default()),
    }
}

impl Health {
    pub(super) fn count(&mut self, model: &'static str, fill: &Fill) {
        let known = self.groups.iter().position(|g| g.model == model && g.layout == fill.layout);
        let index = known.unwrap_or_else(|| {
            let layout = fill.layout.clone();
            self.groups.push(Group { model, layout, records: 0, filled: BTreeMap::new() });
            self.groups.len() - 1
        });
        let (group, watched) = (&mut self.groups[index], self.models.entry(model).or_default());
        for (name, filled) in fill.fields() {
            entry(&mut group.filled, name, |count| *count += u64::from(filled));
            entry(&mut watched.fields, name, |watch| {
                let expected = match fill.usual {
                    [] => watch.is_usual(watched.records),
                    usual => usual.contains(&name),
                };
                watch.count(filled, expected);
            });
        }
        // Data may leave an empty field out altogether.
        if fill.usual.is_empty() {
            let is_absent = |name: &str| fill.fields().all(|(present, _)| present != name);
            for (_, watch) in watched.fields.iter_mut().filter(|(name, _)| is_absent(name)) {
                watch.count(false, watch.is_usual(watched.records));
            }
        }
        group.records += 1;
        watched.records += 1;
    }

    pub(super) fn counts(&self) -> Vec<FieldCounts> {
        let counts = |group: &Group| FieldCounts {
            model: group.model,
            layout: group.layout.as_deref().map(str::to_owned),
            records: group.records,
            filled: group.filled.clone(),
        };
        self.groups.iter().map(counts).collect()
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (model, watched) in &self.models {
            for (field, watch) in watched.fields.iter().filter(|(_, watch)| watch.is_gone()) {
                warnings.push(format!(
                    "{model}: {field} is nearly always there, but is missing from {} of {} \
                     records; the site's layout may have changed",
                    watch.missed, watch.expected
                ));
            }
        }
        warnings
    }

    /// Says which floor is broken, among the models with at least `min_records`.
    pub(super) fn broken_floor(&self, floors: &[Floor], min_records: u64) -> Option<String> {
        let mut judged = self.models.iter().filter(|(_, watched)| watched.records >= min_records);
        judged.find_map(|(model, Watched { records, fields })| {
            floors.iter().find_map(|Floor { field, share }| {
                let filled = fields.get(field).map_or(0, |watch| watch.filled);
                (filled as f64 / (*records as f64) < *share).then(|| {
                    format!(
                        "{model}: {field} is filled in {filled} of {records} records, \
                         under the floor of {:.0}%",
                        share * 100.0
                    )
                })
            })
        })
    }
}
