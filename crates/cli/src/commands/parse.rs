//! The `parse` subcommand.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use scraped::{AnyRecord, Page};

use crate::args::{ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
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
        let page =
            Page::new(id.input.url(), self.read()?).with_max_depth(self.client.limits.max_depth);
        let result = AnyRecord::from_page(&id.input, &page).and_then(|record| record.to_json());
        self.output.refuse_to_overwrite(&self.file)?;
        let mut output = self.output.create(|| model.columns())?;
        match &result {
            Ok(json) => output.push_json(json)?,
            Err(error) => output.push(error)?,
        }
        output.finish()?;
        Ok(Status::failed_if(result.is_err()))
    }

    fn read(&self) -> Result<Vec<u8>, Failure> {
        let name = self.file.display();
        let limit = self.client.limits.max_bytes;
        let mut bytes = Vec::new();
        let mut read = |from: &mut dyn Read| from.take(limit as u64 + 1).read_to_end(&mut bytes);
        let size = if self.file == *"-" {
            read(&mut io::stdin())
        } else {
            File::open(&self.file).and_then(|mut file| read(&mut file))
        };
        match size {
            Ok(size) if size <= limit => Ok(bytes),
            Ok(_) => Err(Failure::Runtime(format!(
                "the page {name} is larger than {limit} bytes; raise --max-bytes"
            ))),
            Err(cause) => Err(Failure::Usage(format!("the page {name} cannot be read: {cause}"))),
        }
    }
}
