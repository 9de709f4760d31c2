//! From a product page's bytes to its record, on one core.

use std::error::Error;
use std::hint::black_box;
use std::str::FromStr;
use std::time::Instant;

use bytes::Bytes;
use scraped::extract::ModelFiles;
use scraped::{AnyRecord, Page, Record, ScrapedModel, Url};
use serde::Serialize;

use crate::{Result, report};

/// Reports the median time for each file, whose name ends in `-ID.html`.
pub(crate) fn run<M>(rounds: usize, files: &[&str]) -> Result
where
    M: ScrapedModel<Input: FromStr<Err: Error + 'static>>,
{
    for file in files {
        let product = M::from_input(id_of(file).parse()?);
        time(rounds, file, &product.url(), |page| Record::from_page(&product, page))?;
    }
    Ok(())
}

/// The same for the model in `book.toml`.
pub(crate) fn run_model_file(rounds: usize, files: &[&str]) -> Result {
    let models = ModelFiles::new().text("book.toml", include_str!("book.toml")).load()?;
    for file in files {
        let item = models[0].item(id_of(file))?;
        time(rounds, file, &item.url(), |page| AnyRecord::from_page(&item, page))?;
    }
    Ok(())
}

fn id_of(file: &str) -> &str {
    file.trim_end_matches(".html").rsplit('-').next().unwrap_or_default()
}

fn time<R: Serialize>(
    rounds: usize,
    file: &str,
    url: &Url,
    parse: impl Fn(&Page) -> std::result::Result<R, scraped::Error>,
) -> Result {
    let body = Bytes::from(std::fs::read(file)?);
    // A new page each time, so that decoding its text is counted.
    let read = || parse(&Page::new(url.clone(), body.clone()));
    let time = |_| {
        let started = Instant::now();
        drop(black_box(read()));
        started.elapsed()
    };
    let mut times: Vec<_> = (0..rounds).map(time).collect();
    times.sort();
    report(times[rounds / 2], &[serde_json::to_value(read()?)?]);
    Ok(())
}
