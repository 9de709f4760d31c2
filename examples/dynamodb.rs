//! Keeps records in a DynamoDB table that many machines share, behind a tier in memory.
//!
//! ```sh
//! cargo run --example dynamodb --features dynamodb -- products B06VX22V89 B08G9PRS1K
//! ```
//!
//! The table is created if it is missing. Region, credentials and endpoint come from the AWS
//! default chain. It fetches from `SCRAPED_MIRROR` if that is set.

use std::env;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use scraped::audible::AudibleProduct;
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
    let table = env::args().nth(1).ok_or("usage: dynamodb TABLE ID...")?;
    let inputs = env::args().skip(2).map(|id| id.parse()).collect::<Result<Vec<_>, _>>()?;

    let mut builder = Client::builder().cache(format!("memory:+dynamodb://{table}"));
    if let Ok(mirror) = env::var("SCRAPED_MIRROR") {
        builder = builder.mirror(mirror);
    }
    // Strict, since a record that other machines cannot see is a failure here.
    let client = builder.build().await?.with_strict(true);

    for result in AudibleProduct::scrape_many(&client, inputs).await {
        print(result?.to_json()?)?;
    }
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
