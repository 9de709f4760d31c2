//! Bars, drawn as SVG, since the content security policy allows no inline styles.

use maud::{Markup, html};

use super::format;
use super::traffic::{INTERVAL, Sample};

const COLUMNS: usize = 60;

/// A bar of parts, each with its share of the whole and its class.
pub(super) fn bar(parts: &[(f64, &str)]) -> Markup {
    let mut rectangles = Vec::new();
    let mut start = 0.0;
    for (share, class) in parts {
        rectangles.push(html! { rect class=(class) x=(start) width=(share) height="1" {} });
        start += share;
    }
    html! {
        svg.bar viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true" {
            @for rectangle in rectangles { (rectangle) }
        }
    }
}

/// Requests and refusals over the last five minutes, or over more as there is more to show.
pub(super) fn traffic(samples: &[Sample]) -> Markup {
    let per_column = samples.len().div_ceil(COLUMNS).max(1);
    let span = INTERVAL * (per_column * COLUMNS) as u32;
    let newest_first: Vec<Sample> = samples.rchunks(per_column).map(per_second).collect();

    let requests: f64 = samples.iter().map(|sample| sample.requests).sum();
    let requests = requests.round() as u64;
    let peak = newest_first.iter().map(|rate| rate.requests.max(rate.refusals)).fold(0.0, f64::max);
    let top = (peak * 1.1).max(1.0);
    let peak_y = 1.0 - peak / top;

    html! {
        div {
            svg.chart viewBox={ "0 0 " (COLUMNS) " 1" } preserveAspectRatio="none" role="img"
                aria-label="Requests and refusals a second" {
                @if peak > 0.0 { line x2=(COLUMNS) y1=(peak_y) y2=(peak_y) {} }
                @for (age, rate) in newest_first.iter().enumerate() {
                    (column(age, rate.requests / top, ""))
                    (column(age, rate.refusals / top, "bad"))
                }
            }
            p.axis {
                small { (format::time(span)) " ago" }
                small #peak {
                    @if requests > 0 {
                        (format::counted(requests, "request")) (format!(", peak {peak:.1} a second"))
                    } @else {
                        "no requests seen yet"
                    }
                }
                small { "now" }
            }
        }
    }
}

fn per_second(samples: &[Sample]) -> Sample {
    let seconds = INTERVAL.as_secs_f64() * samples.len() as f64;
    let mut rate = Sample::default();
    for sample in samples {
        rate.add(*sample, 1.0 / seconds);
    }
    rate
}

/// `age` counts columns from the right, and `height` is a share of the chart's.
fn column(age: usize, height: f64, class: &str) -> Markup {
    html! {
        @if height > 0.0 {
            rect class=(class) x=(COLUMNS - 1 - age) width="0.8"
                y=(format!("{:.4}", 1.0 - height)) height=(format!("{height:.4}")) {}
        }
    }
}
