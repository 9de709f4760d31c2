//! Shows the product with no network: scrapes an invented shop on loopback, then does it again
//! from the cache.
//!
//! ```sh
//! cargo run --example offline
//! ```

use std::fmt::Display;
use std::io::{self, Write};

use scraped::audible::AudibleProduct;
use scraped::{Client, ScrapedModel};
use scraped_testing::{Reply, Site};

const PAGE: &str = r#"<!doctype html>
<link rel="canonical" href="https://www.audible.com/pd/Salt-and-Ash-Audiobook/B0SALTASH1">
<ul>
  <li><h1 class="bc-heading">Salt and Ash</h1></li>
  <li class="authorLabel">By: <a href="/author/Ada-Marsh/B0AUTHOR01">Ada Marsh</a></li>
  <li class="narratorLabel">Narrated by: <a href="/search?searchNarrator=Ben+Reed">Ben Reed</a></li>
  <li class="runtimeLabel">Length: 9 hrs and 12 mins</li>
</ul>"#;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (site, cache) = (Site::start(|_| Reply::html(PAGE)), tempfile::tempdir()?);
    let client = Client::builder().cache(cache.path()).mirror(site.url()).build().await?;
    let input = "B0SALTASH1".parse()?;

    let first = AudibleProduct::scrape(&client, input).await?;
    print(first.to_json_pretty()?)?;
    report(format!(
        "first scrape:  cache_hit {}, requests so far {}",
        first.cache_hit,
        site.hits().len()
    ));

    let again = AudibleProduct::scrape(&client, input).await?;
    report(format!(
        "second scrape: cache_hit {}, requests so far {}",
        again.cache_hit,
        site.hits().len()
    ));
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
