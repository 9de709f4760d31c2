//! A batch whose records are all in a local cache.

use std::time::Instant;

use scraped::audible::AudibleProduct;
use scraped::{Client, ScrapedModel};

use crate::{Result, report};

pub(crate) async fn run(directory: &str, list: &str) -> Result {
    let ids = std::fs::read_to_string(list)?;
    let client = Client::builder().cache(directory).page_cache("none").build().await?;
    let client = client.with_offline(true);

    let started = Instant::now();
    let inputs = ids.lines().map(|id| Ok(id.parse()?)).collect::<Result<Vec<_>>>()?;
    let results = AudibleProduct::scrape_many(&client, inputs).await;
    let time = started.elapsed();

    let records = results.into_iter().map(|record| Ok(serde_json::to_value(record?)?));
    report(time, &records.collect::<Result<Vec<_>>>()?);
    Ok(())
}
