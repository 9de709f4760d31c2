//! `/v1/search`.

use axum::Json;
use futures::TryStreamExt;
use schemars::JsonSchema;
use scraped_audible::{AudibleProduct, Search, SortOrder};
use scraped_model::Record;
use serde::Deserialize;

use super::marketplace;
use crate::params::{Flag, Params};
use crate::problem::Problem;
use crate::route::Route;
use crate::state::{AppState, State};

const DEFAULT_LIMIT: usize = 20;
/// The catalog gives no more.
const MAX_LIMIT: usize = 500;
const MAX_TERM: usize = 500;

pub(super) type Products = Vec<Record<AudibleProduct>>;

#[derive(Deserialize, JsonSchema)]
struct Query {
    /// Words to look for in any field.
    #[serde(alias = "words", alias = "query", alias = "keywords")]
    q: Option<String>,
    /// Words to look for in the title.
    title: Option<String>,
    /// An author to look for.
    author: Option<String>,
    /// A narrator to look for.
    narrator: Option<String>,
    /// A publisher to look for.
    publisher: Option<String>,
    /// The id of a category to look in.
    category: Option<String>,
    /// Leave out podcasts.
    #[serde(default)]
    audiobooks_only: Flag,
    /// The order of the results.
    #[schemars(extend("enum" = SortOrder::NAMES))]
    sort: Option<String>,
    /// The most results to give: 20 by default.
    #[schemars(range(min = 1, max = MAX_LIMIT))]
    limit: Option<usize>,
    /// The marketplace, such as `com` or `co.uk`.
    tld: Option<String>,
}

pub(super) fn route() -> Route {
    Route::get("/v1/search", "Search Audible's catalog", search)
        .query::<Query>()
        .answers::<Products>()
}

async fn search(state: AppState, Params(query): Params<Query>) -> Result<Json<Products>, Problem> {
    let limit = query.limit.unwrap_or(DEFAULT_LIMIT);
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Problem::invalid(format_args!("the limit is {limit}; give 1 to {MAX_LIMIT}")));
    }
    let mut search = Search::new()
        .marketplace(marketplace(query.tld.as_deref())?)
        .words(term(query.q)?)
        .title(term(query.title)?)
        .author(term(query.author)?)
        .narrator(term(query.narrator)?)
        .publisher(term(query.publisher)?)
        .audiobooks_only(query.audiobooks_only.is_set())
        .limit(limit);
    if let Some(order) = query.sort {
        search = search.sort(order.parse()?);
    }
    if let Some(category) = query.category {
        search = search.category(category);
    }
    Ok(Json(run(&state, &search).await?))
}

/// A term that was not given is empty, which a search ignores.
pub(super) fn term(text: Option<String>) -> Result<String, Problem> {
    let text = text.as_deref().unwrap_or_default().trim();
    if text.len() > MAX_TERM {
        let message = format!("a search term is over the limit of {MAX_TERM} bytes");
        return Err(Problem::invalid(message));
    }
    Ok(text.to_owned())
}

pub(super) async fn run(state: &State, search: &Search) -> Result<Products, Problem> {
    let _place = state.admit(1)?;
    Ok(search.results(&state.client).try_collect().await?)
}
