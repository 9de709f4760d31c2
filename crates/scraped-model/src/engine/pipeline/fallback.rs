//! [`Source::PageThenCatalog`]: the catalog answers for pages that the site refuses.

use std::sync::Arc;

use scraped_fetch::internal::{Admission, PagePause, Refusal};
use scraped_fetch::{Download, Recognise};

use super::{Pipeline, Resolved};
use crate::engine::download::{Downloads, Role};
use crate::engine::format::RecordEntry;
use crate::model::item::Item;
use crate::{Error, ErrorKind, Request, Source};

/// One input from both of its sources.
pub(super) struct Fallback<'a> {
    pipeline: &'a Arc<Pipeline>,
    page: &'a Arc<Item>,
    catalog: Arc<Item>,
}

impl<'a> Fallback<'a> {
    /// `None` unless a catalog may answer in place of this error of the page.
    pub(super) fn after(
        error: &Error,
        pipeline: &'a Arc<Pipeline>,
        page: &'a Arc<Item>,
    ) -> Option<Self> {
        let is_due = match error.kind() {
            ErrorKind::NotCached => true,
            // A page that is skipped for other failures was not refused.
            ErrorKind::Skipped => {
                is_paused(error) || pipeline.coordinator.failures.get(&page.key).last_was_refusal
            }
            _ => error.is_refusal(),
        };
        if !is_due {
            return None;
        }
        Some(Self { pipeline, page, catalog: page.fallback(pipeline.source)? })
    }

    /// The catalog's record in place of the page's `error`, if it has one to offer.
    pub(super) async fn run(self, error: Error) -> Resolved {
        match self.scrape_catalog().await {
            Ok(entry) if self.catalog.can_stand_in(entry.record.data.as_ref()) => {
                // The item has not failed, so its page is to be tried again next time.
                if error.is_refusal() {
                    self.pipeline.coordinator.failures.reset(&self.page.key);
                }
                self.pipeline.downloads.outage.answered();
                Ok(RecordEntry { is_fallback: true, ..entry })
            }
            Ok(_) => {
                let result = self.without_catalog_record(error).await;
                result.map_err(|error| error.with_remark("the catalog does not have it"))
            }
            Err(cause) if cause.kind() == ErrorKind::Store => Err(cause),
            Err(cause) if cause.kind() == ErrorKind::NotCached => Err(error),
            Err(cause) => {
                tracing::debug!("the catalog failed too: {cause}");
                let status = cause.response_code().map(|code| format!(", status {code}"));
                let remark = format!(
                    "the catalog failed too ({}{})",
                    cause.kind(),
                    status.unwrap_or_default()
                );
                let result = self.without_catalog(error).await;
                result.map_err(|error| error.with_remark(&remark))
            }
        }
    }

    async fn scrape_catalog(&self) -> Resolved {
        let Self { pipeline, page, catalog } = self;
        // During a pause the items around this one will need the catalog too.
        if let Some(membership) = page.membership.get()
            && self.refusal().is_some()
        {
            catalog.membership.get_or_init(|| membership.clone());
        }
        let record = pipeline.cache.read_record(catalog).await;
        pipeline.run_once(catalog, record).await
    }

    fn refusal(&self) -> Option<Arc<Refusal>> {
        let request = self.page.request(&self.pipeline.cache.model_settings);
        self.pipeline.downloads.downloader.page_pause(request.url()).refusal()
    }

    /// A pause must not fail an item whose page might have been served.
    async fn without_catalog(&self, error: Error) -> Resolved {
        if !is_paused(&error) {
            return Err(error);
        }
        self.scrape_page(self.pipeline.downloads.clone()).await
    }

    /// The same, but the other items are being answered, so this one gets one try and no long wait.
    async fn without_catalog_record(&self, error: Error) -> Resolved {
        if !is_paused(&error) {
            return Err(error);
        }
        if let Some(refusal) = self.refusal()
            && !refusal.wait_left().is_zero()
        {
            let error = Error::from(refusal.error.clone().with_url(&self.page.url));
            return Err(error.with_remark("this page was not requested"));
        }
        self.scrape_page(self.pipeline.downloads.without_retries()).await
    }

    async fn scrape_page(&self, downloads: Downloads) -> Resolved {
        let pages_only =
            Pipeline { source: Source::Page, downloads, ..Pipeline::clone(self.pipeline) };
        let record = pages_only.cache.read_record(self.page).await;
        Arc::new(pages_only).run_once(self.page, record).await
    }
}

/// Downloads an item's page, unless its host's pages are paused and a catalog can answer.
pub(super) async fn download_page(
    pipeline: &Pipeline,
    item: &Item,
    request: &Request,
) -> Result<Download, Error> {
    let has_catalog = item.model().catalog().is_some();
    if !has_catalog || pipeline.source != Source::PageThenCatalog {
        return download(&pipeline.downloads, item, request).await;
    }
    let pause = pipeline.downloads.downloader.page_pause(request.url());
    // A call that caches no records leaves nothing behind.
    if pipeline.cache.record_store(item).is_none() {
        return download_unless_paused(&pipeline.downloads, &pause, item, request).await;
    }
    let notes = &pipeline.coordinator.pause_notes;
    notes.recall(&pause).await;
    let result = download_unless_paused(&pipeline.downloads, &pause, item, request).await;
    match &result {
        Ok(_) => notes.forget(&pause).await,
        Err(_) => notes.save(&pause).await,
    }
    result
}

async fn download_unless_paused(
    downloads: &Downloads,
    pause: &PagePause,
    item: &Item,
    request: &Request,
) -> Result<Download, Error> {
    match pause.admit() {
        Admission::Open(pause_began) => tokio::select! {
            biased;
            result = download(downloads, item, request) => return result,
            () = pause_began => {}
        },
        Admission::Probe(_guard) => {
            if let Ok(page) = download(&downloads.without_retries(), item, request).await {
                return Ok(page);
            }
        }
        Admission::Paused => {}
    }
    if let Some(refusal) = pause.refusal()
        && pause.claim_report()
    {
        let cause = refusal.error.reason().split("; ").next().unwrap_or_default();
        tracing::warn!(
            "{} is refusing pages, so the catalog is asked instead: {cause}",
            pause.host()
        );
    }
    Err(Error::at(ErrorKind::Skipped, &item.url, PagesPaused).with_source(PagesPaused))
}

async fn download(
    downloads: &Downloads,
    item: &Item,
    request: &Request,
) -> Result<Download, Error> {
    let input = item.input.clone();
    let recognise: Recognise = Arc::new(move |page| input.recognise(page));
    downloads.get(Role::Source, &item.url, request, recognise).await
}

#[derive(Debug, thiserror::Error)]
#[error("its page was not requested, because the site is refusing pages")]
struct PagesPaused;

fn is_paused(error: &Error) -> bool {
    error.find_cause::<PagesPaused>().is_some()
}
