//! The OpenAPI document.

use axum::http::header::CONTENT_TYPE;
use bytes::Bytes;
use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use crate::problem::Dialect;
use crate::route::{JSON, MakeSchema, Route};

pub(crate) fn route(name: &str, routes: &[Route], has_token: bool) -> Route {
    let document = Bytes::from(document(name, routes, has_token).to_string());
    let handler = async move || ([(CONTENT_TYPE, JSON)], document);
    Route::get("/openapi.json", "This document", handler)
}

fn document(name: &str, routes: &[Route], has_token: bool) -> Value {
    let mut settings = SchemaSettings::draft2020_12().for_serialize();
    settings.definitions_path = "/components/schemas".into();
    let (mut schemas, mut paths) = (settings.into_generator(), json!({}));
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
    let response = |description: &str, media_type: &str, schema: Value| json!({"description": description, "content": {media_type: {"schema": schema}}});
    let mut schema_of =
        |make: Option<MakeSchema>| make.map_or(json!({}), |it| it(schemas).to_value());
    let error = Dialect::of(&route.path).schema();
    let mut responses = json!({
        "200": response("Success", route.media_type, schema_of(route.answer)),
        "4XX": response("The request is not valid or not allowed", JSON, error.clone()),
        "5XX": response("The site failed, refused or timed out, or the server is busy", JSON, error.clone()),
    });
    if route.not_found.is_some() {
        let schema = json!({"anyOf": [schema_of(route.not_found), error]});
        responses["304"] = json!({"description": "The record still has the ETag in If-None-Match"});
        responses["404"] = response("The item does not exist", JSON, schema);
    }
    let words = route.path.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut operation = json!({
        "operationId": words.fold(route.method.to_owned(), |id, word| id + "_" + word),
        "summary": route.summary,
        "parameters": parameters(route),
        "responses": responses,
    });
    if route.body.is_some() {
        let content = json!({JSON: {"schema": schema_of(route.body)}});
        operation["requestBody"] = json!({"required": true, "content": content});
    }
    operation
}

fn parameters(route: &Route) -> Vec<Value> {
    let names = route.path.split('/').filter_map(|it| it.strip_prefix('{')?.strip_suffix('}'));
    let in_path = names.map(
        |name| json!({"name": name, "in": "path", "required": true, "schema": {"type": "string"}}),
    );
    let mut settings = SchemaSettings::draft2020_12();
    settings.inline_subschemas = true;
    let query = route.query.map(|make| make(&mut settings.into_generator()).to_value());
    let query = query.unwrap_or_default();
    let in_query = query["properties"].as_object().into_iter().flatten().map(|(name, schema)| {
        let mut schema = schema.clone();
        // A query has no null: an optional parameter is left out, or empty.
        if let Some(first) = schema["type"].as_array().and_then(|types| types.first()) {
            schema["type"] = first.clone();
        }
        if let Some(choices) = schema.get_mut("enum").and_then(Value::as_array_mut) {
            choices.push("".into());
        }
        let is_required =
            query["required"].as_array().is_some_and(|all| all.contains(&json!(name)));
        let description = schema["description"].as_str().unwrap_or_default();
        json!({
            "name": name, "in": "query", "required": is_required, "description": description,
            "allowEmptyValue": !is_required, "schema": schema,
        })
    });
    in_path.chain(in_query).collect()
}
