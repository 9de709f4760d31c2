//! From a product page's bytes to its record, on one core.

use std::error::Error;
use std::hint::black_box;
use std::str::FromStr;
use std::time::Instant;

use bytes::Bytes;
use scraped::{Page, Record, ScrapedModel};

use crate::{Result, report};

/// Reports the median time for each file, whose name ends in `-ID.html`.
pub(crate) fn run<M>(rounds: usize, files: &[&str]) -> Result
where
    M: ScrapedModel<Input: FromStr<Err: Error + 'static>>,
{
    for file in files {
        let id = file.trim_end_matches(".html").rsplit('-').next().unwrap_or_default();
        let product = M::from_input(id.parse()?);
        let body = Bytes::from(std::fs::read(file)?);
        // A new page each time, so that decoding its text is counted.
        let read = || Record::from_page(&product, &Page::new(product.url(), body.clone()));
        let time = |_| {
            let started = Instant::now();
            drop(black_box(read()));
            started.elapsed()
        };
        let mut times: Vec<_> = (0..rounds).map(time).collect();
        times.sort();
        report(times[rounds / 2], &[serde_json::to_value(read()?)?]);
    }
    Ok(())
}
