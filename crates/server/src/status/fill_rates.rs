//! How many records have each field.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::chart;
use super::format::{percent, share};

/// `filled` says for each field how many of the `records` have it.
pub(super) fn list(records: u64, filled: &BTreeMap<String, u64>) -> Markup {
    html! {
        ul.fields {
            @for (name, &number) in filled {
                li data-key=(name) {
                    span.muted[number == 0] { (name) }
                    (chart::bar(&[(share(number, records), "")]))
                    small { (percent(number, records)) }
                }
            }
        }
    }
}
