//! Any markup as a product's or an author's page.
#![no_main]

mod records;

use scraped::amazon::AmazonAuthor;
use scraped::audible::{AudibleAuthor, AudibleProduct};
use scraped::{Page, Record, ScrapedModel};

fn read<M: ScrapedModel>(input: M::Input, markup: &[u8]) {
    let item = M::from_input(input);
    // With its own URL, a page gets past recognition to the parser.
    let own_url = format!("<link rel=canonical href={}>", item.url());
    let page = Page::new(item.url(), [markup, own_url.as_bytes()].concat());
    if let Ok(record) = Record::from_page(&item, &page) {
        records::check(&record);
    }
}

libfuzzer_sys::fuzz_target!(|markup: &[u8]| {
    read::<AudibleProduct>("B0SALTASH1".parse().unwrap(), markup);
    read::<AudibleAuthor>("B0AUTHOR01".parse().unwrap(), markup);
    read::<AmazonAuthor>("B0AUTHOR01".parse().unwrap(), markup);
});
