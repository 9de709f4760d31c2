//! The live part of the status page.
//!
//! The page's script pairs old elements with new ones by their order, so a part that may come and
//! go has an `id` or a `data-key`.

use std::sync::Arc;
use std::time::Duration;

use maud::{Markup, html};
use scraped_model::{Activity, RunState, StoreHealth, Summary};
use tokio::time::Instant;

use super::format::{count, counted, percent, time};
use super::history::History;
use super::job_list::JobList;
use super::{chart, fill_rates, job};
use crate::state::State;

/// Jobs that were read longer ago than this are marked as old, as when the store hangs.
const MAX_JOBS_AGE: Duration = Duration::from_secs(15);

pub(super) async fn render(state: &State, history: &Arc<History>) -> Markup {
    let (view, stores) = tokio::join!(history.view(state), state.store_health());
    let summary = state.summary();
    let warnings = Warnings::new(history, &summary.warnings, &stores);
    let own = Activity::from(&summary);
    html! {
        @if !warnings.current.is_empty() {
            section #notices .notice role="status" {
                @for notice in &warnings.current { p { (notice) } }
            }
        }
        @if let Some(wait) = &summary.waiting {
            section #waiting .notice role="status" {
                p { "Waiting " (time(wait.left())) " more: " (wait.reason) "." }
            }
        }
        (totals(&own, &view.jobs, state.waiting()))
        section #traffic {
            div.row {
                h2 { "Requests a second" }
                small { span.key { "■" } " sent  " span.bad { "■" } " refused" }
            }
            (chart::traffic(&view.samples))
        }
        (jobs(&view.jobs))
        (own_fill_rates(&own))
        @if !warnings.earlier.is_empty() {
            details #earlier {
                summary { "Earlier warnings" }
                @for warning in &warnings.earlier { p.muted { (warning) } }
            }
        }
        (footer(&summary, &stores))
    }
}

struct Warnings {
    current: Vec<String>,
    earlier: Vec<String>,
}

impl Warnings {
    fn new(history: &History, of_summary: &[String], stores: &[StoreHealth]) -> Self {
        let mut current = Vec::new();
        for store in stores {
            if let Some(error) = &store.error {
                current.push(format!("The store for {} is down: {error}", store.role));
            }
        }

        let now = Instant::now();
        let mut notices = history.notices.lock();
        notices.observe(of_summary, now);
        notices.observe_stores(current.len(), now);

        let mut earlier = Vec::new();
        for warning in of_summary {
            let list = if notices.is_current(warning, now) { &mut current } else { &mut earlier };
            list.push(warning.clone());
        }
        Self { current, earlier }
    }
}

fn totals(own: &Activity, list: &JobList, callers_waiting: usize) -> Markup {
    let mut total = own.clone();
    for job in &list.jobs {
        total.add(&job.status.activity);
    }
    let Activity { results, failures, cache_hits, requests, refusals, .. } = total;
    let waiting = counted(callers_waiting as u64, "caller");
    html! {
        div #totals .tiles {
            (tile("Items", &count(results), &format!("{} failed", count(failures))))
            (tile("Cache hits", &percent(cache_hits, results), &format!("{} from a cache", count(cache_hits))))
            (tile("Requests to sites", &count(requests), &format!("{waiting} waiting")))
            (tile("Refused", &percent(refusals, requests), &format!("{} of the requests", count(refusals))))
        }
    }
}

fn tile(name: &str, figure: &str, detail: &str) -> Markup {
    html! { div { small { (name) } b { (figure) } small { (detail) } } }
}

fn jobs(list: &JobList) -> Markup {
    let age = list.read_at.map(|read_at| read_at.elapsed());
    let is_old = list.error.is_some() || age.is_none_or(|age| age > MAX_JOBS_AGE);
    html! {
        section #jobs {
            h2 { "Jobs" }
            @if is_old {
                p.bad data-key="old" {
                    @match &list.error {
                        Some(error) => { "The jobs cannot be read: " (error) "." }
                        None => "The job store has not answered yet.",
                    }
                    @if let Some(age) = age { " This is how they were " (time(age)) " ago." }
                }
            } @else if list.jobs.is_empty() {
                p.muted { "None yet. A run with " code { "--job NAME" } " and the same cache appears here." }
            }
            ul.jobs.old[is_old] {
                @for (index, shown) in list.jobs.iter().enumerate() {
                    @let is_finished = shown.status.run.state == RunState::Finished;
                    (job::render(shown, index == 0 && !is_finished))
                }
            }
            @if list.left_out > 0 {
                p.muted data-key="left-out" {
                    "And " (counted(list.left_out as u64, "job")) " that finished earlier."
                }
            }
        }
    }
}

fn own_fill_rates(own: &Activity) -> Markup {
    // A model whose data is one value has nothing to compare.
    let models: Vec<_> = own.fields.iter().filter(|(_, (_, filled))| filled.len() > 1).collect();
    html! {
        @if !models.is_empty() {
            section #fields {
                h2 { "Fill rates of this server" }
                @for (model, (records, filled)) in models {
                    details data-key=(model) {
                        summary { (model) ", " (counted(*records, "record")) }
                        (fill_rates::list(*records, filled))
                    }
                }
            }
        }
    }
}

fn footer(summary: &Summary, stores: &[StoreHealth]) -> Markup {
    let stores: Vec<String> =
        stores.iter().map(|store| format!("{} ({})", store.role, store.kind)).collect();
    html! {
        p.muted {
            "Up for " (time(Duration::from_secs_f64(summary.seconds))) ". "
            "The totals are this server's and those of each listed job's latest attempt. "
            "Stores: " (stores.join(", ")) "."
        }
    }
}
