//! Nested values as Parquet stores them: a flat column for each leaf, with two levels for each value.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::SerializedRowGroupWriter;
use parquet::schema::types::Type;
use serde_json::Value;

use super::shape::Shape;
use super::value::{Values, scalar_type};

/// The values of one field in the row group that is being gathered.
pub(super) enum Column {
    Leaf { values: Values, definitions: Vec<i16>, repetitions: Vec<i16> },
    List(Box<Column>),
    Struct(Vec<(String, Column)>),
}

/// Where a value stands in its row.
#[derive(Clone, Copy, Default)]
pub(super) struct Levels {
    /// How many of the steps to it are there.
    definition: i16,
    /// The list, counted from the outside, in which it starts a further element. 0 starts a row.
    repetition: i16,
    /// How many lists it is in.
    lists: i16,
}

/// Every field is optional, since an item that is not found has none of its data.
pub(super) fn file_schema(columns: &[(String, Shape)]) -> Result<Type> {
    Type::group_type_builder("record").with_fields(field_types(columns)?).build()
}

fn field_types(fields: &[(String, Shape)]) -> Result<Vec<Arc<Type>>> {
    fields.iter().map(|(name, shape)| field_type(name, shape).map(Arc::new)).collect()
}

fn field_type(name: &str, shape: &Shape) -> Result<Type> {
    let group = Type::group_type_builder(name).with_repetition(Repetition::OPTIONAL);
    match shape {
        Shape::Scalar(scalar) => scalar_type(name, *scalar),
        Shape::Struct(fields) => group.with_fields(field_types(fields)?).build(),
        Shape::List(element) => {
            let element = Arc::new(field_type("element", element)?);
            let list = Type::group_type_builder("list").with_repetition(Repetition::REPEATED);
            let list = Arc::new(list.with_fields(vec![element]).build()?);
            group.with_logical_type(Some(LogicalType::List)).with_fields(vec![list]).build()
        }
    }
}

impl Column {
    pub(super) fn new(shape: &Shape) -> Self {
        match shape {
            Shape::Scalar(scalar) => Self::Leaf {
                values: Values::new(*scalar),
                definitions: Vec::new(),
                repetitions: Vec::new(),
            },
            Shape::List(element) => Self::List(Box::new(Self::new(element))),
            Shape::Struct(fields) => {
                let fields = fields.iter().map(|(name, shape)| (name.clone(), Self::new(shape)));
                Self::Struct(fields.collect())
            }
        }
    }

    /// Adds a value, or says why it does not fit.
    pub(super) fn push(&mut self, value: &Value, at: Levels) -> Result<(), String> {
        if value.is_null() {
            self.push_nothing(at);
            return Ok(());
        }
        let at = Levels { definition: at.definition + 1, ..at };
        match (self, value) {
            (Self::Leaf { values, definitions, repetitions }, _) => {
                values.push(value)?;
                definitions.push(at.definition);
                repetitions.push(at.repetition);
            }
            (Self::Struct(fields), Value::Object(_)) => {
                for (name, column) in fields {
                    column.push(&value[name.as_str()], at)?;
                }
            }
            (Self::List(element), Value::Array(items)) if items.is_empty() => {
                element.push_nothing(at);
            }
            (Self::List(element), Value::Array(items)) => {
                let lists = at.lists + 1;
                let mut at = Levels { definition: at.definition + 1, lists, ..at };
                for item in items {
                    element.push(item, at)?;
                    at.repetition = lists;
                }
            }
            (Self::List(_), _) => return Err(format!("{value} is not a list")),
            (Self::Struct(_), _) => return Err(format!("{value} is not an object")),
        }
        Ok(())
    }

    /// Tells every leaf below where the value ends.
    fn push_nothing(&mut self, at: Levels) {
        match self {
            Self::Leaf { definitions, repetitions, .. } => {
                definitions.push(at.definition);
                repetitions.push(at.repetition);
            }
            Self::List(element) => element.push_nothing(at),
            Self::Struct(fields) => {
                for (_, column) in fields {
                    column.push_nothing(at);
                }
            }
        }
    }

    /// Writes each leaf as the group's next column, and empties it.
    pub(super) fn write(&mut self, group: &mut SerializedRowGroupWriter<'_, &File>) -> Result<()> {
        match self {
            Self::Leaf { values, definitions, repetitions } => {
                let missing = || ParquetError::General("a column is not in the schema".to_owned());
                let mut writer = group.next_column()?.ok_or_else(missing)?;
                values.write(&mut writer, definitions, repetitions)?;
                definitions.clear();
                repetitions.clear();
                writer.close()
            }
            Self::List(element) => element.write(group),
            Self::Struct(fields) => {
                for (_, column) in fields {
                    column.write(group)?;
                }
                Ok(())
            }
        }
    }
}
