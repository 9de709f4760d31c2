//! A streaming ingestion job: ids on standard input, records appended to a file.
//!
//! ```sh
//! cargo run --example stream -- books.jsonl < ids.txt
//! ```
//!
//! An item counts as done only once its line is written. Stop the job or kill it, and the same
//! command continues it. It fetches from `SCRAPED_MIRROR` if that is set.

use std::process::ExitCode;

use scraped::audible::AudibleProduct;
use scraped::{Client, Job, ScrapeStream};
use tokio::io::AsyncWriteExt;

#[tokio::main]
async fn main() -> ExitCode {
    ingest().await.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

async fn ingest() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: stream OUTPUT_FILE < ids.txt")?;
    let mut output = tokio::fs::File::options().create(true).append(true).open(&path).await?;
    let list = std::io::read_to_string(std::io::stdin())?;
    // A line that is no id becomes an error among the results.
    let inputs: Vec<_> = list.split_whitespace().map(str::parse).collect();

    let mut builder = Client::builder();
    if let Ok(mirror) = std::env::var("SCRAPED_MIRROR") {
        builder = builder.mirror(mirror);
    }
    let client = builder.build().await?.with_job(Job::new(path).manual());

    let mut results =
        ScrapeStream::<AudibleProduct>::from_list(&client, futures::stream::iter(inputs));
    let job = results.acknowledger();
    while let Some(result) = results.next().await {
        match result {
            Ok(record) => {
                output.write_all(format!("{}\n", record.to_json()?).as_bytes()).await?;
                output.flush().await?;
                job.acknowledge(&record.identity).await;
            }
            Err(error) => eprintln!("{error}"),
        }
    }

    let summary = results.close().await;
    eprintln!("{summary}");
    let is_complete = summary.failures() == 0 && summary.stopped.is_none();
    Ok(if is_complete { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
