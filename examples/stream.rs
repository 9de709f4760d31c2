//! A streaming ingestion job: ids on standard input, records appended to a file.
//!
//! ```sh
//! cargo run --example stream -- books.jsonl < ids.txt
//! ```
//!
//! Stop the job or kill it, and the same command continues it, with each record written once. It
//! fetches from `SCRAPED_MIRROR` if that is set.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use scraped::audible::AudibleProduct;
use scraped::{Client, Run, ScrapeStream, Summary};

#[tokio::main]
async fn main() -> ExitCode {
    match ingest().await {
        Ok(summary) => {
            report(summary);
            ExitCode::SUCCESS
        }
        Err(error) => {
            report(format!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

async fn ingest() -> Result<Summary, Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: stream OUTPUT_FILE < ids.txt")?;
    let list = io::read_to_string(io::stdin())?;
    // A line that is no id becomes a failed item.
    let inputs: Vec<_> = list.split_whitespace().map(str::parse).collect();

    let mut builder = Client::builder();
    if let Ok(mirror) = std::env::var("SCRAPED_MIRROR") {
        builder = builder.mirror(mirror);
    }
    let client = builder.build().await?;

    let products =
        ScrapeStream::<AudibleProduct>::from_list(&client, futures::stream::iter(inputs));
    let run = Run::new().job(&path).errors(format!("{path}.errors"));
    Ok(run.write(products, path).await?.summary)
}

/// Unlike `eprintln!`, this does not panic on a closed pipe.
fn report(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
