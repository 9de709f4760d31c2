//! Where a scrape's lines go, and with which columns.

use std::path::Path;

use scraped::output::Output;

use crate::args::RunOptions;
use crate::console;
use crate::failure::Failure;
use crate::model::{ModelCommand, distinct};
use crate::output::OutputOptions;

pub(super) enum Destination {
    One(Box<Output>),
    /// By the name of each model.
    Each(Vec<(&'static str, Output)>),
}

/// The options that decide it.
pub(super) struct Layout<'a> {
    pub(super) output: &'a OutputOptions,
    pub(super) run: &'a RunOptions,
    pub(super) follows: bool,
}

impl Layout<'_> {
    pub(super) fn destination(&self, models: &[&ModelCommand]) -> Result<Destination, Failure> {
        if self.run.changes.is_some() && self.output.omits("change") {
            console::warning("--fields omits `change`, so removed items are not marked");
        }
        let output = match self.output.folder() {
            Some(folder) => return self.files_in(folder, models).map(Destination::Each),
            None if self.follows => self.of_all(models)?,
            None => self.of_one(self.output, models[0])?,
        };
        Ok(Destination::One(Box::new(output)))
    }

    /// A file for each model, with those of the picked fields that it has.
    fn files_in(
        &self,
        folder: &Path,
        models: &[&ModelCommand],
    ) -> Result<Vec<(&'static str, Output)>, Failure> {
        let all_columns = distinct(models.iter().flat_map(|model| self.columns(model)));
        self.output.check_fields(&all_columns, models)?;
        let mut outputs = Vec::new();
        for model in models {
            let columns = self.columns(model);
            let has_field =
                |field: &str| columns.iter().any(|column| column == field) || model.has_path(field);
            let options = self.output.for_model(folder, model.name, has_field);
            if options.picked().is_empty() && !self.output.picked().is_empty() {
                let name = model.name;
                return Err(Failure::Usage(format!("--fields names no field of {name}; add url")));
            }
            outputs.push((model.name, self.of_one(&options, model)?));
        }
        std::fs::create_dir_all(folder).map_err(|cause| {
            Failure::Usage(format!("cannot create the folder {}: {cause}", folder.display()))
        })?;
        Ok(outputs)
    }

    /// One stream for all models, in which each line has `model`.
    fn of_all(&self, models: &[&ModelCommand]) -> Result<Output, Failure> {
        let rename = |column: String| if column == "model" { "data_model".into() } else { column };
        let columns = models.iter().flat_map(|model| self.columns(model)).map(rename);
        let columns = std::iter::once("model".to_owned()).chain(columns);
        self.output.with_first_field("model").describe_records(models, || distinct(columns))
    }

    /// The output of one model, with the columns of this release and of those before it.
    fn of_one(&self, options: &OutputOptions, model: &ModelCommand) -> Result<Output, Failure> {
        let output = options.describe_records(&[model], || self.columns(model))?;
        if !options.is_table() {
            return Ok(output);
        }
        Ok(output
            .older_columns(self.with_change_columns(model.columns()))
            .older_columns(self.with_change_columns(model.original_columns())))
    }

    fn columns(&self, model: &ModelCommand) -> Vec<String> {
        let mut columns = self.with_change_columns(model.columns());
        if self.run.changes.is_some() {
            columns.extend(["before", "reparsed"].map(String::from));
        }
        if self.run.report_unlisted {
            columns.push("unlisted".to_owned());
        }
        columns
    }

    /// Adds those that the first release had.
    fn with_change_columns(&self, mut columns: Vec<String>) -> Vec<String> {
        if self.run.changes.is_some() {
            columns.extend(["change", "changed_fields"].map(String::from));
        }
        columns
    }
}
