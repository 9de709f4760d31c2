//! `scraped parse`.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use scraped::{Page, Record};

use crate::args::{ClientOptions, hide_unused};
use crate::failure::{Failure, Outcome, Status};
use crate::model::{Model, ModelName, with_model};
use crate::output::OutputOptions;

const EXAMPLES: &str = "\
Examples:
  scraped parse product saved.html --id B06VX22V89
  scraped parse amazon-author - --id B000AP9A6K --tld co.uk < saved.html";

/// Read a saved page, with no network and no cache
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_args = hide_unused(&["Stores", "Freshness", "Fetching", "Images", "Browser"]))]
pub(crate) struct Parse {
    /// What the page is about
    model: ModelName,
    /// The page, or - for standard input
    file: PathBuf,
    /// The id or the URL that the page was saved from
    #[arg(long)]
    id: String,
    /// The marketplace, if --id is a bare id
    #[arg(long, default_value = "com")]
    tld: String,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl Parse {
    pub(super) fn run(&self) -> Outcome {
        with_model!(self.model, M => self.parse::<M>())
    }

    fn parse<M: Model>(&self) -> Outcome {
        let item = M::from_input(M::read(&self.id, M::store(&self.tld)?)?);
        let page = Page::new(item.url(), self.read()?).with_max_depth(self.client.limits.max_depth);
        let result = Record::from_page(&item, &page);
        self.output.refuse_to_overwrite(&self.file)?;
        let mut output = self.output.create(M::columns)?;
        output.push_result(&result)?;
        output.finish()?;
        Ok(Status::failed_if(result.is_err()))
    }

    fn read(&self) -> Result<Vec<u8>, Failure> {
        let (name, limit) = (self.file.display(), self.client.limits.max_bytes);
        let mut bytes = Vec::new();
        let mut read = |from: &mut dyn Read| from.take(limit as u64 + 1).read_to_end(&mut bytes);
        let size = match self.file == *"-" {
            true => read(&mut io::stdin()),
            false => File::open(&self.file).and_then(|mut file| read(&mut file)),
        };
        match size {
            Ok(size) if size <= limit => Ok(bytes),
            Ok(_) => Err(Failure::Runtime(format!(
                "the page {name} is larger than {limit} bytes; --max-bytes raises that"
            ))),
            Err(cause) => Err(Failure::Usage(format!("the page {name} cannot be read: {cause}"))),
        }
    }
}
