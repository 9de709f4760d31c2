//! One item from one source: look up, plan, fetch, parse, image, save.

use std::sync::Arc;

use tracing::Instrument;

use super::{Pipeline, Resolved};
use crate::cache::Cache;
use crate::format::{Hit, RecordEntry, StoredPage};
use crate::freshness::{CacheMode, PageAge, Step};
use crate::item::Item;
use crate::report::Reporter;
use crate::{Error, ErrorKind, ScrapedModel};

/// One item on its way through the pipeline, and what the caches are known to hold for it.
pub(super) struct Scrape<'a, M: ScrapedModel> {
    pub(super) pipeline: &'a Arc<Pipeline>,
    pub(super) cache: &'a Cache,
    pub(super) reporter: &'a Reporter,
    pub(super) item: &'a Arc<Item<M>>,
    pub(super) record: Option<RecordEntry<M>>,
    /// The pages that the parser has not rejected, newest last. `None` until they are read.
    pages: Option<Vec<StoredPage>>,
    pub(super) has_unreadable_page: bool,
    parse_error: Option<Error>,
}

impl<'a, M: ScrapedModel> Scrape<'a, M> {
    pub(super) fn new(
        pipeline: &'a Arc<Pipeline>,
        item: &'a Arc<Item<M>>,
        record: Option<RecordEntry<M>>,
    ) -> Self {
        let (cache, reporter) = (&pipeline.cache, &pipeline.reporter);
        let (pages, has_unreadable_page, parse_error) = Default::default();
        Self { pipeline, cache, reporter, item, record, pages, has_unreadable_page, parse_error }
    }

    pub(super) async fn run(mut self) -> Resolved<M> {
        let step = self.plan(self.cache.mode).await?;
        if let Step::Serve { stale, refresh } = step
            && let Some(entry) = self.record.take()
        {
            return self.serve(entry, stale, refresh).await;
        }
        if step == Step::Miss {
            let problem = "it is not in the cache; scrape it once without the offline setting";
            let miss = || Error::at(ErrorKind::NotCached, &self.item.url, problem);
            return Err(self.parse_error.unwrap_or_else(miss));
        }
        match self.fetch().await {
            Ok(entry) => Ok(entry),
            Err(error) => self.stale_if_error(error).await,
        }
    }

    /// Reads and rebuilds as the plan asks, and returns the first step that is neither.
    async fn plan(&mut self, mode: CacheMode) -> Result<Step, Error> {
        loop {
            let no_page = if self.pages.is_some() { PageAge::Missing } else { PageAge::Unread };
            let page_age = self.page().map_or(no_page, StoredPage::page_age);
            match (self.cache.plan(mode, self.item, self.record.as_ref(), page_age), self.page()) {
                (Step::ReadPage, _) => {
                    let pages = self.pages.insert(self.cache.read_pages(self.item).await?);
                    self.has_unreadable_page = pages.len() > 1;
                }
                (Step::Rebuild, Some(page)) => {
                    let fetched_at = page.header.fetched_at;
                    match self.pipeline.rebuild(self.item, page, self.record.as_ref()).await {
                        Ok(entry) => self.record = Some(entry),
                        Err(error) => {
                            // A record that an older parser made from this page is wrong too.
                            self.record.take_if(|entry| entry.record.cached_at == fetched_at);
                            self.pages.as_mut().and_then(Vec::pop);
                            self.parse_error = Some(error);
                        }
                    }
                }
                (step, _) => return Ok(step),
            }
        }
    }

    pub(super) fn page(&self) -> Option<&StoredPage> {
        self.pages.as_ref()?.last()
    }

    /// Returns a cached record, after saving what is new about it.
    async fn serve(&self, mut entry: RecordEntry<M>, stale: bool, refresh: bool) -> Resolved<M> {
        let Pipeline { images, downloads, .. } = &**self.pipeline;
        let was_rebuilt = matches!(entry.hit, Some(Hit::Page(_)));
        if images.attach(downloads, self.item, &mut entry).await? || was_rebuilt {
            self.cache.save_record(self.item, &entry).await?;
        }
        if refresh {
            self.refresh_in_background(entry.clone()).await;
        }
        entry.record.stale = stale;
        Ok(entry)
    }

    async fn refresh_in_background(&self, served: RecordEntry<M>) {
        let pipeline = self.pipeline.revalidating(self.reporter.for_call(), None);
        let (key, item) = (self.item.key.clone(), Arc::clone(self.item));
        let refresh = async move {
            let mut scrape = Scrape::new(&pipeline, &item, Some(served));
            // If the page cannot be read, the request is unconditional.
            let _ = scrape.plan(CacheMode::Revalidate).await;
            if let Err(error) = scrape.fetch().await {
                tracing::warn!("a refresh in the background failed: {error}");
            }
            pipeline.reporter.flush_events().await;
        };
        self.pipeline.coordinator.background.spawn(key, refresh.in_current_span()).await;
    }

    /// Answers a failed fetch with what an offline scrape would serve, if the settings allow.
    async fn stale_if_error(mut self, error: Error) -> Resolved<M> {
        let is_allowed = self.cache.settings.freshness.stale_if_error;
        if !is_allowed || self.cache.mode != CacheMode::Use || error.kind() == ErrorKind::Store {
            return Err(error);
        }
        self.plan(CacheMode::Offline).await?;
        let Some(mut entry) = self.record else { return Err(error) };
        tracing::warn!("serving a stale record because its refresh failed: {error}");
        entry.record.stale = true;
        Ok(entry)
    }
}
