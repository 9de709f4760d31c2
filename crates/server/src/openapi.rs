//! The OpenAPI document.

use axum::http::header::CONTENT_TYPE;
use bytes::Bytes;
use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use crate::problem::Dialect;
use crate::route::{JSON, Route};

pub(crate) fn route(name: &str, routes: &[Route], has_token: bool) -> Route {
    let document = Bytes::from(document(name, routes, has_token).to_string());
    let handler = async move || ([(CONTENT_TYPE, JSON)], document);
    Route::get("/openapi.json", "This document", handler)
}

fn document(name: &str, routes: &[Route], has_token: bool) -> Value {
    let mut settings = SchemaSettings::draft2020_12().for_serialize();
    settings.definitions_path = "/components/schemas".into();
    let mut schemas = settings.into_generator();
    let mut paths = json!({});
    for route in routes {
        paths[&route.path][route.method] = operation(route, &mut schemas);
    }
    paths["/health"]["get"]["security"] = json!([]);
    json!({
        "openapi": "3.1.0",
        "info": {"title": name, "version": "1"},
        // Relative to this document, so that it holds wherever the routes are mounted.
        "servers": [{"url": "./"}],
        "security": if has_token { json!([{"token": []}]) } else { json!([]) },
        "paths": paths,
        "components": {
            "schemas": schemas.take_definitions(true),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    })
}

fn operation(route: &Route, schemas: &mut SchemaGenerator) -> Value {
    let mut operation = json!({
        "operationId": operation_id(route),
        "summary": route.summary,
        "parameters": parameters(route),
        "responses": responses(route, schemas),
    });
    if route.body.is_some() {
        let content = json!({JSON: {"schema": schema_of(route.body, schemas)}});
        operation["requestBody"] = json!({"required": true, "content": content});
    }
    operation
}

/// The method and the words of the path, as in `get_v1_product_id`.
fn operation_id(route: &Route) -> String {
    let mut words = vec![route.method];
    words.extend(route.path.split(|letter: char| !letter.is_alphanumeric()));
    words.retain(|word| !word.is_empty());
    words.join("_")
}

fn responses(route: &Route, schemas: &mut SchemaGenerator) -> Value {
    let answer = schema_of(route.answer.as_deref(), schemas);
    let error = Dialect::of(&route.path).schema();
    let mut responses = json!({
        "200": response("Success", route.media_type, &answer),
        "4XX": response("The request is not valid or not allowed", JSON, &error),
        "5XX": response("The site failed, refused or timed out, or the server is busy", JSON, &error),
    });
    if route.not_found.is_some() {
        let schema = json!({"anyOf": [schema_of(route.not_found.as_deref(), schemas), error]});
        responses["304"] = json!({"description": "The record still has the ETag in If-None-Match"});
        responses["404"] = response("The item does not exist", JSON, &schema);
    }
    responses
}

fn response(description: &str, media_type: &str, schema: &Value) -> Value {
    json!({"description": description, "content": {media_type: {"schema": schema}}})
}

/// Where there is none, the schema that allows anything.
fn schema_of(
    make_schema: Option<impl Fn(&mut SchemaGenerator) -> schemars::Schema>,
    schemas: &mut SchemaGenerator,
) -> Value {
    match make_schema {
        Some(make_schema) => make_schema(schemas).to_value(),
        None => json!({}),
    }
}

fn parameters(route: &Route) -> Vec<Value> {
    let mut parameters: Vec<Value> = route.path.split('/').filter_map(path_parameter).collect();

    let mut settings = SchemaSettings::draft2020_12();
    settings.inline_subschemas = true;
    let query = schema_of(route.query, &mut settings.into_generator());
    let required = query["required"].as_array();
    for (name, schema) in query["properties"].as_object().into_iter().flatten() {
        let is_required = required.is_some_and(|names| names.contains(&json!(name)));
        parameters.push(query_parameter(name, schema.clone(), is_required));
    }
    parameters
}

/// `None` for a segment that is not of the form `{name}`.
fn path_parameter(segment: &str) -> Option<Value> {
    let name = segment.strip_prefix('{')?.strip_suffix('}')?;
    Some(json!({"name": name, "in": "path", "required": true, "schema": {"type": "string"}}))
}

fn query_parameter(name: &str, mut schema: Value, is_required: bool) -> Value {
    // A query has no null: an optional parameter is left out, or empty.
    if let Some(first) = schema["type"].as_array().and_then(|types| types.first()) {
        schema["type"] = first.clone();
    }
    if let Some(choices) = schema.get_mut("enum").and_then(Value::as_array_mut) {
        choices.push("".into());
    }
    let description = schema["description"].as_str().unwrap_or_default();
    json!({
        "name": name, "in": "query", "required": is_required, "description": description,
        "allowEmptyValue": !is_required, "schema": schema,
    })
}
