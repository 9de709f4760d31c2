//! `/health` and `/metrics`.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use axum::Json;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use schemars::JsonSchema;
use scraped_model::Summary;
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
    let mut health = Health { status: "ok", stores: BTreeMap::new() };
    for store in state.store_health().await {
        let mut status = "ok";
        if store.error.is_some() {
            status = "down";
            health.status = "degraded";
        }
        health.stores.insert(store.role, StoreState { kind: store.kind, status });
    }
    Json(health)
}

async fn metrics(state: AppState) -> impl IntoResponse {
    let mut text = Exposition::default();
    write_summary(&mut text, &state.summary());
    text.single("server_waiting_requests", state.waiting());

    text.family("server_responses_total");
    let responses = state.responses.lock().clone();
    for (status, count) in responses {
        text.sample(&[("status", &status.to_string())], count);
    }

    text.family("store_up");
    for store in state.store_health().await {
        text.sample(&[("store", store.role)], u8::from(store.error.is_none()));
    }
    ([(CONTENT_TYPE, PROMETHEUS)], text.body)
}

fn write_summary(text: &mut Exposition, summary: &Summary) {
    text.family("items_total");
    text.sample(&[("outcome", "found")], summary.found);
    text.sample(&[("outcome", "not_found")], summary.not_found);
    for (kind, count) in &summary.failed {
        text.sample(&[("outcome", &kind.to_string())], count);
    }

    text.family("cache_hits_total");
    for (name, count) in &summary.cache_hits_by_tier {
        if let Some((cache, tier)) = name.split_once('/') {
            text.sample(&[("cache", cache), ("tier", tier)], count);
        }
    }

    text.single("requests_total", summary.requests);
    text.single("retries_total", summary.retries);
    text.single("refusals_total", summary.refusals);
    text.single("response_bytes_total", summary.bytes);
    text.single("catalog_fallbacks_total", summary.from_catalog);
    text.single("store_failures_total", summary.store_failures);
    text.single("image_failures_total", summary.image_failures);

    text.family("request_latency_seconds");
    text.sample(&[("share", "0.5")], summary.latency.p50_ms / 1000.0);
    text.sample(&[("share", "0.95")], summary.latency.p95_ms / 1000.0);
}

/// Prometheus's text format.
#[derive(Default)]
struct Exposition {
    body: String,
    /// The metric that samples are added to.
    family: &'static str,
}

impl Exposition {
    /// Begins a metric.
    fn family(&mut self, name: &'static str) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.body, "# TYPE scraped_{name} {kind}");
        self.family = name;
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: impl Display) {
        let labels: Vec<_> = labels.iter().map(|(name, text)| format!("{name}={text:?}")).collect();
        let _ = writeln!(self.body, "scraped_{}{{{}}} {value}", self.family, labels.join(","));
    }

    /// Adds a metric that has no labels.
    fn single(&mut self, name: &'static str, value: impl Display) {
        self.family(name);
        let _ = writeln!(self.body, "scraped_{name} {value}");
    }
}
