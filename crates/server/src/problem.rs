//! Errors as responses, in the form that each kind of caller expects.

use std::fmt::Display;
use std::time::Duration;

use axum::http::header::{
    CACHE_CONTROL, CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE,
};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use scraped_model::{Error, ErrorKind};
use serde_json::{Map, Value, json};

/// A failed request. It travels in the response's extensions until a [`Dialect`] writes its body.
#[derive(Debug, Clone)]
pub(crate) struct Problem {
    status: StatusCode,
    /// The command line's error line.
    line: Value,
    retry_after: Option<Duration>,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, kind: &str, message: impl Display) -> Self {
        let line = json!({"error": {"kind": kind, "message": message.to_string()}});
        Self { status, line, retry_after: None }
    }

    pub(crate) fn invalid(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid_input", message)
    }

    pub(crate) fn not_found(message: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message)
    }

    pub(crate) fn retry_after(self, wait: Duration) -> Self {
        Self { retry_after: Some(wait), ..self }
    }

    pub(crate) fn message(&self) -> &str {
        self.line["error"]["message"].as_str().unwrap_or_default()
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidInput => StatusCode::BAD_REQUEST,
            ErrorKind::Timeout => StatusCode::GATEWAY_TIMEOUT,
            ErrorKind::NotCached | ErrorKind::Skipped | ErrorKind::Store | ErrorKind::Stopped => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            _ if error.is_refusal() => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::BAD_GATEWAY,
        };
        let retry_after = error.find_cause().and_then(scraped_fetch::Error::retry_after);
        Self { status, line: json!(error), retry_after }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status, [(CACHE_CONTROL, "no-store")]).into_response();
        let headers = response.headers_mut();
        if let Some(wait) = self.retry_after {
            headers.insert(RETRY_AFTER, (wait.as_secs_f64().ceil() as u64).into());
        }
        if self.status == StatusCode::UNAUTHORIZED {
            // It makes a browser ask for the token, and keep it out of URLs.
            let challenge = r#"Basic realm="Give the token as the password", charset="UTF-8""#;
            headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
        }
        response.extensions_mut().insert(self);
        response
    }
}

/// Whose error format a route uses.
#[derive(Clone, Copy)]
pub(crate) enum Dialect {
    Own,
    Audiobookshelf,
    Audnexus,
}

impl Dialect {
    pub(crate) fn of(path: &str) -> Self {
        match path.split('/').nth(1) {
            Some("audiobookshelf") => Self::Audiobookshelf,
            Some("audnexus") => Self::Audnexus,
            _ => Self::Own,
        }
    }

    pub(crate) fn write_problem(self, response: &mut Response) {
        let Some(problem) = response.extensions_mut().remove::<Problem>() else { return };
        let body = format!("{}\n", self.body(&problem));
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        response.headers_mut().insert(CONTENT_LENGTH, body.len().into());
        *response.body_mut() = body.into();
    }

    fn body(self, problem: &Problem) -> Value {
        match self {
            Self::Own => problem.line.clone(),
            Self::Audiobookshelf => json!({"error": problem.message()}),
            Self::Audnexus => json!({
                "statusCode": problem.status.as_u16(),
                "error": problem.status.canonical_reason(),
                "message": problem.message(),
            }),
        }
    }

    pub(crate) fn schema(self) -> Value {
        let text = json!({"type": "string"});
        let properties = match self {
            Self::Own => json!({"error": object_schema(&json!({"kind": text, "message": text}))}),
            Self::Audiobookshelf => json!({"error": text}),
            Self::Audnexus => {
                json!({"statusCode": {"type": "integer"}, "error": text, "message": text})
            }
        };
        object_schema(&properties)
    }
}

/// The schema of an object that has all of these properties.
fn object_schema(properties: &Value) -> Value {
    let required: Vec<&String> = properties.as_object().into_iter().flat_map(Map::keys).collect();
    json!({"type": "object", "required": required, "properties": properties})
}
