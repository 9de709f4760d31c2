//! [`Source::PageThenCatalog`]: the catalog answers for pages that the site refuses.

use std::sync::Arc;

use scraped_fetch::{Download, Recognise};

use super::{Pipeline, Resolved};
use crate::engine::coordination::Admission;
use crate::engine::download::{Budget, Downloads};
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
                error.find_cause::<PagesPaused>().is_some()
                    || pipeline.coordinator.failures.get(&page.key).last_was_refusal
            }
            _ => error.is_refusal(),
        };
        if !is_due {
            return None;
        }
        Some(Self { pipeline, page, catalog: page.fallback(pipeline.source)? })
    }

    /// The catalog's record in place of the page's `error`, if it has one to offer.
    pub(super) async fn run(self, mut error: Error) -> Resolved {
        let is_complete = self.catalog.source.catalog().is_some_and(|it| it.is_complete());
        let remark = match self.scrape_catalog().await {
            Ok(entry) if entry.record.data.is_some() || is_complete => {
                // The item has not failed, so its page is to be tried again next time.
                if error.is_refusal() {
                    self.pipeline.coordinator.failures.reset(&self.page.key);
                }
                return Ok(RecordEntry { is_fallback: true, ..entry });
            }
            Ok(_) => "the catalog does not have it".to_owned(),
            Err(cause) if cause.kind() == ErrorKind::Store => return Err(cause),
            Err(cause) if cause.kind() == ErrorKind::NotCached => return Err(error),
            Err(cause) => {
                tracing::debug!("the catalog failed too: {cause}");
                let status = cause.response_code().map(|code| format!(", status {code}"));
                format!("the catalog failed too ({}{})", cause.kind(), status.unwrap_or_default())
            }
        };
        // A pause must not fail an item whose page might have been served.
        if error.find_cause::<PagesPaused>().is_some() {
            match self.scrape_page_despite_pause().await {
                Ok(entry) => return Ok(entry),
                Err(page_error) => error = page_error,
            }
        }
        Err(error.with_remark(&remark))
    }

    async fn scrape_catalog(&self) -> Resolved {
        let Self { pipeline, page, catalog } = self;
        // During a pause the items around this one will need the catalog too.
        if let Some(membership) = page.membership.get()
            && pipeline.coordinator.page_pauses.of_host(&page.url).is_paused()
        {
            catalog.membership.get_or_init(|| membership.clone());
        }
        let record = pipeline.cache.read_record(catalog).await;
        pipeline.run_once(catalog, record).await
    }

    async fn scrape_page_despite_pause(&self) -> Resolved {
        let pages_only = Pipeline { source: Source::Page, ..Pipeline::clone(self.pipeline) };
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
    let input = item.input.clone();
    let recognise: Recognise = Arc::new(move |page| input.recognise(page));
    let has_catalog = item.model().catalog().is_some();
    let pause = has_catalog.then(|| pipeline.coordinator.page_pauses.of_host(&item.url));
    let download = async |downloads: &Downloads| {
        let result = downloads.get(&item.url, request, recognise).await;
        pipeline.refusals.record_download(&result);
        if let Some(pause) = &pause {
            pause.record(&result);
        }
        result
    };
    let paused = || Error::at(ErrorKind::Skipped, &item.url, PagesPaused).with_source(PagesPaused);
    let gate = pause.as_ref().filter(|_| pipeline.source == Source::PageThenCatalog);
    match gate.map(|pause| pause.admit()) {
        None => download(&pipeline.downloads).await,
        Some(Admission::Open(pause_began)) => tokio::select! {
            biased;
            result = download(&pipeline.downloads) => result,
            () = pause_began => Err(paused()),
        },
        Some(Admission::Probe(_guard)) => {
            let once = Downloads { budget: Some(Budget::new(1, 0)), ..pipeline.downloads.clone() };
            download(&once).await.map_err(|_| paused())
        }
        Some(Admission::Paused) => Err(paused()),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("its page was not requested, because the site is refusing pages")]
struct PagesPaused;
