//! The `parse` subcommand.

use std::path::PathBuf;

use scraped::AnyRecord;

use super::saved_page;
use crate::args::{ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Outcome, Status};
use crate::output::OutputOptions;

const EXAMPLES: &str = "\
Examples:
  {program} parse {model} saved.html --id {id}
  {program} parse {model} - --id {id} < saved.html";

/// Parse a saved page, without the network or the cache
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_args = hide_unused(&["Stores", "Freshness", "Fetching", "Images", "Browser"]))]
pub(crate) struct Parse {
    /// The model to parse it with
    model: String,
    /// The page, or - for standard input
    file: PathBuf,
    /// The id or the URL that the page was saved from
    #[arg(long)]
    id: String,
    /// The marketplace, if --id is a bare id [default: com]
    #[arg(long)]
    tld: Option<String>,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl Parse {
    pub(super) fn run(&self, context: &Context) -> Outcome {
        let model = context.models.find(&self.model)?;
        let id = model.id_reader(self.tld.as_deref())?.read(&self.id)?;
        let page = saved_page::read(&self.file, id.input.url(), &self.client)?;
        let result = AnyRecord::from_page(&id.input, &page).and_then(|record| record.to_json());
        self.output.refuse_to_overwrite(&self.file)?;
        let mut output = self.output.create_for(context, &self.model)?;
        match &result {
            Ok(json) => output.push_json(json)?,
            Err(error) => output.push(error)?,
        }
        output.finish()?;
        Ok(Status::failed_if(result.is_err()))
    }
}
