//! The subcommands.

mod cache;
mod catalog;
mod categories;
mod job;
mod page;
mod parse;
#[cfg(feature = "queue")]
mod queue;
mod scrape;

use clap::Subcommand;
use scraped::amazon::AmazonAuthor;
use scraped::audible::{AudibleAuthor, AudibleChapters, AudibleProduct};
use scraped::{Client, Record};

use crate::failure::{Outcome, Status};
use crate::model::{ModelName, with_model};
use crate::output::Target;
use crate::signals::Signals;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Scrape Audible products
    #[command(after_help = "\
Examples:
  scraped product B06VX22V89 https://www.audible.de/pd/B0FW58J539
  scraped product -i books.csv --format csv -o records.csv
  scraped product -i ids.txt -o records.jsonl --job nightly --cache dynamodb://products
  scraped product -i ids.txt --source catalog")]
    Product(scrape::Scrape),
    /// Scrape Audible authors
    #[command(after_help = "\
Examples:
  scraped audible-author B000AQ0842
  scraped audible-author -i authors.txt --images s3://photos --placeholder blank.png")]
    AudibleAuthor(scrape::Scrape),
    /// Scrape Amazon authors
    #[command(after_help = "\
Examples:
  scraped amazon-author B000AP9A6K --tld co.uk
  scraped amazon-author -i authors.txt --images photos")]
    AmazonAuthor(scrape::Scrape),
    /// Get the chapters of Audible products, from its unofficial API
    #[command(after_help = "\
Examples:
  scraped chapters B017V4IM1G
  scraped series B0182NWM9I | scraped chapters -i - -o chapters.jsonl")]
    Chapters(scrape::Scrape),
    Parse(parse::Parse),
    Page(page::GetPage),
    Search(catalog::Search),
    Similar(catalog::Similar),
    Series(catalog::Series),
    AuthorBooks(catalog::AuthorBooks),
    Categories(categories::Categories),
    /// Manage the caches
    #[command(subcommand, after_help = cache::EXAMPLES)]
    Cache(cache::Cache),
    /// Spread the work over many machines, through Amazon SQS
    #[cfg(feature = "queue")]
    #[command(subcommand, after_help = queue::EXAMPLES)]
    Queue(queue::Queue),
    Job(job::ShowJob),
    /// Print the JSON Schema of a model's records
    #[command(after_help = "Examples:\n  scraped schema product > product.schema.json")]
    Schema {
        /// The model
        model: ModelName,
    },
    /// Print a script that completes this command in a shell
    #[command(after_help = "Examples:\n  source <(scraped completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// `definition` gives the whole command line, for completions.
    pub(crate) async fn run(self, signals: &Signals, definition: fn() -> clap::Command) -> Outcome {
        match self {
            Self::Product(scrape) => scrape.run::<AudibleProduct>(signals).await,
            Self::AudibleAuthor(scrape) => scrape.run::<AudibleAuthor>(signals).await,
            Self::AmazonAuthor(scrape) => scrape.run::<AmazonAuthor>(signals).await,
            Self::Chapters(scrape) => scrape.run::<AudibleChapters>(signals).await,
            Self::Parse(parse) => parse.run(),
            Self::Page(page) => page.run(signals).await,
            Self::Search(search) => search.run(signals).await,
            Self::Similar(similar) => similar.run(signals).await,
            Self::Series(series) => series.run(signals).await,
            Self::AuthorBooks(books) => books.run(signals).await,
            Self::Categories(categories) => categories.run(signals).await,
            Self::Cache(cache) => cache.run(signals).await,
            #[cfg(feature = "queue")]
            Self::Queue(queue) => queue.run(signals).await,
            Self::Job(job) => signals.run_until_signal(job.run()).await,
            Self::Schema { model } => {
                print(format!("{:#}\n", with_model!(model, M => Record::<M>::schema())).as_bytes())
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut definition(), "scraped", &mut script);
                print(&script)
            }
        }
    }
}

fn print(text: &[u8]) -> Outcome {
    Target::create(None)?.write(text).map(|()| Status::Success)
}

/// Runs `work` until it ends or a signal comes, and closes the client either way.
async fn run_and_close(
    client: &Client,
    signals: &Signals,
    work: impl Future<Output = Outcome>,
) -> Outcome {
    let outcome = signals.run_until_signal(work).await;
    client.close().await;
    outcome
}
