//! The live part of the status page.

use std::sync::Arc;
use std::time::Duration;

use maud::{Markup, html};
use scraped_model::{Activity, JobStatus, StoreHealth, Timestamp};
use tokio::time::Instant;

use super::chart;
use super::format::{count, percent, share, time};
use super::history::History;
use crate::state::State;

/// A job that has stored no checkpoint for this long is not shown as running.
const QUIET: Duration = Duration::from_secs(60);

pub(super) async fn render(state: &State, history: &Arc<History>) -> Markup {
    let (view, stores) = tokio::join!(history.view(state), state.store_health());
    let summary = state.summary();
    let mut total = Activity::from(&summary);
    view.jobs.iter().for_each(|job| total.add(&job.activity));
    let warnings = Warnings::new(history, &summary.warnings, &stores);
    html! {
        @if !warnings.current.is_empty() {
            section #notices .notice role="status" { @for notice in &warnings.current { p { (notice) } } }
        }
        div #totals .tiles {
            (tile("Items", &count(total.results), &format!("{} failed", count(total.failures))))
            (tile("Cache hits", &percent(total.cache_hits, total.results), &format!("{} from a cache", count(total.cache_hits))))
            (tile("Requests to sites", &count(total.requests), &format!("{} callers waiting", state.waiting())))
            (tile("Refused", &percent(total.refusals, total.requests), &format!("{} of the requests", count(total.refusals))))
        }
        div #activity .pair {
            section {
                div.row {
                    h2 { "Requests a second" }
                    small { span.key { "■" } " sent  " span.bad { "■" } " refused" }
                }
                (chart::traffic(&view.samples))
            }
            section #jobs {
                h2 { "Jobs" }
                @if let Some(error) = &view.jobs_error {
                    p.bad { "The jobs cannot be read: " (error) }
                } @else if view.jobs.is_empty() {
                    p.muted { "None yet. A run with " code { "--job NAME" } " and the same cache appears here." }
                }
                ul.jobs { @for status in &view.jobs { (job(status)) } }
            }
        }
        (fill_rates(&total))
        @if !warnings.earlier.is_empty() {
            details #earlier {
                summary { "Earlier warnings" }
                @for warning in &warnings.earlier { p.muted { (warning) } }
            }
        }
        p.muted {
            "Up for " (time(Duration::from_secs_f64(summary.seconds))) ". "
            "The counts are this server's and those of each job's latest run. Stores: "
            (stores.iter().map(|it| format!("{} ({})", it.role, it.kind)).collect::<Vec<_>>().join(", ")) "."
        }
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

fn tile(name: &str, figure: &str, detail: &str) -> Markup {
    html! { div { small { (name) } b { (figure) } small { (detail) } } }
}

fn job(JobStatus { progress, .. }: &JobStatus) -> Markup {
    let idle = Duration::try_from(Timestamp::now().duration_since(progress.updated_at));
    let (idle, total) = (idle.unwrap_or_default(), progress.total.max(progress.done));
    let has_ended = progress.failed > 0 && progress.done + progress.failed >= total;
    let (state, class) = match idle < QUIET {
        _ if progress.finished => (format!("finished {} ago", time(idle)), "good"),
        _ if has_ended => (format!("ended with failures {} ago", time(idle)), "bad"),
        true => ("running".to_owned(), "key"),
        false => (format!("no progress for {}", time(idle)), "bad"),
    };
    let done_class = if progress.finished { "good" } else { "" };
    html! {
        li {
            div.row { h3 { (progress.name) } small class=(class) { (state) } }
            (chart::bar(&[(share(progress.done, total), done_class), (share(progress.failed, total), "bad")]))
            div.row {
                small {
                    (count(progress.done)) " of " (count(total)) " done"
                    @if progress.failed > 0 { ", " (count(progress.failed)) " failed" }
                }
                small { (percent(progress.done, total)) }
            }
        }
    }
}

fn fill_rates(total: &Activity) -> Markup {
    // A model whose data is one value has nothing to compare.
    let models: Vec<_> = total.fields.iter().filter(|(_, (_, fields))| fields.len() > 1).collect();
    html! {
        section #fields {
            h2 { "Fill rates" }
            @if models.is_empty() { p.muted { "No records yet. This shows how many have each field." } }
            @for (model, (records, fields)) in models {
                h3 { (model) " " small { (count(*records)) " records" } }
                ul.fields {
                    @for (name, filled) in fields {
                        li {
                            span.muted[*filled == 0] { (name) }
                            (chart::bar(&[(share(*filled, *records), "")]))
                            small { (percent(*filled, *records)) }
                        }
                    }
                }
            }
        }
    }
}
