//! From a page to a record, off the async threads.

use std::sync::Arc;

use jiff::Timestamp;
use scraped_fetch::run_blocking;
use tracing::info_span;

use super::{Pipeline, Resolved};
use crate::engine::format::{Hit, Origin, PageHeader, RecordEntry, StoredPage};
use crate::freshness::headers::declared_lifetime;
use crate::model::item::Item;
use crate::record::is_found;
use crate::{AnyRecord, Error, ErrorKind, Page};

impl Pipeline {
    /// The record that a stored page gives, with the image of the `earlier` one.
    pub(crate) async fn rebuild(
        self: &Arc<Self>,
        item: &Arc<Item>,
        stored: &StoredPage,
        earlier: Option<&RecordEntry>,
    ) -> Resolved {
        let this = Arc::clone(self);
        let stored = stored.clone();
        let rebuild = move |item: &Item| {
            let (page, found) = this.open(item, &stored)?;
            let entry = parse(item, &page, found, stored.header.fetched_at)?;
            Ok::<_, Error>(RecordEntry { hit: Some(Hit::Page(stored.entry.tier)), ..entry })
        };
        let mut entry = run_parser(item, rebuild).await??;
        entry.inherit_image(earlier);
        Ok(entry)
    }

    /// Decompresses a stored page and recognises it again, since another model may have stored it.
    pub(super) fn open(&self, item: &Item, stored: &StoredPage) -> Result<(Page, bool), Error> {
        let page = stored.page(self.cache.limits)?;
        let Some(verdict) = item.source.recognise(&item.input, &page) else {
            return Ok((page, true));
        };
        // A parser rejects a page that lacks its data. Without records, the page itself is the data.
        let must_match = !item.model().caches_records() && !self.cache.mode.is_offline();
        if (must_match && !stored.header.origin.serves(&self.origin(item), &verdict))
            || self.is_other_rendering(item, &stored.header)
        {
            return Err(Error::at(
                ErrorKind::NotCached,
                &item.url,
                "the cached page was fetched with other browser options",
            ));
        }
        is_found(&page, verdict).map(|found| (page, found))
    }

    /// Whether a browser made the page, and the item wants the server's bytes or another fragment.
    fn is_other_rendering(&self, item: &Item, stored: &PageHeader) -> bool {
        let request = item.request(&self.cache.models);
        match stored.is_rendered() {
            Some(false) => false,
            _ if stored.url.fragment() != request.url().fragment() => true,
            Some(true) => request.is_bytes(),
            None => request.is_bytes() && !self.cache.mode.is_offline(),
        }
    }

    pub(super) fn origin(&self, item: &Item) -> Origin {
        Origin::of(&self.downloads.downloader, &item.request(&self.cache.models))
    }
}

pub(super) fn parse(item: &Item, page: &Page, found: bool, fetched_at: Timestamp) -> Resolved {
    let entry = RecordEntry::new(AnyRecord::parse(item, page, found, fetched_at)?)?;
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
