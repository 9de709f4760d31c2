//! From a page to a record, off the async threads.

use std::sync::Arc;

use jiff::Timestamp;
use scraped_fetch::run_blocking;
use tracing::info_span;

use super::{Pipeline, Resolved};
use crate::format::{Hit, Origin, PageHeader, RecordEntry, StoredPage};
use crate::freshness::CacheMode;
use crate::freshness::headers::declared_lifetime;
use crate::item::Item;
use crate::record::is_found;
use crate::{Error, ErrorKind, Page, Record, ScrapedModel};

impl Pipeline {
    /// The record that a stored page gives, with the image of the `earlier` one.
    pub(crate) async fn rebuild<M: ScrapedModel>(
        self: &Arc<Self>,
        item: &Arc<Item<M>>,
        stored: &StoredPage,
        earlier: Option<&RecordEntry<M>>,
    ) -> Resolved<M> {
        let (this, stored) = (Arc::clone(self), stored.clone());
        let rebuild = move |item: &Item<M>| {
            let (page, found) = this.open(item, &stored)?;
            let entry = parse(item, &page, found, stored.header.fetched_at)?;
            Ok::<_, Error>(RecordEntry { hit: Some(Hit::Page(stored.entry.tier)), ..entry })
        };
        let mut entry = run_parser(item, rebuild).await??;
        entry.inherit_image(earlier);
        Ok(entry)
    }

    /// Decompresses a stored page and recognises it again, since another model may have stored it.
    pub(super) fn open<M: ScrapedModel>(
        &self,
        item: &Item<M>,
        stored: &StoredPage,
    ) -> Result<(Page, bool), Error> {
        let page = stored.page(self.cache.limits)?;
        if item.catalog.is_some() {
            return Ok((page, true));
        }
        let verdict = item.model.recognise(&page);
        // A parser rejects a page that lacks its data. Without records, the page itself is the data.
        let must_match = !M::CACHE_RECORDS && self.cache.mode != CacheMode::Offline;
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
    fn is_other_rendering<M: ScrapedModel>(&self, item: &Item<M>, stored: &PageHeader) -> bool {
        let request = item.request(&self.cache.models);
        match stored.is_rendered() {
            Some(false) => false,
            _ if stored.url.fragment() != request.url().fragment() => true,
            Some(true) => request.is_bytes(),
            None => request.is_bytes() && self.cache.mode != CacheMode::Offline,
        }
    }

    pub(super) fn origin<M: ScrapedModel>(&self, item: &Item<M>) -> Origin {
        Origin::of(&self.downloads.downloader, &item.request(&self.cache.models))
    }
}

pub(super) fn parse<M: ScrapedModel>(
    item: &Item<M>,
    page: &Page,
    found: bool,
    fetched_at: Timestamp,
) -> Resolved<M> {
    let record = Record::parse(&*item.model, item.catalog, page, found)?;
    let entry = RecordEntry::new(Record { cached_at: fetched_at, ..record })?;
    Ok(RecordEntry { declared_lifetime: declared_lifetime(page.headers(), fetched_at), ..entry })
}

/// Runs a model's code on a blocking thread, where a panic fails only its item.
pub(super) async fn run_parser<M: ScrapedModel, T: Send + 'static>(
    item: &Arc<Item<M>>,
    work: impl FnOnce(&Item<M>) -> T + Send + 'static,
) -> Result<T, Error> {
    let (owned, span) = (Arc::clone(item), info_span!("parse"));
    let result = run_blocking(move || span.in_scope(|| work(&owned))).await;
    result.map_err(|panic| Error::at(ErrorKind::Parse, &item.url, format!("the parser {panic}")))
}
