//! A Parquet file, which cannot be continued, and so is made from its rows once they are all there.
//!
//! The rows wait as JSON Lines in a hidden file beside it, which a job continues like any other.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::{Error, ErrorKind};

#[derive(Debug)]
pub(crate) struct Staged {
    table: PathBuf,
    schema: Value,
    fields: Vec<String>,
    /// Whether a later attempt may add to the rows.
    pub(crate) keeps_rows: bool,
    /// Whether the rows are too few, or too wrong, to replace the table.
    pub(crate) is_withheld: bool,
}

pub(crate) fn rows_path(table: &Path) -> PathBuf {
    beside(table, "rows")
}

fn beside(table: &Path, suffix: &str) -> PathBuf {
    let name = table.file_name().unwrap_or_default().to_string_lossy();
    table.with_file_name(format!(".{name}.{suffix}"))
}

impl Staged {
    pub(crate) fn new(
        table: Option<&Path>,
        schema: Option<&Value>,
        fields: &[String],
    ) -> Result<Self, Error> {
        let unusable = |problem: &str| Error::new(ErrorKind::Unusable, problem.to_owned());
        if !cfg!(feature = "parquet") {
            return Err(unusable("this build cannot write Parquet; turn on the feature `parquet`"));
        }
        let Some(table) = table.filter(|path| path.is_file() || !path.exists()) else {
            return Err(unusable("Parquet is written only to a regular file; name one with -o"));
        };
        let Some(schema) = schema else {
            return Err(unusable(
                "Parquet needs the schema of a model's records; use another format",
            ));
        };
        Ok(Self {
            table: table.to_owned(),
            schema: schema.clone(),
            fields: fields.to_vec(),
            // Until a writer has their lock, they may be another process's.
            keeps_rows: true,
            is_withheld: false,
        })
    }

    /// Replaces the table in one step, so that a reader finds the old one or the new one.
    pub(crate) fn publish(&self) -> Result<(), Error> {
        if self.is_withheld {
            return Ok(());
        }
        let part = beside(&self.table, "part");
        let published = self.write_to(&part).and_then(|()| Ok(fs::rename(&part, &self.table)?));
        published.map_err(|cause| {
            let _ = fs::remove_file(&part);
            let message = format!("{} cannot be written: {cause}", self.table.display());
            Error::new(ErrorKind::Write, message)
        })
    }

    fn write_to(&self, path: &Path) -> Result<(), Box<dyn std::error::Error>> {
        let rows = File::open(rows_path(&self.table))?;
        let table = File::create(path)?;
        #[cfg(feature = "parquet")]
        crate::parquet::convert(&rows, &table, &self.schema, &self.fields)?;
        #[cfg(not(feature = "parquet"))]
        let _ = (rows, &self.schema, &self.fields);
        Ok(table.sync_all()?)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if !self.keeps_rows {
            let _ = fs::remove_file(rows_path(&self.table));
        }
    }
}
