//! JSON Lines to Parquet, with the types of a JSON Schema.

mod column;
mod shape;
mod value;

use std::error::Error;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use serde_json::Value;

use self::column::{Column, Levels};
use self::shape::Shape;

/// A row group is held in memory, so it ends after this much JSON.
const ROW_GROUP_BYTES: usize = 32 << 20;
/// Lines have these only when they are true. As nulls, they would fail `WHERE NOT not_found`.
const FLAGS: [&str; 4] = ["not_found", "stale", "reparsed", "unlisted"];

pub(crate) fn convert(
    rows: &File,
    table: &File,
    schema: &Value,
    fields: &[String],
) -> Result<(), Box<dyn Error>> {
    let shapes = Shape::of_columns(schema, fields)?;
    let file_schema = column::file_schema(&shapes)?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(table, Arc::new(file_schema), Arc::new(properties))?;

    let mut columns: Vec<_> =
        shapes.iter().map(|(name, shape)| (name, Column::new(shape))).collect();
    let mut group_bytes = 0;
    for (index, line) in BufReader::new(rows).lines().enumerate() {
        let line = line?;
        let row: Value = serde_json::from_str(&line)?;
        for (name, column) in &mut columns {
            let value = match &row[name.as_str()] {
                Value::Null if FLAGS.contains(&name.as_str()) => &Value::Bool(false),
                value => value,
            };
            column.push(value, Levels::default()).map_err(|problem| {
                let url = row["url"].as_str().map(|url| format!(" ({url})")).unwrap_or_default();
                format!("row {}{url}, column {name}: {problem}", index + 1)
            })?;
        }
        group_bytes += line.len();
        if group_bytes >= ROW_GROUP_BYTES {
            write_group(&mut writer, &mut columns)?;
            group_bytes = 0;
        }
    }
    if group_bytes > 0 {
        write_group(&mut writer, &mut columns)?;
    }
    writer.close()?;
    Ok(())
}

fn write_group(
    writer: &mut SerializedFileWriter<&File>,
    columns: &mut [(&String, Column)],
) -> parquet::errors::Result<()> {
    let mut group = writer.next_row_group()?;
    for (_, column) in columns {
        column.write(&mut group)?;
    }
    group.close()?;
    Ok(())
}
