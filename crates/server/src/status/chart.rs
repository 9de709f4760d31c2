//! Bars, drawn as SVG, since the content security policy allows no inline styles.

use std::collections::VecDeque;

use maud::{Markup, html};

use super::format;
use super::history::{INTERVAL, Sample};

const COLUMNS: usize = 60;

/// A bar of parts, each with its share of the whole and its class.
pub(super) fn bar(parts: &[(f64, &str)]) -> Markup {
    let starts =
        parts.iter().scan(0.0, |end, (share, _)| Some(std::mem::replace(end, *end + share)));
    html! {
        svg.bar viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true" {
            @for ((share, class), start) in parts.iter().zip(starts) {
                rect class=(class) x=(start) width=(share) height="1" {}
            }
        }
    }
}

/// Requests and refusals over the last five minutes, or over more as there is more to show.
pub(super) fn traffic(samples: &VecDeque<Sample>) -> Markup {
    let per_column = samples.len().div_ceil(COLUMNS).max(1);
    let newest_first: Vec<_> = samples.iter().rev().collect();
    let rates = newest_first.chunks(per_column).map(|chunk| {
        let seconds = INTERVAL.as_secs_f64() * chunk.len() as f64;
        let rate = |of: fn(&&Sample) -> u64| chunk.iter().map(of).sum::<u64>() as f64 / seconds;
        (rate(|it| it.requests), rate(|it| it.refusals))
    });
    let rates: Vec<_> = rates.collect();
    let peak = rates.iter().map(|(all, refused)| all.max(*refused)).fold(0.0, f64::max);
    let top = (peak * 1.1).max(1.0);
    html! {
        div {
            svg.chart viewBox={ "0 0 " (COLUMNS) " 1" } preserveAspectRatio="none" role="img"
                aria-label="Requests and refusals a second" {
                @if peak > 0.0 { line x2=(COLUMNS) y1=(1.0 - peak / top) y2=(1.0 - peak / top) {} }
                @for (age, (requests, refusals)) in rates.into_iter().enumerate() {
                    @for (rate, class) in [(requests, ""), (refusals, "bad")] {
                        @if rate > 0.0 {
                            rect class=(class) x=(COLUMNS - 1 - age) width="0.8" y=(1.0 - rate / top) height=(rate / top) {}
                        }
                    }
                }
            }
            p.row {
                small { (format::time(INTERVAL * (per_column * COLUMNS) as u32)) " ago" }
                small { @if peak > 0.0 { (format!("peak {peak:.1} a second")) } @else { "no requests seen yet" } }
                small { "now" }
            }
        }
    }
}
