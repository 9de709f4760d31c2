//! A `fields` table, as a plan and as a JSON Schema.

use scraped_fetch::Url;
use scraped_syntax as syntax;
use serde_json::{Map, Value, json};
use toml::de::DeValue;

use super::error::Mistake;
use super::kind::Kind;
use super::sources::{self, Setting};
use super::table::{Entry, Table, unknown};
use crate::plan::{Field, Plan, Reader, Shape};
use crate::reading::{read_constant, read_object};
use crate::source::Source;

/// How many levels of `fields` a model can have.
const MAX_NESTING: usize = 8;
/// The keys that work on a text, and so not on a field that has `fields`.
const TEXT_KEYS: [&str; 6] = ["type", "format", "currency", "map", "default", "follow"];
const OTHER_KEYS: [&str; 5] = ["from", "list", "optional", "lenient", "fields"];

/// Reads the fields of one model.
pub(super) struct FieldReader<'a> {
    /// The models that `follow` may name.
    pub(super) models: &'a [&'a str],
}

impl FieldReader<'_> {
    /// The plan of a `fields` key at this level, and the schema of the object that it gives.
    pub(super) fn plan(&self, entry: Entry<'_>, level: usize) -> Result<(Plan, Value), Mistake> {
        if level > MAX_NESTING {
            return Err(entry.at_key(format!("`fields` can nest at most {MAX_NESTING} levels")));
        }
        let table = entry.table("a table of fields, such as { title = \"h1\" }")?;
        if table.entries.is_empty() {
            return Err(entry.at_key("`fields` is empty; add one, such as title = \"h1\""));
        }
        let mut fields = Vec::new();
        let mut properties = Map::new();
        for entry in table.entries {
            let (field, schema) = self.field(entry, level)?;
            properties.insert(entry.key.to_owned(), in_shape(schema, field.shape));
            fields.push(field);
        }
        let names: Vec<_> = properties.keys().collect();
        let schema = json!({"type": "object", "properties": properties, "required": names});
        Ok((Plan::new(fields), schema))
    }

    /// The field, and the schema of one of its values.
    pub(super) fn field(&self, entry: Entry<'_>, level: usize) -> Result<(Field, Value), Mistake> {
        let name = entry.key;
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(entry.at_key("a field's name cannot be blank or have control characters"));
        }
        if entry.value.is_str() {
            let sources = vec![Source::css(entry.text(syntax::selector)?)];
            let field = Field::new(name, Shape::Required, sources, Kind::Text.reader());
            return Ok((field, Kind::Text.schema()));
        }
        let table = entry.table("a selector, or a table such as { css = \"h1\" }")?;
        table.allow_only(&[&sources::KEYS[..], &TEXT_KEYS, &OTHER_KEYS].concat())?;
        let setting = Setting { is_inner: level > 1, has_fields: table.get("fields").is_some() };
        let sources = sources::read(entry, &table, setting)?;
        let shape = shape(&table)?;
        let (field, schema) = if let Some(fields) = table.get("fields") {
            if let Some(other) = table.any_of(&TEXT_KEYS).or(table.get("regex")) {
                return Err(sources::not_with_fields(other));
            }
            let (plan, schema) = self.plan(fields, level + 1)?;
            let field = Field::new(name, shape, sources, Reader::Struct(read_object));
            (field.with_nested(Some(plan)), schema)
        } else {
            let kind = kind(&table)?;
            let field =
                with_conversion(Field::new(name, shape, sources, kind.reader()), &table, kind)?;
            (self.with_link(with_constants(field, &table, kind)?, &table, kind)?, kind.schema())
        };
        Ok((field.with_lenient(table.flag("lenient")?), schema))
    }

    fn with_link(&self, field: Field, table: &Table<'_>, kind: Kind) -> Result<Field, Mistake> {
        let Some(entry) = table.get("follow") else { return Ok(field) };
        let model = entry.text(syntax::model_name)?;
        if !self.models.contains(&model) {
            return Err(entry.at_value(unknown("model", model, self.models)));
        }
        if !matches!(kind, Kind::Text | Kind::Url | Kind::Integer) {
            return Err(
                entry.at_key("`follow` needs a URL or an id: type `url`, `text` or `integer`")
            );
        }
        Ok(field.with_follow(model))
    }
}

