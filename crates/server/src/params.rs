//! Reading a request's path and query, with errors in our own form.

use axum::extract::{FromRequestParts, Path, Query};
use axum::http::Uri;
use axum::http::request::Parts;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::problem::Problem;

/// The query. A parameter with an empty value counts as absent.
pub(crate) struct Params<T>(pub(crate) T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let query = parts.uri.query().unwrap_or_default();
        let given: Vec<&str> = query.split('&').filter(|pair| has_value(pair)).collect();
        let uri: Uri = format!("/?{}", given.join("&")).parse().map_err(Problem::invalid)?;
        match Query::try_from_uri(&uri) {
            Ok(Query(query)) => Ok(Self(query)),
            Err(rejection) => {
                let text = rejection.body_text();
                // Before the colon is axum's own wording.
                let cause = text.split_once(": ").map_or(&*text, |(_, cause)| cause);
                Err(Problem::invalid(format_args!("the query is not valid: {cause}")))
            }
        }
    }
}

fn has_value(pair: &str) -> bool {
    pair.split_once('=').is_some_and(|(_, value)| !value.is_empty())
}

/// The last variable part of the path. Earlier ones belong to an application that nests us.
pub(crate) struct Segment(pub(crate) String);

impl<S: Send + Sync> FromRequestParts<S> for Segment {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let segments = Path::<Vec<String>>::from_request_parts(parts, state).await;
        let last = segments.ok().and_then(|Path(mut segments)| segments.pop());
        last.map(Self).ok_or_else(|| Problem::invalid("the path is not valid UTF-8"))
    }
}

/// Yes or no.
#[derive(Debug, Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Flag {
    #[default]
    #[serde(alias = "False")]
    False,
    #[serde(alias = "True")]
    True,
    #[serde(rename = "0")]
    Zero,
    #[serde(rename = "1")]
    One,
}

impl Flag {
    pub(crate) fn is_set(self) -> bool {
        matches!(self, Self::True | Self::One)
    }
}
