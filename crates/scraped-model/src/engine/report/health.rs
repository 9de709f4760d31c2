//! How often each field is filled, and when that is cause for alarm.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::record::FilledFields;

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

#[derive(Debug, Default)]
struct FieldStats {
    filled: u64,
    expected: u64,
    missed: u64,
    streak: u64,
    longest_streak: u64,
}

impl FieldStats {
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

    fn is_missing(&self) -> bool {
        let often = self.missed >= MIN_MISSES && self.missed * MISSES_ONE_IN >= self.expected;
        often || self.longest_streak >= LONG_STREAK
    }
}

#[derive(Debug, Default)]
struct ModelStats {
    records: u64,
    fields: BTreeMap<String, FieldStats>,
}

#[derive(Debug, Default)]
pub(super) struct Health {
    pub(super) layouts: Vec<FieldCounts>,
    /// By model alone, since a redesign may well change the layout that a page is taken for.
    models: BTreeMap<&'static str, ModelStats>,
}

fn entry<T: Default>(map: &mut BTreeMap<String, T>, name: &str, change: impl FnOnce(&mut T)) {
    match map.get_mut(name) {
        Some(value) => change(value),
        None => change(map.entry(name.to_owned()).or_default()),
    }
}

impl Health {
    pub(super) fn count(&mut self, model: &'static str, fill: &FilledFields) {
        let layout = fill.layout.as_deref();
        let known =
            self.layouts.iter().position(|it| it.model == model && it.layout.as_deref() == layout);
        let index = known.unwrap_or_else(|| {
            let layout = layout.map(str::to_owned);
            self.layouts.push(FieldCounts { model, layout, records: 0, filled: BTreeMap::new() });
            self.layouts.len() - 1
        });
        let group = &mut self.layouts[index];
        let of_model = self.models.entry(model).or_default();
        for (name, filled) in fill.flags.iter() {
            entry(&mut group.filled, name, |count| *count += u64::from(filled));
            entry(&mut of_model.fields, name, |stats| {
                let expected = match fill.usual {
                    [] => stats.is_usual(of_model.records),
                    usual => usual.contains(&name),
                };
                stats.count(filled, expected);
            });
        }
        // Data may leave an empty field out altogether.
        if fill.usual.is_empty() {
            let is_absent = |name: &str| !fill.flags.contains(name);
            for (_, stats) in of_model.fields.iter_mut().filter(|(name, _)| is_absent(name)) {
                let filled = false;
                let expected = stats.is_usual(of_model.records);
                stats.count(filled, expected);
            }
        }
        group.records += 1;
        of_model.records += 1;
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (model, of_model) in &self.models {
            for (field, stats) in of_model.fields.iter().filter(|(_, stats)| stats.is_missing()) {
                warnings.push(format!(
                    "{model}: {field} is nearly always there, but is missing from {} of {} \
                     records; the site's layout may have changed",
                    stats.missed, stats.expected
                ));
            }
        }
        warnings
    }
}