fn shape(table: &Table<'_>) -> Result<Shape, Mistake> {
    Ok(match (table.flag("list")?, table.flag("optional")?) {
        (false, false) => Shape::Required,
        (false, true) => Shape::Optional,
        (true, false) => Shape::List,
        (true, true) => Shape::OptionalList,
    })
}

/// The `type`, or else that of the values of `map`.
fn kind(table: &Table<'_>) -> Result<Kind, Mistake> {
    if let Some(entry) = table.get("type") {
        let name = entry.text(|_| Ok(()))?;
        let named = Kind::NAMED.iter().find(|(own, _)| *own == name);
        let refuse = || entry.at_value(unknown("type", name, &Kind::NAMED.map(|(own, _)| own)));
        return named.map(|&(_, kind)| kind).ok_or_else(refuse);
    }
    let mapped = mappings(table)?;
    let all_are = |is_kind: fn(&DeValue<'_>) -> bool| {
        !mapped.is_empty() && mapped.iter().all(|entry| is_kind(entry.value))
    };
    Ok(if all_are(|value| value.is_integer()) {
        Kind::Integer
    } else if all_are(|value| value.is_integer() || value.is_float()) {
        Kind::Number
    } else if all_are(|value| value.is_bool()) {
        Kind::Boolean
    } else {
        Kind::Text
    })
}

fn mappings<'a>(table: &Table<'a>) -> Result<Vec<Entry<'a>>, Mistake> {
    const EXAMPLE: &str = "a table from texts to values, such as { One = 1, Two = 2 }";
    let Some(map) = table.get("map") else { return Ok(Vec::new()) };
    let entries = map.table(EXAMPLE)?.entries;
    if entries.is_empty() { Err(map.must_be(EXAMPLE)) } else { Ok(entries) }
}

fn with_conversion(mut field: Field, table: &Table<'_>, kind: Kind) -> Result<Field, Mistake> {
    if let Some(pattern) = table.text("regex", sources::regex)? {
        field = field.with_regex(pattern);
    }
    if let Some(entry) = table.get("format") {
        if !matches!(kind, Kind::Date | Kind::DateTime) {
            return Err(entry.at_key("`format` needs the type `date` or `datetime`"));
        }
        field = field.with_format(entry.text(syntax::date_format)?);
    }
    if let Some(entry) = table.get("currency") {
        if kind != Kind::Money {
            return Err(entry.at_key("`currency` needs the type `money`"));
        }
        field = field.with_currency(entry.text(syntax::currency)?);
    }
    Ok(field)
}

/// Adds `map` and `default`, whose values must be of the field's type.
fn with_constants(mut field: Field, table: &Table<'_>, kind: Kind) -> Result<Field, Mistake> {
    let base = Url::parse("https://base.invalid/").expect("a valid URL");
    let constant = |field: &Field, entry: Entry<'_>| {
        let mut text = entry.scalar()?;
        let is_number = entry.value.is_integer() || entry.value.is_float();
        if kind == Kind::Duration && is_number {
            text.push('s');
        }
        if kind == Kind::Text && !entry.value.is_str() {
            return Err(entry.at_value("this field is text; quote the value, or set `type`"));
        }
        match read_constant(field, &field.reader, &text, &base) {
            Ok(_) => Ok(text),
            Err(cause) => Err(entry.at_value(format!("not of the field's type: {cause}"))),
        }
    };
    for entry in mappings(table)? {
        let value = constant(&field, entry)?;
        field = field.with_mapping(entry.key, &value);
    }
    if let Some(entry) = table.get("default") {
        if field.is_list() {
            return Err(entry.at_key("a list has no `default`: without a match it is empty"));
        }
        let value = constant(&field, entry)?;
        field = field.with_default(&value);
    }
    Ok(field)
}

fn in_shape(mut schema: Value, shape: Shape) -> Value {
    if matches!(shape, Shape::List | Shape::OptionalList) {
        schema = json!({"type": "array", "items": schema});
    }
    if matches!(shape, Shape::Optional | Shape::OptionalList) {
        schema["type"] = json!([schema["type"], "null"]);
    }
    schema
}
