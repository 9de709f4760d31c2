//! scraperator keeps what it took from a catalog under the key of the page's record.

use std::sync::Arc;

use scraped_store::SharedStore;

use super::{Cache, Lookup};
use crate::Error;
use crate::engine::format::record::decode;
use crate::model::item::Item;

/// Gives each catalog item that has no record of ours the one that scraperator stored, if any.
pub(super) async fn fill_gaps(cache: &Cache, items: &[Arc<Item>], lookups: &mut [Lookup]) {
    let mut of_pages = Vec::new();
    let mut gaps = Vec::new();
    for (item, lookup) in items.iter().zip(lookups) {
        if item.is_from_catalog() && matches!(lookup, Ok(None)) {
            of_pages.push(Item::from_page(item.input.clone()));
            gaps.push(lookup);
        }
    }
    let stored = cache.read_records_of_any_parser(&of_pages).await;
    for (gap, lookup) in gaps.into_iter().zip(stored) {
        let record = lookup.unwrap_or_default();
        *gap = Ok(record.filter(|entry| entry.record.provenance.from_catalog));
    }
}

/// Deletes what [`fill_gaps`] would find for this item.
pub(super) async fn delete(cache: &Cache, store: &SharedStore, item: &Item) -> Result<(), Error> {
    let of_page = Item::from_page(item.input.clone());
    let key = cache.keys.of_record(&of_page);
    let Some(stored) = store.get(&key).await? else { return Ok(()) };
    let entry = decode(&of_page, &stored).unwrap_or_default();
    if entry.is_some_and(|entry| entry.record.provenance.from_catalog) {
        store.delete(&key).await?;
    }
    Ok(())
}
