//! The JSON Schema of a record.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Map, Value, json};

use super::Record;
use super::json::is_own_field;
use crate::util::identity::BARE_IDENTITY;
use crate::util::json::{BARE_DATA, MOVED};
use crate::{AnyModel, ScrapedModel};

impl<M: ScrapedModel<Identity: JsonSchema, Data: JsonSchema>> Record<M> {
    /// The JSON Schema of this model's records, with their properties in the order of output.
    pub fn schema() -> Value {
        let generator = schemars::generate::SchemaSettings::default().for_serialize();
        generator.into_generator().into_root_schema_for::<Self>().to_value()
    }
}

impl<M: ScrapedModel<Identity: JsonSchema, Data: JsonSchema>> JsonSchema for Record<M> {
    fn schema_name() -> Cow<'static, str> {
        M::name().into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let identity = M::Identity::json_schema(generator);
        let data = M::Data::json_schema(generator);
        record_schema(identity, data, M::IMAGES.is_some())
    }
}

impl AnyModel {
    /// The JSON Schema of this model's records, from the schemas of its identity and its data.
    pub fn record_schema(&self, identity: Schema, data: Schema) -> Schema {
        record_schema(identity, data, self.images().is_some())
    }
}

fn record_schema(identity: Schema, data: Schema, has_images: bool) -> Schema {
    let mut all = properties(identity, BARE_IDENTITY);
    let mut required: Vec<String> = all.keys().cloned().collect();
    required.extend(["url", "cache_hit", "response_code", "cached_at"].map(String::from));

    let field = |name: &str, kind: Value, description: &str| {
        (name.to_owned(), json!({"type": kind, "description": description}))
    };
    let flag = |name, description| field(name, json!("boolean"), description);
    all.extend([
        field("url", json!("string"), "The address of the item's page."),
        flag("cache_hit", "Whether it came from a cache, with no request."),
        flag("stale", "Present when it is served although it has expired."),
    ]);
    let required_by_data = data.get("required").and_then(Value::as_array).cloned();
    let mut required_if_found = Vec::new();
    for (name, schema) in properties(data, BARE_DATA) {
        let is_required = required_by_data.iter().flatten().any(|required| *required == name);
        let is_taken = is_own_field(has_images, &name) || required.contains(&name);
        let name = if is_taken { format!("{MOVED}{name}") } else { name };
        if is_required {
            required_if_found.push(name.clone());
        }
        all.insert(name, schema);
    }
    if has_images {
        let text = json!(["string", "null"]);
        let boolean = json!(["boolean", "null"]);
        all.extend([
            field("image_s3_key", text, "The key of the image in the image store."),
            field("image_is_placeholder", boolean, "Whether the image is a placeholder."),
        ]);
    }
    all.extend([
        flag("not_found", "Present, in place of the data, when the item does not exist."),
        field("response_code", json!("integer"), "The HTTP status of the page."),
        field("cached_at", json!("string"), "When the page was fetched: ISO 8601, in UTC."),
    ]);
    all["cached_at"]["format"] = "date-time".into();
    json_schema!({
        "type": "object",
        "properties": all,
        "required": required,
        "if": {"required": ["not_found"]},
        "else": {"required": required_if_found},
    })
}

fn properties(mut schema: Schema, bare: &str) -> Map<String, Value> {
    match schema.remove("properties") {
        Some(Value::Object(properties)) => properties,
        _ => Map::from_iter([(bare.to_owned(), schema.to_value())]),
    }
}
