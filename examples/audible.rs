//! Prints one Audible product as JSON.
//!
//! ```sh
//! cargo run --example audible -- B06VX22V89
//! ```
//!
//! It takes an id or a URL, caches under `cache/`, and fetches from `SCRAPED_MIRROR` if that is set.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use scraped::audible::AudibleProduct;
use scraped::{Client, Error, ErrorKind, EventKind, ScrapedModel};

#[tokio::main]
async fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [id_or_url] = &arguments[..] else {
        report("usage: cargo run --example audible -- ID_OR_URL");
        return ExitCode::from(2);
    };
    match scrape(&id_or_url.to_string_lossy()).await {
        Ok(json) => match print(json) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                report(format!("error: cannot write the record: {error}"));
                ExitCode::FAILURE
            }
        },
        Err(error) => {
            report(format!("error: {error}"));
            ExitCode::from(if error.kind() == ErrorKind::InvalidInput { 2 } else { 1 })
        }
    }
}

async fn scrape(id_or_url: &str) -> Result<String, Error> {
    let mut builder = Client::builder().on_progress(|event| {
        if let EventKind::Retry { reason, .. } = &event.kind {
            report(format!("{reason}; trying again"));
        }
    });
    if let Ok(mirror) = std::env::var("SCRAPED_MIRROR") {
        builder = builder.mirror(mirror);
    }
    let client = builder.build().await?;

    let record = AudibleProduct::scrape(&client, id_or_url.parse()?).await?;
    for warning in client.summary().warnings {
        report(format!("warning: {warning}"));
    }
    record.to_json_pretty()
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
