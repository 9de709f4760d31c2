//! Shows the product with no network: scrapes an invented shop on loopback, then does it again
//! from the cache.
//!
//! ```sh
//! cargo run --example offline
//! ```

use scraped::audible::AudibleProduct;
use scraped::{Client, ScrapedModel};
use scraped_testkit::shop;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (site, cache) = (shop::start(), tempfile::tempdir()?);
    let client = Client::builder().cache(cache.path()).mirror(site.url()).build().await?;
    let input = shop::PRODUCTS[0].parse()?;

    let first = AudibleProduct::scrape(&client, input).await?;
    println!("{}", first.to_json_pretty()?);
    eprintln!(
        "first scrape:  cache_hit {}, requests so far {}",
        first.cache_hit,
        site.hits().len()
    );

    let again = AudibleProduct::scrape(&client, input).await?;
    eprintln!(
        "second scrape: cache_hit {}, requests so far {}",
        again.cache_hit,
        site.hits().len()
    );
    Ok(())
}
