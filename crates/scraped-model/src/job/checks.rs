//! What must hold of a run's counts for it to be finished.

use std::fmt;
use std::str::FromStr;

use super::tally::{Counted, Tally};
use crate::Error;
use crate::record::{AnyRecord, is_filled, value_at};

/// Over fewer records, a field that is well above its floor can dip under it by chance.
const RECORDS_BEFORE_EARLY_STOP: u64 = 200;

/// A number of items, or a share of a run's inputs.
///
/// It converts from a whole number, and parses from text such as `25` or `2.5%`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Threshold {
    /// This many items.
    Count(u64),
    /// This many of every hundred inputs.
    Percent(f64),
}

impl Threshold {
    /// A hundred times the number of items, which keeps a whole percentage exact.
    fn hundredfold(self, inputs: u64) -> f64 {
        match self {
            Self::Count(count) => count as f64 * 100.0,
            Self::Percent(percent) => percent * inputs as f64,
        }
    }
}

impl Default for Threshold {
    fn default() -> Self {
        Self::Count(0)
    }
}

impl From<u64> for Threshold {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl FromStr for Threshold {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let threshold = match text.trim().strip_suffix('%') {
            Some(percent) => {
                let percent = percent.trim_end().parse().ok();
                percent.filter(|percent| (0.0..=100.0).contains(percent)).map(Self::Percent)
            }
            None => text.trim().parse().ok().map(Self::Count),
        };
        let remedy = "give a whole number such as 25, or a share of the inputs such as 2.5%";
        threshold.ok_or_else(|| Error::invalid_input(text, remedy))
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(f, "{count}"),
            Self::Percent(percent) => write!(f, "{percent}%"),
        }
    }
}

/// The least share of records that must have a field or a path.
#[derive(Debug, Clone)]
pub(crate) struct Floor {
    pub(crate) field: String,
    pub(crate) share: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Checks {
    pub(crate) floors: Vec<Floor>,
    pub(crate) min_found: Threshold,
    pub(crate) max_failed: Threshold,
}

impl Checks {
    /// What a record adds to the counts that these checks need.
    pub(crate) fn count(&self, record: &AnyRecord) -> Counted {
        let mut fields = record.field_flags.clone();
        if let Some(fields) = &mut fields {
            let mut json = None;
            for Floor { field, .. } in &self.floors {
                let is_beyond_the_data = field.contains('.') || record.is_own_field(field);
                if is_beyond_the_data && !fields.contains(field) {
                    let json = json.get_or_insert_with(|| record.to_value().unwrap_or_default());
                    fields.push(field, is_filled(&value_at(json, field)));
                }
            }
        }
        Counted { found: record.data.is_some(), fields, ..Counted::default() }
    }

    /// Says which field is under its floor, once there are enough records to stop for it.
    pub(crate) fn under_floor_so_far(&self, model: &str, tally: &Tally) -> Option<String> {
        if tally.fill.records < RECORDS_BEFORE_EARLY_STOP {
            return None;
        }
        self.under_floor(model, tally)
    }

    /// Says which field is under its floor.
    pub(crate) fn under_floor(&self, model: &str, tally: &Tally) -> Option<String> {
        let records = tally.fill.records;
        for Floor { field, share } in &self.floors {
            let is_all_uncounted = records == 0 && tally.uncounted > 0;
            let Some(filled) = tally.fill.filled(field).filter(|_| !is_all_uncounted) else {
                return Some(format!(
                    "{model}: the floor for {field} cannot be judged, because an earlier attempt \
                     did not count it; start a new run"
                ));
            };
            if records > 0 && (filled as f64 / records as f64) < *share {
                return Some(format!(
                    "{model}: {field} is filled in {filled} of {records} records, under the floor \
                     of {:.0}%",
                    share * 100.0
                ));
            }
        }
        None
    }

    pub(super) fn too_few_found(&self, tally: &Tally, failed: u64) -> Option<String> {
        let inputs = tally.done() + failed;
        let found = tally.found + tally.uncounted;
        // Any share of an empty list is nothing, and an empty list is what this must catch.
        let least = self.min_found.hundredfold(inputs.max(1));
        let is_too_few = (found as f64 * 100.0) < least;
        let minimum = self.min_found;
        is_too_few.then(|| {
            format!("{found} of {inputs} items were found, under the minimum of {minimum}")
        })
    }

    pub(super) fn too_many_failed(&self, tally: &Tally, failed: u64) -> Option<String> {
        let inputs = tally.done() + failed;
        let is_too_many = failed as f64 * 100.0 > self.max_failed.hundredfold(inputs);
        let maximum = self.max_failed;
        is_too_many
            .then(|| format!("{failed} of {inputs} items failed, over the maximum of {maximum}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_threshold_is_a_count_or_a_percentage() {
        assert_eq!(" 25 ".parse::<Threshold>().unwrap(), Threshold::Count(25));
        assert_eq!("2.5 %".parse::<Threshold>().unwrap(), Threshold::Percent(2.5));
        for text in ["0.5", "-1", "101%", "NaN%", "", "%"] {
            assert!(text.parse::<Threshold>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_check_holds_at_its_threshold_and_not_past_it() {
        let checks = Checks {
            floors: Vec::new(),
            min_found: Threshold::Percent(93.0),
            max_failed: Threshold::Percent(7.0),
        };
        for (found, failed, holds) in [(93, 7, true), (92, 8, false)] {
            let mut tally = Tally::default();
            tally.found = found;
            assert_eq!(checks.too_few_found(&tally, failed).is_none(), holds);
            assert_eq!(checks.too_many_failed(&tally, failed).is_none(), holds);
        }
        assert!(checks.too_few_found(&Tally::default(), 0).is_some());
    }
}
