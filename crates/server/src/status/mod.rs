//! The status page. The server renders it, and a small script keeps the live part current.

mod card;
mod chart;
mod dashboard;
mod fill_rates;
mod format;
mod history;
mod job;
mod job_list;
mod lookup;
mod notices;
mod traffic;

use std::sync::{Arc, LazyLock};

use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::response::{Html, IntoResponse};
use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

use self::history::History;
use self::lookup::Query;
use crate::params::Params;
use crate::records::Endpoint;
use crate::route::Route;
use crate::state::{AppState, State};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

static POLICY: LazyLock<String> = LazyLock::new(|| {
    let style = BASE64_STANDARD.encode(Sha256::digest(STYLE));
    let script = BASE64_STANDARD.encode(Sha256::digest(SCRIPT));
    format!(
        "default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; \
         img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; \
         frame-ancestors 'none'"
    )
});

struct Page {
    name: String,
    models: Vec<Arc<Endpoint>>,
    history: Arc<History>,
}

pub(crate) fn route(name: String, models: Vec<Arc<Endpoint>>, state: &Arc<State>) -> Route {
    let page = Arc::new(Page { name, models, history: History::new(state) });
    Route::get("/", "The status page", move |state, query| show(page, state, query))
}

async fn show(page: Arc<Page>, state: AppState, Params(query): Params<Query>) -> impl IntoResponse {
    let markup = if query.live.is_set() {
        dashboard::render(&state, &page.history).await
    } else if query.card.is_set() {
        lookup::answer(&state, &page.models, &query).await
    } else {
        let answer = lookup::answer(&state, &page.models, &query).await;
        // The dashboard comes second, so that it counts the lookup.
        let live = dashboard::render(&state, &page.history).await;
        document(&page.name, &lookup::form(&page.models, &query, &answer), &live)
    };
    let headers = [
        (CONTENT_SECURITY_POLICY, POLICY.as_str()),
        (REFERRER_POLICY, "no-referrer"),
        (CACHE_CONTROL, "no-store"),
    ];
    (headers, Html(markup.into_string()))
}

fn document(name: &str, lookup: &Markup, live: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (name) " status" }
                link rel="icon" href="data:,";
                style { (PreEscaped(STYLE)) }
            }
            body {
                header {
                    h1 { (name) }
                    p #offline role="alert" hidden { "The server does not answer. These figures are old." }
                }
                main {
                    (lookup)
                    div #live { (live) }
                }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    }
}
