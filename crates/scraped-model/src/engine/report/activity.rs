//! The counts that a job stores, for other processes to show.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Summary;

/// The main counts of a [`Summary`], in a form that can be stored and added up.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Activity {
    /// Records, "not found" and errors together.
    pub results: u64,
    /// Errors.
    pub failures: u64,
    /// Records that came from a cache.
    pub cache_hits: u64,
    /// Requests, with their retries.
    pub requests: u64,
    /// Requests that the site refused.
    pub refusals: u64,
    /// By model, the number of records and how many of them have each field.
    pub fields: BTreeMap<String, (u64, BTreeMap<String, u64>)>,
}

impl Activity {
    /// Adds the counts of `other`.
    pub fn add(&mut self, other: &Self) {
        self.results += other.results;
        self.failures += other.failures;
        self.cache_hits += other.cache_hits;
        self.requests += other.requests;
        self.refusals += other.refusals;
        for (model, (records, filled)) in &other.fields {
            self.add_fields(model, *records, filled);
        }
    }

    fn add_fields(&mut self, model: &str, records: u64, filled: &BTreeMap<String, u64>) {
        let (total, fields) = self.fields.entry(model.to_owned()).or_default();
        *total += records;
        for (name, count) in filled {
            *fields.entry(name.clone()).or_default() += count;
        }
    }
}

impl From<&Summary> for Activity {
    fn from(summary: &Summary) -> Self {
        let Summary { cache_hits, requests, refusals, .. } = *summary;
        let results = summary.total();
        let failures = summary.failures();
        let fields = BTreeMap::new();
        let mut activity = Self { results, failures, cache_hits, requests, refusals, fields };
        for layout in &summary.fields {
            activity.add_fields(layout.model, layout.records, &layout.filled);
        }
        activity
    }
}
