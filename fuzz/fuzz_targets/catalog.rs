//! Any bytes as a reply of Audible's catalog.
#![no_main]

mod records;

use scraped::audible::AudibleProduct;
use scraped::{Page, Record, ScrapedModel};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let catalog = AudibleProduct::catalog().unwrap();
    // Ask for whatever the reply may list.
    let text = String::from_utf8_lossy(bytes);
    let ids = text.split('"').filter(|text| text.len() == 10).filter_map(|id| id.parse().ok());
    let items: Vec<_> = ids.take(8).map(AudibleProduct::from_input).collect();
    let Some(url) = items.first().map(ScrapedModel::url) else { return };
    let reply = Page::new(url.clone(), bytes.to_vec());
    let Ok(parts) = catalog.split(&items.iter().collect::<Vec<_>>(), &reply) else { return };
    assert_eq!(parts.len(), items.len());
    for (item, part) in items.iter().zip(parts) {
        if let Some(Ok(data)) = part.map(|it| catalog.parse(item, &Page::new(url.clone(), it))) {
            records::check(&Record::new(item, data));
        }
    }
});
