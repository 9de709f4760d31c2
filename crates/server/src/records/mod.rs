//! `/v1/{model}`: one record, or many as JSON Lines.

mod endpoint;
mod fetcher;
mod recent;
mod sites;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::http::header::{CACHE_CONTROL, CONTENT_LENGTH, CONTENT_TYPE, ETAG, IF_NONE_MATCH};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use futures::StreamExt;
use schemars::JsonSchema;
use serde::Deserialize;

pub use self::endpoint::ServedModel;
pub(crate) use self::endpoint::{Endpoint, Options};
pub(crate) use self::fetcher::Fetcher;
use crate::params::{Params, Segment};
use crate::problem::Problem;
use crate::route::{JSON, Route};
use crate::state::AppState;

const JSON_LINES: &str = "application/x-ndjson";
const MAX_IDS: usize = 1000;
const MAX_BODY: usize = 1 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);
/// A list counts as one waiting request for each so many of its ids.
const IDS_PER_PLACE: usize = 50;

/// Ids or URLs.
#[derive(Deserialize, JsonSchema)]
struct Ids(#[schemars(length(max = MAX_IDS))] Vec<Id>);

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Id {
    Text(String),
    Number(u64),
}

pub(crate) fn routes(model: &Arc<Endpoint>) -> [Route; 2] {
    let name = model.name();
    let schema = Some(Arc::clone(&model.schema));
    let for_one = Arc::clone(model);
    let for_many = Arc::clone(model);
    let one = move |state, id, options, headers| get_one(for_one, state, id, options, headers);
    let many =
        move |state, options, headers, body| get_many(for_many, state, options, headers, body);
    let one = Route::get(format!("/v1/{name}/{{id}}"), format!("One {name} record"), one);
    let summary = format!("A line for each {name}: its record, or its error");
    [
        Route { answer: schema.clone(), not_found: schema, ..one.query::<Options>() },
        Route::post::<Ids, _>(format!("/v1/{name}"), summary, many)
            .query::<Options>()
            .answers_in(JSON_LINES),
    ]
}

async fn get_one(
    model: Arc<Endpoint>,
    state: AppState,
    Segment(id): Segment,
    Params(options): Params<Options>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let answer = model.get(&state, &id, &options).await?;
    let json = [(CONTENT_TYPE, HeaderValue::from_static(JSON))];
    if !answer.is_found {
        return Ok((StatusCode::NOT_FOUND, json, answer.line).into_response());
    }
    let is_unchanged = has_etag(&headers, &answer.etag);
    let validators = [(ETAG, answer.etag), (CACHE_CONTROL, HeaderValue::from_static("no-cache"))];
    Ok(if is_unchanged {
        (StatusCode::NOT_MODIFIED, validators).into_response()
    } else {
        (json, validators, answer.line).into_response()
    })
}

fn has_etag(request: &HeaderMap, etag: &HeaderValue) -> bool {
    let opaque = |tag: &'_ [u8]| tag.strip_prefix(b"W/").unwrap_or(tag).to_vec();
    let lists = request.get_all(IF_NONE_MATCH).into_iter().map(HeaderValue::as_bytes);
    let mut tags = lists.flat_map(|list| list.split(|&byte| byte == b',')).map(<[u8]>::trim_ascii);
    tags.any(|tag| tag == b"*" || opaque(tag) == opaque(etag.as_bytes()))
}

async fn get_many(
    model: Arc<Endpoint>,
    state: AppState,
    Params(options): Params<Options>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Problem> {
    // Taken first, so that the bodies in memory are bounded too.
    let first_place = state.admit(1)?;
    let ids = read_ids(&headers, body).await?;
    drop(first_place);
    let places = state.admit(ids.len().div_ceil(IDS_PER_PLACE))?;
    let lines = model.stream(&state, &ids, &options)?.map(move |line| {
        let _held_to_the_end = &places;
        Ok::<_, Infallible>(line)
    });
    Ok(([(CONTENT_TYPE, JSON_LINES)], Body::from_stream(lines)).into_response())
}

async fn read_ids(headers: &HeaderMap, body: Body) -> Result<Vec<String>, Problem> {
    let over_limit = || {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            "too_large",
            "the body is over the limit of 1 MiB",
        )
    };
    let declared = headers.get(CONTENT_LENGTH).and_then(|it| it.to_str().ok()?.parse().ok());
    if declared.is_some_and(|length: u64| length > MAX_BODY as u64) {
        return Err(over_limit());
    }
    let body =
        tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, MAX_BODY)).await.map_err(|_| {
            let problem = format!("the body did not arrive in {BODY_TIMEOUT:?}");
            Problem::new(StatusCode::REQUEST_TIMEOUT, "timeout", problem)
        })?;
    let body = body.map_err(|_| over_limit())?;
    let json = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
    let Ids(ids) = serde_json::from_slice(json).map_err(|cause| {
        let line = cause.line();
        let column = cause.column();
        Problem::invalid(format_args!(
            "the body is not a JSON array of ids or URLs (line {line}, column {column})"
        ))
    })?;
    if ids.len() > MAX_IDS {
        return Err(Problem::invalid("the list has more than 1,000 ids; split it"));
    }
    let text = |id| match id {
        Id::Text(text) => text,
        Id::Number(number) => number.to_string(),
    };
    Ok(ids.into_iter().map(text).collect())
}
