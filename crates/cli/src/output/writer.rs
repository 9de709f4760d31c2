//! The rows that a subcommand prints.

use std::path::Path;
use std::pin::pin;

use futures::{Stream, StreamExt};
use scraped::output::{self, Console, Writer};
use scraped::{Error, Record, ScrapedModel};
use serde::Serialize;

use crate::console;
use crate::failure::Failure;

/// Gathers whole results, and writes them when it is flushed.
#[derive(Debug)]
pub struct Output(pub(super) Writer);

/// The file at `path`, or standard output if there is none or it is `-`.
pub(crate) fn destination(path: Option<&Path>) -> output::Output {
    let destination = match path.filter(|path| *path != "-") {
        Some(path) => output::Output::file(path),
        None => output::Output::stdout(),
    };
    destination.console(Console {
        around_write: |write| console::suspend_bar(write),
        show_error: |message| console::error(message),
    })
}

/// Writes text that is no result to standard output.
pub(crate) fn print_text(text: &[u8]) -> Result<(), Failure> {
    Ok(destination(None).create()?.write_raw(text)?)
}

impl Output {
    /// Adds a row.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be written as JSON.
    pub fn push(&mut self, result: &impl Serialize) -> Result<(), Failure> {
        self.push_json(&serde_json::to_string(result)?)
    }

    /// Adds a record, or the line for its error.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be written as JSON.
    pub fn push_result<M: ScrapedModel>(
        &mut self,
        result: &Result<Record<M>, Error>,
    ) -> Result<(), Failure> {
        match result {
            Ok(record) => self.push_json(&record.to_json()?),
            Err(error) => self.push(error),
        }
    }

    /// Adds a result that is already one line of JSON.
    pub(crate) fn push_json(&mut self, json: &str) -> Result<(), Failure> {
        Ok(self.0.push(json)?)
    }

    /// Writes each row as it comes, up to the first error.
    pub(crate) async fn push_all(
        &mut self,
        rows: impl Stream<Item = Result<impl Serialize, Error>>,
    ) -> Result<(), Failure> {
        let mut batches = pin!(rows.ready_chunks(256));
        while let Some(rows) = batches.next().await {
            rows.into_iter().try_for_each(|row| self.push(&row?))?;
            self.flush()?;
        }
        Ok(())
    }

    /// Writes the rows so far.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn flush(&mut self) -> Result<(), Failure> {
        Ok(self.0.flush()?)
    }

    /// Writes the rest, and ends a JSON array.
    ///
    /// # Errors
    ///
    /// Fails if the output cannot be written.
    pub fn finish(self) -> Result<(), Failure> {
        Ok(self.0.finish()?)
    }
}
