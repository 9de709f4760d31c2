//! From a page to a record, off the async threads.

use std::sync::Arc;

use jiff::Timestamp;
use scraped_fetch::run_blocking;
use tracing::info_span;

use super::Resolved;
use crate::engine::format::RecordEntry;
use crate::freshness::headers::declared_lifetime;
use crate::model::item::Item;
use crate::{AnyRecord, Error, ErrorKind, Page};

/// The page that a site gave for an item.
pub(super) struct ItemPage {
    pub(super) page: Page,
    /// Otherwise the page says that the item does not exist.
    pub(super) found: bool,
}

pub(super) fn parse(item: &Item, page: &ItemPage, fetched_at: Timestamp) -> Resolved {
    let ItemPage { page, found } = page;
    let entry = RecordEntry::new(AnyRecord::parse(item, page, *found, fetched_at)?)?;
    Ok(RecordEntry { declared_lifetime: declared_lifetime(page.headers(), fetched_at), ..entry })
}

/// Runs a model's code on a blocking thread, where a panic fails only its item.
pub(super) async fn run_parser<T: Send + 'static>(
    item: &Arc<Item>,
    work: impl FnOnce(&Item) -> T + Send + 'static,
) -> Result<T, Error> {
    let owned = Arc::clone(item);
    let span = info_span!("parse");
    let result = run_blocking(move || span.in_scope(|| work(&owned))).await;
    result.map_err(|panic| Error::at(ErrorKind::Parse, &item.url, format!("the parser {panic}")))
}
