//! [`Source::PageThenCatalog`]: the catalog answers for pages that the site refuses.

use std::sync::Arc;

use scraped_fetch::{Download, Recognise};

use super::{Pipeline, Resolved};
use crate::coordination::Admission;
use crate::download::{Budget, Downloads};
use crate::format::RecordEntry;
use crate::item::Item;
use crate::{Catalog, Error, ErrorKind, Request, ScrapedModel, Source};

impl Pipeline {
    /// The catalog's record in place of the page's `error`, if it has one to offer.
    pub(super) async fn fall_back<M: ScrapedModel>(
        self: &Arc<Self>,
        item: &Arc<Item<M>>,
        catalog: &'static dyn Catalog<M>,
        mut error: Error,
    ) -> Resolved<M> {
        let was_not_tried = matches!(error.kind(), ErrorKind::Skipped | ErrorKind::NotCached);
        if !(error.is_refusal() || was_not_tried) {
            return Err(error);
        }
        let remark = match self.run_from_catalog(item, catalog).await {
            Ok(entry) if entry.record.data.is_some() || catalog.is_complete() => {
                // The item has not failed, so its page is to be tried again next time.
                if error.is_refusal() {
                    self.coordinator.failures.reset(&item.key);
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
            let pages = Arc::new(Self { source: Source::Page, ..Self::clone(self) });
            match pages.run_once(item, self.cache.read_record(item).await).await {
                Ok(entry) => return Ok(entry),
                Err(of_page) => error = of_page,
            }
        }
        Err(error.with_remark(&remark))
    }

    async fn run_from_catalog<M: ScrapedModel>(
        self: &Arc<Self>,
        page_item: &Item<M>,
        catalog: &'static dyn Catalog<M>,
    ) -> Resolved<M> {
        let item = Item::new(Arc::clone(&page_item.model), Some(catalog));
        // During a pause the items around this one will need the catalog too.
        if let Some(group) = page_item.group.get()
            && self.coordinator.page_pauses.of_host(&item.url).is_paused()
        {
            item.group.get_or_init(|| group.clone());
        }
        self.run_once(&item, self.cache.read_record(&item).await).await
    }

    /// Downloads an item's page, unless its host's pages are paused and a catalog can answer.
    pub(super) async fn download_page<M: ScrapedModel>(
        &self,
        item: &Item<M>,
        request: &Request,
        recognise: Recognise,
    ) -> Result<Download, Error> {
        let pause = M::catalog().map(|_| self.coordinator.page_pauses.of_host(&item.url));
        let download = async |downloads: &Downloads| {
            let result = downloads.get(&item.url, request, recognise).await;
            self.reporter.download_ended(&result);
            pause.iter().for_each(|pause| pause.record(&result));
            result
        };
        let paused =
            || Error::at(ErrorKind::Skipped, &item.url, PagesPaused).with_source(PagesPaused);
        let gate = pause.as_ref().filter(|_| self.source == Source::PageThenCatalog);
        match gate.map(|pause| pause.admit()) {
            None => download(&self.downloads).await,
            Some(Admission::Open(pause_began)) => tokio::select! {
                biased;
                result = download(&self.downloads) => result,
                () = pause_began => Err(paused()),
            },
            Some(Admission::Probe(_guard)) => {
                let once = Downloads { budget: Some(Budget::new(1, 0)), ..self.downloads.clone() };
                download(&once).await.map_err(|_| paused())
            }
            Some(Admission::Paused) => Err(paused()),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("its page was not requested, because the site is refusing pages")]
struct PagesPaused;
