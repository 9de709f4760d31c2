//! One job, as its stored state describes it.

use std::time::Duration;

use maud::{Markup, html};
use scraped_model::{Error, JobStatus, RunState, Timestamp};
use serde_json::Value;

use super::format::{count, counted, percent, share, time};
use super::job_list::ShownJob;
use super::traffic::between;
use super::{chart, fill_rates};

/// The fill rates of a job that `is_expanded` are open at first.
pub(super) fn render(job: &ShownJob, is_expanded: bool) -> Markup {
    let JobStatus { progress, run, .. } = &job.status;
    let total = progress.total.max(progress.done + progress.failed);
    let tone = tone(&job.status);
    let bar = chart::bar(&[
        (share(progress.done, total), done_tone(&job.status)),
        (share(progress.failed, total), "bad"),
    ]);
    html! {
        li data-key=(progress.name) {
            div.row {
                h3 { (progress.name) " " small.run { (run_label(&job.status)) } }
                span { b.state.(tone) { (run.state) } " " small.since { (since(&job.status)) } }
            }
            (bar)
            div.row {
                small.counts { (counts(&job.status, total)) }
                small.pace { (pace(&job.status)) }
            }
            @if let Some(reason) = &run.reason {
                p.reason.(tone) data-key="reason" { (reason) }
            }
            @for warning in &run.warnings { p.warning.warn data-key="warning" { (warning) } }
            @if progress.failed > 0 { (failures(job)) }
            @if run.filled.len() > 1 {
                details.filled data-key="filled" open[is_expanded] {
                    summary { "Fill rates of " (counted(run.records, "record")) }
                    (fill_rates::list(run.records, &run.filled))
                }
            }
        }
    }
}

/// The class of the state. Only a finished job with nothing to look into is green.
fn tone(job: &JobStatus) -> &'static str {
    // Release 0.1.1 counted malformed ids only in the activity.
    let has_failures = job.progress.failed > 0 || job.activity.failures > 0;
    match job.run.state {
        RunState::Running => "key",
        RunState::Waiting => "warn",
        RunState::Finished if has_failures || !job.run.warnings.is_empty() => "warn",
        RunState::Finished => "good",
        _ => "bad",
    }
}

/// The class of the part of the bar that is done.
fn done_tone(job: &JobStatus) -> &'static str {
    match job.run.state {
        RunState::Running | RunState::Waiting => "key",
        _ if tone(job) == "good" => "good",
        _ => "idle",
    }
}

fn run_label(job: &JobStatus) -> String {
    let mut parts = Vec::new();
    if let Some(id) = &job.run.id {
        parts.push(format!("run {id}"));
    }
    if job.run.attempts > 1 {
        parts.push(format!("attempt {}", job.run.attempts));
    }
    parts.extend(job.run.model.clone());
    parts.join(" · ")
}

/// What follows the name of the state.
fn since(job: &JobStatus) -> String {
    let now = Timestamp::now();
    match (job.run.state, job.run.waiting_until) {
        (RunState::Waiting, Some(until)) => format!("for {} more", time(between(now, until))),
        (RunState::Running | RunState::Waiting, _) => {
            format!("· started {} ago", time(between(job.progress.started_at, now)))
        }
        _ => format!("{} ago", time(between(job.progress.updated_at, now))),
    }
}

fn counts(job: &JobStatus, total: u64) -> String {
    let done = job.progress.done;
    let mut text = format!("{} of {} done", count(done), count(total));
    if total > 0 {
        text += &format!(" ({})", percent(done, total));
    }
    for (number, what) in [(job.run.not_found, "not found"), (job.progress.failed, "failed")] {
        if number > 0 {
            text += &format!(", {} {what}", count(number));
        }
    }
    text
}

fn pace(job: &JobStatus) -> String {
    let mut parts = Vec::new();
    if let Some(per_minute) = job.run.per_minute {
        parts.push(format!("{} a minute", count(per_minute)));
    }
    if let Some(seconds) = job.run.seconds_left {
        parts.push(format!("{} left", time(Duration::from_secs(seconds))));
    }
    parts.join(", ")
}

fn failures(job: &ShownJob) -> Markup {
    let JobStatus { progress, run, .. } = &job.status;
    let kinds: Vec<String> =
        run.failures.iter().map(|(kind, number)| format!("{} {kind}", count(*number))).collect();
    let unlisted = progress.failed.saturating_sub(job.failures.len() as u64);
    html! {
        details.failures data-key="failures" open[run.state == RunState::Failed] {
            summary {
                (counted(progress.failed, "failed item"))
                @if !kinds.is_empty() { ": " (kinds.join(", ")) }
            }
            ul {
                @for failure in job.failures.iter() {
                    li {
                        code { (item_name(failure)) }
                        span.bad { (failure.kind()) }
                        small { (cause(failure)) }
                    }
                }
            }
            @if unlisted > 0 {
                p.muted {
                    "And " (count(unlisted)) " more. "
                    code { "job " (progress.name) " --failed" } " lists them all."
                }
            }
        }
    }
}

/// The error's message without the URL that it starts with, since the item is named beside it.
fn cause(failure: &Error) -> String {
    let message = failure.to_string();
    match message.split_once(": ") {
        Some((start, cause)) if start.contains("://") && !start.contains(' ') => cause.to_owned(),
        _ => message,
    }
}

/// The values of the item's identity, or the text that is no id.
fn item_name(failure: &Error) -> String {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match failure.identity() {
        Some(Value::Object(fields)) => fields.values().map(plain).collect::<Vec<_>>().join(" "),
        Some(identity) => plain(identity),
        None => failure.input().unwrap_or_default().to_owned(),
    }
}
