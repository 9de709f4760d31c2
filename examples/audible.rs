//! Prints one Audible product as JSON.
//!
//! ```sh
//! cargo run --example audible -- B06VX22V89
//! ```
//!
//! It takes an id or a URL, caches under `cache/`, and fetches from `SCRAPED_MIRROR` if that is set.

use std::process::ExitCode;

use scraped::audible::AudibleProduct;
use scraped::{Client, Error, ErrorKind, EventKind, ScrapedModel};

#[tokio::main]
async fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [id_or_url] = &arguments[..] else {
        eprintln!("usage: cargo run --example audible -- ID_OR_URL");
        return ExitCode::from(2);
    };
    match scrape(&id_or_url.to_string_lossy()).await {
        Ok(json) => {
            println!("{json}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(if error.kind() == ErrorKind::InvalidInput { 2 } else { 1 })
        }
    }
}

async fn scrape(id_or_url: &str) -> Result<String, Error> {
    let mut builder = Client::builder().on_progress(|event| {
        if let EventKind::Retry { reason, .. } = &event.kind {
            eprintln!("{reason}; trying again");
        }
    });
    if let Ok(mirror) = std::env::var("SCRAPED_MIRROR") {
        builder = builder.mirror(mirror);
    }
    let client = builder.build().await?;

    let record = AudibleProduct::scrape(&client, id_or_url.parse()?).await?;
    client.summary().warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    record.to_json_pretty()
}
