//! Prints an author as Audible and Amazon show them, and keeps the photos in `photos/`.
//!
//! ```sh
//! cargo run --example authors -- B000AQ0842
//! ```
//!
//! `SCRAPED_IMAGES=s3://bucket`, with `--features s3`, keeps them in S3 instead. It fetches from
//! `SCRAPED_MIRROR` if that is set.

use std::env;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use scraped::amazon::AmazonAuthor;
use scraped::audible::AudibleAuthor;
use scraped::{Client, ScrapedModel};

#[tokio::main]
async fn main() -> ExitCode {
    if let Err(error) = run().await {
        report(format!("error: {error}"));
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

async fn run() -> Result<(), Box<dyn std::error::Error>> {
    let id = env::args().nth(1).ok_or("usage: authors AUTHOR_ID")?;
    let images = env::var("SCRAPED_IMAGES").unwrap_or_else(|_| "photos".to_owned());
    let mut builder = Client::builder().images(images);
    if let Ok(mirror) = env::var("SCRAPED_MIRROR") {
        builder = builder.mirror(mirror);
    }
    let client = builder.build().await?;

    let on_audible = AudibleAuthor::scrape(&client, id.parse()?).await?;
    print(on_audible.to_json()?)?;

    let on_amazon = AmazonAuthor::scrape(&client, id.parse()?).await?;
    print(on_amazon.to_json()?)?;
    if on_amazon.is_placeholder_image(&client).await? {
        report("Amazon shows a stock silhouette, not a photo");
    }

    // A photo that could not be kept fails no scrape; it is a warning here.
    report(client.summary());
    Ok(())
}

/// Unlike `println!`, this does not panic when the reader has gone, as `head` does.
fn print(line: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

/// Unlike `eprintln!`, this does not panic on a closed pipe.
fn report(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
