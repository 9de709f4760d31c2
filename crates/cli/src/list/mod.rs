//! A command's inputs: its arguments, and the list that `--input` names.

mod progress;
mod reading;
mod source;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use futures::stream::{self, BoxStream, StreamExt};
use scraped::{AnyItem, Error};
use scraped_lists::Options;

pub(crate) use self::progress::ReadProgress;
use self::reading::Reading;
use self::source::Source;
use crate::args::values;
use crate::failure::Failure;
use crate::model::ModelCommand;

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputOptions {
    /// Ids, or the URLs of their pages
    #[arg(value_name = "ID|URL")]
    ids: Vec<String>,
    /// Read ids from a file, or from standard input with -
    ///
    /// It may be text, CSV, JSON or a spreadsheet. A pipe that stays open is processed line by line.
    #[arg(short, long, value_name = "FILE|-")]
    input: Option<PathBuf>,
    /// The marketplace for bare ids, such as co.uk or de [default: com]
    #[arg(long)]
    tld: Option<String>,
    /// The list's column of ids or URLs: a heading, a number from 1, or a JSON key
    #[arg(long, value_name = "COLUMN", value_parser = column, hide_short_help = true)]
    id_column: Option<String>,
    /// The list's column of marketplaces, or none
    #[arg(long, value_name = "COLUMN", value_parser = column, hide_short_help = true)]
    tld_column: Option<String>,
    /// Maximum line length in a text or CSV list
    #[arg(long, value_name = "SIZE", default_value = "64KiB", value_parser = values::size, hide_short_help = true)]
    max_line: usize,
    /// Maximum size of a spreadsheet, unpacked
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = values::size, hide_short_help = true)]
    max_spreadsheet: usize,
}

pub(crate) struct Inputs {
    pub(crate) stream: BoxStream<'static, Result<AnyItem, Error>>,
    /// Whether more may come at any time, so that each input is to be answered as it comes.
    pub(crate) is_feed: bool,
    pub(crate) progress: Arc<ReadProgress>,
}

impl InputOptions {
    /// The file that is read, if any.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.input.as_deref().map(|path| if path == "-" { "/dev/stdin".as_ref() } else { path })
    }

    pub(crate) async fn open(&self, model: &ModelCommand) -> Result<Inputs, Failure> {
        let ids = model.id_reader(self.tld.as_deref())?;
        let given: Vec<_> = self.ids.iter().map(|text| Ok(ids.read(text)?.input)).collect();
        let Some(path) = &self.input else {
            if given.is_empty() {
                let remedy = "name ids or URLs, or a list with -i FILE (-i - for standard input)";
                return Err(Failure::Usage(format!("there is nothing to do; {remedy}")));
            }
            let progress = Arc::new(ReadProgress::new(given.len(), Some(0)));
            return Ok(Inputs { stream: stream::iter(given).boxed(), is_feed: false, progress });
        };
        if self.tld_column.is_some() && ids.default_marketplace.is_none() {
            let problem = "this model has no marketplaces; leave out --tld-column";
            return Err(Failure::Usage(problem.into()));
        }

        let mut options = Options::default();
        options.id_column = self.id_column.clone();
        options.marketplace_column = self.tld_column.clone();
        options.default_marketplace = ids.default_marketplace;
        options.max_line = self.max_line;
        options.max_spreadsheet = self.max_spreadsheet;

        let source = Source::open(path).await?;
        let is_feed = source.size().is_none();
        let progress = Arc::new(ReadProgress::new(given.len(), source.size()));
        let listed = Reading::new(source, ids, options, Arc::clone(&progress)).start().await?;
        Ok(Inputs { stream: stream::iter(given).chain(listed).boxed(), is_feed, progress })
    }
}

fn column(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" | "0" => Err("give a heading, or a number from 1"),
        name => Ok(name.to_owned()),
    }
}
