//! A custom metadata provider for audiobookshelf.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use schemars::JsonSchema;
use scraped_audible::{AudibleProduct, Contributor, Marketplace, ProductInput, Search};
use scraped_model::{Record, ScrapedModel, Source};
use serde::{Deserialize, Serialize};

use super::marketplace;
use super::search::{self, Products, term};
use crate::params::{Params, Segment};
use crate::problem::Problem;
use crate::records::Fetcher;
use crate::route::Route;
use crate::state::{AppState, State};

/// It waits ten seconds, and should hear why there is no answer.
const DEADLINE: Duration = Duration::from_secs(9);
const MAX_MATCHES: usize = 10;

#[derive(Deserialize, JsonSchema)]
struct Query {
    /// A title, or a product's id.
    query: Option<String>,
    author: Option<String>,
    /// Looked for if there is no `query`.
    isbn: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Matches {
    matches: Vec<Match>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Match {
    title: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    subtitle: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    author: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    narrator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    publisher: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    published_year: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cover: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    isbn: Option<String>,
    asin: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    language: Option<String>,
    /// In minutes.
    #[serde(skip_serializing_if = "Option::is_none")]
    duration: Option<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    genres: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tags: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    series: Vec<MatchSeries>,
}

#[derive(Serialize, JsonSchema)]
struct MatchSeries {
    series: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    sequence: Option<String>,
}

pub(super) fn routes() -> [Route; 2] {
    let products = Arc::new(Fetcher::new());
    let shared = Arc::clone(&products);
    let in_default = move |state, query| answer(products, state, None, query);
    let in_named = move |state, Segment(tld), query| answer(shared, state, Some(tld), query);
    [
        Route::get("/audiobookshelf/search", "Matches on audible.com", in_default),
        Route::get("/audiobookshelf/{tld}/search", "Matches in a marketplace", in_named),
    ]
    .map(|route| route.query::<Query>().answers::<Matches>())
}

async fn answer(
    products: Arc<Fetcher>,
    state: AppState,
    tld: Option<String>,
    Params(query): Params<Query>,
) -> Result<Json<Matches>, Problem> {
    let marketplace = marketplace(tld.as_deref())?;
    let search = find(&products, &state, marketplace, query);
    let Ok(found) = tokio::time::timeout(DEADLINE, search).await else {
        let message = format!("Audible did not answer in {DEADLINE:?}; try again");
        return Err(Problem::new(StatusCode::GATEWAY_TIMEOUT, "timeout", message));
    };
    let records = found?;
    Ok(Json(Matches { matches: records.into_iter().filter_map(Match::new).collect() }))
}

async fn find(
    products: &Fetcher,
    state: &State,
    marketplace: Marketplace,
    query: Query,
) -> Result<Products, Problem> {
    let words = term(query.query.or(query.isbn))?;
    let author = term(query.author)?;
    if let Some(input) = as_id(&words, marketplace) {
        let client = state.client.with_source(Source::Catalog);
        let identity = AudibleProduct::from_input(input).identity();
        return Ok(vec![products.get_typed(state, &client, "", identity).await?]);
    }
    if words.is_empty() && author.is_empty() {
        return Err(Problem::invalid("there is nothing to search for; give a query or an author"));
    }
    let base = Search::new().marketplace(marketplace).author(author).limit(MAX_MATCHES);
    let by_title = search::run(state, &base.clone().title(&words)).await?;
    if !by_title.is_empty() || words.is_empty() {
        return Ok(by_title);
    }
    // A folder's name often has the series or the narrator in it too.
    search::run(state, &base.words(words)).await
}

/// A title such as `Battle2000` has the form of an id too.
fn as_id(text: &str, marketplace: Marketplace) -> Option<ProductInput> {
    let input = AudibleProduct::parse_input(text, marketplace).ok()?;
    let id = input.asin.as_str();
    (id.starts_with("B0") || !id.starts_with('B')).then_some(input)
}

impl Match {
    fn new(record: Record<AudibleProduct>) -> Option<Self> {
        let book = record.data?;
        let mut paths = Vec::new();
        for path in book.category_paths.unwrap_or_default() {
            paths.push(path.into_iter().map(|category| category.name).collect());
        }
        let (genres, tags) = super::genres_and_tags(paths);
        let mut series = Vec::new();
        for entry in book.all_series.unwrap_or_default() {
            series.push(MatchSeries { series: entry.name, sequence: entry.position });
        }
        Some(Self {
            title: book.title,
            subtitle: book.subtitle,
            author: book.authors.map(joined_names),
            narrator: book.narrators.map(joined_names),
            publisher: book.publisher.map(|publisher| publisher.name),
            published_year: book.released_on.map(|day| day.year().to_string()),
            description: book.publisher_summary,
            cover: book.image_url,
            isbn: book.isbn,
            asin: record.identity.asin.to_string(),
            language: book.language,
            duration: book.length_minutes,
            genres,
            tags,
            series,
        })
    }
}

fn joined_names(people: Vec<Contributor>) -> String {
    let names: Vec<String> = people.into_iter().map(|person| person.name).collect();
    names.join(", ")
}
