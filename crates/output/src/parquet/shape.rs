//! The type of each column, from a JSON Schema.

use serde_json::Value;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Shape {
    Scalar(Scalar),
    List(Box<Shape>),
    Struct(Vec<(String, Shape)>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Text,
    Boolean,
    Integer,
    Number,
    Decimal,
    Date,
    /// A moment, in UTC.
    Timestamp,
    /// A time on a wall clock, in no zone.
    LocalTime,
    /// What has no one type: a map, a choice of types, or a type that holds itself.
    Json,
}

const JSON: Shape = Shape::Scalar(Scalar::Json);

impl Shape {
    /// The columns: the picked `fields`, or else all that the schema has.
    pub(super) fn of_columns(
        schema: &Value,
        fields: &[String],
    ) -> Result<Vec<(String, Self)>, String> {
        let record = Reader { root: schema, entered: vec!["#"] }.shape(schema);
        let Self::Struct(all) = &record else {
            return Err("the schema has no properties to make columns of".to_owned());
        };
        if fields.is_empty() {
            return Ok(all.clone());
        }
        let mut columns = Vec::new();
        for field in fields {
            let shape = record.at(field).ok_or(format!("the schema has no field {field:?}"))?;
            columns.push((field.clone(), shape));
        }
        Ok(columns)
    }

    /// The shape of what a path picks. Each list on its way stays a list.
    fn at(&self, path: &str) -> Option<Self> {
        let fields = match self {
            Self::Scalar(Scalar::Json) => return Some(JSON),
            Self::Scalar(_) => return None,
            Self::List(element) => return Some(Self::List(Box::new(element.at(path)?))),
            Self::Struct(fields) => fields,
        };
        let field = |name: &str| fields.iter().find(|(own, _)| own == name).map(|(_, shape)| shape);
        if let Some(shape) = field(path) {
            return Some(shape.clone());
        }
        let (name, rest) = path.split_once('.')?;
        field(name)?.at(rest)
    }
}

struct Reader<'a> {
    root: &'a Value,
    /// The references that lead to the schema in hand.
    entered: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn shape(&mut self, schema: &'a Value) -> Shape {
        if let Some(reference) = schema["$ref"].as_str() {
            return self.referenced(reference);
        }
        let types: Vec<&str> = match &schema["type"] {
            Value::String(name) => vec![name],
            Value::Array(names) => names.iter().filter_map(Value::as_str).collect(),
            _ => return self.choice(schema),
        };
        let types: Vec<&str> = types.into_iter().filter(|name| *name != "null").collect();
        match types[..] {
            ["string"] => Shape::Scalar(text(schema["format"].as_str())),
            ["boolean"] => Shape::Scalar(Scalar::Boolean),
            ["integer"] => Shape::Scalar(Scalar::Integer),
            ["number"] => Shape::Scalar(Scalar::Number),
            ["array"] => Shape::List(Box::new(self.shape(&schema["items"]))),
            ["object"] => self.object(schema),
            _ => JSON,
        }
    }

    fn referenced(&mut self, reference: &'a str) -> Shape {
        let target = reference.strip_prefix('#').and_then(|pointer| self.root.pointer(pointer));
        let Some(target) = target else { return JSON };
        if self.entered.contains(&reference) {
            return JSON;
        }
        self.entered.push(reference);
        let shape = self.shape(target);
        self.entered.pop();
        shape
    }

    /// The shape that all alternatives but null have, if they agree.
    fn choice(&mut self, schema: &'a Value) -> Shape {
        let lists =
            ["anyOf", "oneOf", "allOf"].into_iter().filter_map(|key| schema[key].as_array());
        let mut shapes = Vec::new();
        for alternative in lists.flatten() {
            if alternative["type"] != "null" {
                shapes.push(self.shape(alternative));
            }
        }
        shapes.dedup();
        if shapes.len() == 1 { shapes.remove(0) } else { JSON }
    }

    fn object(&mut self, schema: &'a Value) -> Shape {
        let allows_others =
            !matches!(schema["additionalProperties"], Value::Null | Value::Bool(false));
        let mut fields = Vec::new();
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            fields.push((name.clone(), self.shape(field)));
        }
        if fields.is_empty() || allows_others { JSON } else { Shape::Struct(fields) }
    }
}

fn text(format: Option<&str>) -> Scalar {
    match format {
        Some("date") => Scalar::Date,
        Some("date-time" | "iso-date-time") => Scalar::Timestamp,
        Some("partial-date-time") => Scalar::LocalTime,
        Some("decimal") => Scalar::Decimal,
        _ => Scalar::Text,
    }
}
