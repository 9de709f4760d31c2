//! A route together with its description, from which the OpenAPI document is made.

use std::sync::Arc;

use axum::handler::Handler;
use axum::routing::{self, MethodRouter};
use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::state::State;

pub(crate) const JSON: &str = "application/json";

pub(crate) type MakeSchema = fn(&mut SchemaGenerator) -> Schema;
/// The same for a record, whose model may have been made at run time.
pub(crate) type SharedSchema = Arc<dyn Fn(&mut SchemaGenerator) -> Schema + Send + Sync>;

pub(crate) struct Route {
    pub(crate) method: &'static str,
    pub(crate) path: String,
    pub(crate) handler: MethodRouter<Arc<State>>,
    pub(crate) summary: String,
    pub(crate) query: Option<MakeSchema>,
    pub(crate) body: Option<MakeSchema>,
    pub(crate) media_type: &'static str,
    pub(crate) answer: Option<SharedSchema>,
    /// The body of status 404, where that is not an error.
    pub(crate) not_found: Option<SharedSchema>,
}

impl Route {
    pub(crate) fn get<T: 'static>(
        path: impl Into<String>,
        summary: impl Into<String>,
        handler: impl Handler<T, Arc<State>>,
    ) -> Self {
        Self::new("get", path.into(), summary.into(), routing::get(handler))
    }

    pub(crate) fn post<B: JsonSchema, T: 'static>(
        path: String,
        summary: String,
        handler: impl Handler<T, Arc<State>>,
    ) -> Self {
        Self {
            body: Some(B::json_schema),
            ..Self::new("post", path, summary, routing::post(handler))
        }
    }

    fn new(
        method: &'static str,
        path: String,
        summary: String,
        handler: MethodRouter<Arc<State>>,
    ) -> Self {
        Self {
            method,
            path,
            handler,
            summary,
            query: None,
            body: None,
            media_type: JSON,
            answer: None,
            not_found: None,
        }
    }

    pub(crate) fn query<Q: JsonSchema>(self) -> Self {
        Self { query: Some(Q::json_schema), ..self }
    }

    pub(crate) fn answers<A: JsonSchema + 'static>(self) -> Self {
        Self { answer: Some(Arc::new(SchemaGenerator::subschema_for::<A>)), ..self }
    }

    pub(crate) fn answers_in(self, media_type: &'static str) -> Self {
        Self { media_type, ..self }
    }
}
