//! `/health` and `/metrics`.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use axum::Json;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use schemars::JsonSchema;
use serde::Serialize;

use crate::route::Route;
use crate::state::AppState;

const PROMETHEUS: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(crate) fn routes() -> [Route; 2] {
    [
        Route::get("/health", "Whether the server and its stores answer", health)
            .answers::<Health>(),
        Route::get("/metrics", "Counts, for Prometheus", metrics).answers_in("text/plain"),
    ]
}

#[derive(Serialize, JsonSchema)]
struct Health {
    /// `ok`, or `degraded` while a store cannot be read or written.
    status: &'static str,
    stores: BTreeMap<&'static str, StoreState>,
}

#[derive(Serialize, JsonSchema)]
struct StoreState {
    kind: &'static str,
    /// `ok` or `down`.
    status: &'static str,
}

/// It needs no token, so it gives no reasons. A restart would not fix a store, so it is always 200.
async fn health(state: AppState) -> Json<Health> {
    let stores = state.store_health().await;
    let status = if stores.iter().any(|store| store.error.is_some()) { "degraded" } else { "ok" };
    let stores = stores.into_iter().map(|store| {
        let status = if store.error.is_some() { "down" } else { "ok" };
        (store.role, StoreState { kind: store.kind, status })
    });
    Json(Health { status, stores: stores.collect() })
}

async fn metrics(state: AppState) -> impl IntoResponse {
    let (summary, mut text) = (state.summary(), Exposition::default());
    let outcomes =
        [("found".to_owned(), summary.found), ("not_found".to_owned(), summary.not_found)];
    let failures = summary.failed.iter().map(|(kind, count)| (kind.to_string(), *count));
    let items = outcomes.into_iter().chain(failures);
    text.family("items_total", items.map(|(it, count)| (format!("outcome={it:?}"), count)));
    let hits = summary.cache_hits_by_tier.iter().filter_map(|(name, count)| {
        let (cache, tier) = name.split_once('/')?;
        Some((format!("cache={cache:?},tier={tier:?}"), count))
    });
    text.family("cache_hits_total", hits);
    for (name, count) in [
        ("requests_total", summary.requests),
        ("retries_total", summary.retries),
        ("refusals_total", summary.refusals),
        ("response_bytes_total", summary.bytes),
        ("catalog_fallbacks_total", summary.from_catalog),
        ("store_failures_total", summary.store_failures),
        ("image_failures_total", summary.image_failures),
        ("server_waiting_requests", state.waiting() as u64),
    ] {
        text.family(name, [(String::new(), count)]);
    }
    let latency = [("0.5", summary.latency.p50_ms), ("0.95", summary.latency.p95_ms)];
    let latency = latency.map(|(share, ms)| (format!("share={share:?}"), ms / 1000.0));
    text.family("request_latency_seconds", latency);
    let responses = state.responses.lock().clone().into_iter();
    text.family("server_responses_total", responses.map(|(it, n)| (format!("status=\"{it}\""), n)));
    let stores = state.store_health().await.into_iter();
    let is_up = stores.map(|it| (format!("store={:?}", it.role), u8::from(it.error.is_none())));
    text.family("store_up", is_up);
    ([(CONTENT_TYPE, PROMETHEUS)], text.0)
}

#[derive(Default)]
struct Exposition(String);

impl Exposition {
    /// Adds a metric with each set of labels and its value.
    fn family(&mut self, name: &str, samples: impl IntoIterator<Item = (String, impl Display)>) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# TYPE scraped_{name} {kind}");
        for (labels, value) in samples {
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            let _ = writeln!(self.0, "scraped_{name}{labels} {value}");
        }
    }
}
