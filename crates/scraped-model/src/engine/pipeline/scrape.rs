//! One item from one source: look up, plan, fetch, parse, image, save.

use std::sync::Arc;

use scraped_fetch::Download;
use scraped_fetch::header::{ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED};
use scraped_store::Lease;
use tracing::{Instrument, info_span};

use super::catalog::download_part;
use super::fallback::download_page;
use super::parse::{ItemPage, parse, run_parser};
use super::{Pipeline, Resolved};
use crate::engine::cache::{Cache, NewPage};
use crate::engine::format::{Hit, RecordEntry, StoredPage};
use crate::engine::report::Reporter;
use crate::freshness::{CacheMode, PageAge, Step};
use crate::model::item::Item;
use crate::{Error, ErrorKind, EventKind, Request};

/// One item on its way through the pipeline, and what the caches are known to hold for it.
pub(super) struct Scrape<'a> {
    pipeline: &'a Arc<Pipeline>,
    cache: &'a Cache,
    reporter: &'a Reporter,
    item: &'a Arc<Item>,
    record: Option<RecordEntry>,
    /// The pages that the parser has not rejected, newest last. `None` until they are read.
    pages: Option<Vec<StoredPage>>,
    has_unreadable_page: bool,
    parse_error: Option<Error>,
}

impl<'a> Scrape<'a> {
    pub(super) fn new(
        pipeline: &'a Arc<Pipeline>,
        item: &'a Arc<Item>,
        record: Option<RecordEntry>,
    ) -> Self {
        Self {
            pipeline,
            cache: &pipeline.cache,
            reporter: &pipeline.reporter,
            item,
            record,
            pages: None,
            has_unreadable_page: false,
            parse_error: None,
        }
    }

    pub(super) async fn run(mut self) -> Resolved {
        let step = self.read_and_plan(self.cache.mode).await?;
        if let Step::Serve { stale, refresh } = step
            && let Some(entry) = self.record.take()
        {
            let mut entry = self.save_changes(entry).await?;
            if refresh {
                self.refresh_in_background(entry.clone()).await;
            }
            entry.record.stale = stale;
            return Ok(entry);
        }
        if step == Step::Miss {
            let problem = "it is not in the cache; scrape it once without the offline setting";
            let miss = || Error::at(ErrorKind::NotCached, &self.item.url, problem);
            return Err(self.parse_error.unwrap_or_else(miss));
        }
        match self.fetch(step).await {
            Ok(entry) => Ok(entry),
            Err(error) => self.stale_if_error(error).await,
        }
    }

    /// Reads and rebuilds as the plan asks, and returns the first step that is neither.
    async fn read_and_plan(&mut self, mode: CacheMode) -> Result<Step, Error> {
        loop {
            let no_page = if self.pages.is_some() { PageAge::Missing } else { PageAge::Unread };
            let page_age = self.page().map_or(no_page, StoredPage::page_age);
            let step = self.cache.plan(mode, self.item, self.record.as_ref(), page_age);
            match (step, self.page()) {
                (Step::ReadPage, _) => {
                    let pages = self.cache.read_pages(self.item).await?;
                    self.has_unreadable_page = pages.len() > 1;
                    self.pages = Some(pages);
                }
                (Step::Rebuild, Some(page)) => {
                    let fetched_at = page.header.fetched_at;
                    match self.pipeline.rebuild(self.item, page, self.record.as_ref()).await {
                        Ok(entry) => self.record = Some(entry),
                        Err(error) => {
                            // A record that an older parser made from this page is wrong too.
                            self.record.take_if(|entry| entry.record.cached_at == fetched_at);
                            self.pages.as_mut().and_then(Vec::pop);
                            // A stored block page is as good as none.
                            self.parse_error = (!error.is_refusal()).then_some(error);
                        }
                    }
                }
                (step, _) => return Ok(step),
            }
        }
    }

    fn page(&self) -> Option<&StoredPage> {
        self.pages.as_ref()?.last()
    }

    /// Saves a cached record again if it was rebuilt, or has gained its image.
    async fn save_changes(&self, mut entry: RecordEntry) -> Resolved {
        let Pipeline { images, downloads, .. } = &**self.pipeline;
        let was_rebuilt = matches!(entry.hit, Some(Hit::Page(_)));
        let has_new_image = images.attach(downloads, self.item, &mut entry).await?;
        if was_rebuilt || has_new_image {
            self.cache.save_record(self.item, &entry).await?;
        }
        Ok(entry)
    }

    async fn refresh_in_background(&self, served: RecordEntry) {
        let pipeline = Arc::new(self.pipeline.revalidating(self.reporter.for_call(), None));
        let item = Arc::clone(self.item);
        let refresh = async move {
            let mut scrape = Scrape::new(&pipeline, &item, Some(served));
            // If the page cannot be read, the request is unconditional.
            let step = scrape.read_and_plan(CacheMode::Revalidate).await.unwrap_or(Step::Fetch);
            if let Err(error) = scrape.fetch(step).await {
                tracing::warn!("a refresh in the background failed: {error}");
            }
            pipeline.reporter.flush_events().await;
        };
        let background = &self.pipeline.coordinator.background;
        background.spawn(self.item.key.clone(), refresh.in_current_span()).await;
    }

    /// Answers a failed fetch with what an offline scrape would serve, if the settings allow.
    async fn stale_if_error(mut self, error: Error) -> Resolved {
        let is_allowed = self.cache.settings.freshness.stale_if_error;
        if !is_allowed || self.cache.mode.renews() || error.kind() == ErrorKind::Store {
            return Err(error);
        }
        // This may rebuild the record from a stored page.
        self.read_and_plan(CacheMode::Offline).await?;
        let Some(mut entry) = self.record else { return Err(error) };
        tracing::warn!("serving a stale record because its refresh failed: {error}");
        entry.record.stale = true;
        Ok(entry)
    }

    /// Fetches the item and replaces its cached entries, unless another caller just did.
    async fn fetch(&self, step: Step) -> Resolved {
        self.check_attempts()?;
        let lease = self.lease().await?;
        let result = self.fetch_once(step, lease.as_ref()).await;
        if let Some(lease) = lease {
            // A lease that cannot be released expires by itself.
            let _ = lease.release().await;
        }
        result
    }

    async fn lease(&self) -> Result<Option<Lease>, Error> {
        let Self { cache, item, .. } = self;
        // No lease for catalog items: one request serves the whole group.
        if item.is_from_catalog() || cache.record_store(item).is_none() {
            return Ok(None);
        }
        match self.pipeline.coordinator.lease(item, self.reporter).await {
            Ok(lease) => Ok(lease),
            Err(error) => {
                cache.store_failed(Some(&item.url), "no lease was taken", error)?;
                Ok(None)
            }
        }
    }

    async fn fetch_once(&self, step: Step, lease: Option<&Lease>) -> Resolved {
        let Self { cache, item, record: ours, .. } = self;
        // Another caller may have saved the record since our lookup. Without a lease to wait for,
        // the plan has already seen their page.
        if (lease.is_some() || cache.page_store(item).is_none())
            && let Some(theirs) = cache.read_record(item).await?
            && ours.as_ref().is_none_or(|ours| ours.record.cached_at < theirs.record.cached_at)
            && cache.plan(CacheMode::Use, item, Some(&theirs), PageAge::Unread).is_fresh()
        {
            return Ok(theirs);
        }
        self.reporter.emit(|| EventKind::Started { url: item.url.clone() });
        self.count_attempt(self.fetch_and_save(step).await)
    }

    async fn fetch_and_save(&self, step: Step) -> Resolved {
        let Self { cache, item, .. } = self;
        let fetched = self.download(step).instrument(info_span!("fetch")).await?;
        let page = &fetched.page;
        let response_code = page.status();
        self.reporter.page_loaded(&item.url, response_code);

        let is_forbidden = cache.settings.freshness.follow_headers && page.forbids_storing();
        let keep_page = !is_forbidden && cache.page_store(item).is_some();
        let now = cache.settings.clock.now();
        let origin = self.pipeline.origin(item);
        let variant = cache.variant(item);
        let url = page.url().clone();
        let is_rendered = page.is_rendered();
        let (entry, encoded) = run_parser(item, move |item| {
            let entry = parse(item, &fetched, now);
            let found = entry.as_ref().map_or(fetched.found, |entry| entry.record.data.is_some());
            let encode = || {
                StoredPage::encode(&fetched.page, found, now, Some(item.owner()), origin, variant)
            };
            (entry, keep_page.then(encode))
        })
        .await?;
        if let Some(encoded) = encoded {
            let bytes = encoded.map_err(|cause| Error::at(ErrorKind::Store, &item.url, cause))?;
            let page = NewPage { url, bytes, is_readable: entry.is_ok(), is_rendered };
            cache.save_page(item, page).await?;
        }
        let mut entry = entry?;
        self.reporter.emit(|| match entry.record.data {
            Some(_) => EventKind::ParseComplete { url: item.url.clone(), response_code },
            None => EventKind::NotFound { url: item.url.clone(), response_code },
        });

        // If the image fails, the record is saved anyway: its next scrape retries only the image.
        let attached = self.attach_image(&mut entry).await;
        if !is_forbidden {
            cache.save_record(item, &entry).await?;
        }
        if keep_page && self.has_unreadable_page {
            // If it stays, it is ignored for being older than the page just saved.
            let _ = cache.delete_unreadable_page(item).await;
        }
        attached.map(|()| entry)
    }

    /// The item's page. After a 304 that is the stored one.
    async fn download(&self, step: Step) -> Result<ItemPage, Error> {
        let Self { pipeline, item, .. } = *self;
        if let Some(catalog) = item.source.catalog() {
            let page = download_part(pipeline, catalog, item).await?;
            return Ok(ItemPage { page, found: true });
        }
        let mut stored = if step == Step::Revalidate { self.page() } else { None };
        loop {
            let request = with_validators(item.request(&self.cache.model_settings), stored);
            let reply = match download_page(pipeline, item, &request).await? {
                Download::Found(page) => return Ok(ItemPage { page, found: true }),
                Download::NotFound(page) => return Ok(ItemPage { page, found: false }),
                Download::NotModified(reply) => reply,
            };
            let Some(stored) = stored.take().cloned() else {
                let problem = "status 304, but no page is stored that it could refer to";
                let error = Error::at(ErrorKind::WrongPage, &item.url, problem);
                return Err(error.with_response_code(Some(304)));
            };
            // A fetcher of the user's own may have sent the validators somewhere else.
            let redirect_target = (!reply.redirects().is_empty()).then(|| reply.final_url());
            let is_same_page = redirect_target == stored.header.redirect_target();
            let pipeline = Arc::clone(pipeline);
            let opened = run_parser(item, move |item| pipeline.open(item, &stored)).await?;
            if is_same_page && let Ok(ItemPage { page, found }) = opened {
                return Ok(ItemPage { page: page.renewed_by(&reply), found });
            }
        }
    }

    async fn attach_image(&self, entry: &mut RecordEntry) -> Result<(), Error> {
        let Pipeline { images, downloads, .. } = &**self.pipeline;
        entry.inherit_image(self.record.as_ref());
        // With its stamp the image counts as stored, and one that was deleted would stay missing.
        entry.image_stamp = None;
        let attached = images.attach(downloads, self.item, entry).await;
        // A refresh has not read the earlier record, whose stored image is still the item's.
        let lacks_key = entry.record.image_s3_key.is_none() && entry.record.image_url().is_some();
        let has_images = self.item.model().images().is_some();
        if self.cache.mode.ignores_entries() && has_images && lacks_key {
            entry.inherit_image(self.cache.peek_record(self.item).await.as_ref());
        }
        attached.map(drop)
    }

    /// Skips an item that has failed too often, unless the call is there to renew it.
    fn check_attempts(&self) -> Result<(), Error> {
        let item = self.item;
        let failures = &self.pipeline.coordinator.failures;
        if self.cache.mode.ignores_entries() {
            failures.reset(&item.key);
        }
        let failures = failures.get(&item.key);
        if self.cache.mode.renews() || !failures.is_skipped(self.pipeline.max_attempts) {
            return Ok(());
        }
        self.reporter.emit(|| EventKind::ScrapeSkipped {
            url: item.url.clone(),
            reason: "all_scrapes_unsuccessful".to_owned(),
        });
        let count = failures.count;
        let problem = format!("skipped, as its last {count} scrapes failed; a refresh tries again");
        Err(Error::at(ErrorKind::Skipped, &item.url, problem).with_scrape_attempts(count))
    }

    fn count_attempt(&self, result: Resolved) -> Resolved {
        let Self { pipeline, reporter, item, .. } = self;
        let failures = &pipeline.coordinator.failures;
        let error = match result {
            Ok(entry) => {
                failures.reset(&item.key);
                return Ok(entry);
            }
            Err(error) if matches!(error.kind(), ErrorKind::Store | ErrorKind::Skipped) => {
                return Err(error);
            }
            Err(error) => error,
        };
        let was_skipped = failures.get(&item.key).is_skipped(pipeline.max_attempts);
        let counted = self.cache.mode.counts_failures().then(|| failures.add(&item.key, &error));
        let attempt = counted.map_or(1, |failures| failures.count);
        reporter.emit(|| EventKind::ScrapeFailed {
            url: item.url.clone(),
            response_code: error.response_code(),
            attempt,
            max_attempts: pipeline.max_attempts,
        });
        if !was_skipped
            && counted.is_some_and(|failures| failures.is_skipped(pipeline.max_attempts))
        {
            reporter.emit(|| EventKind::AllScrapesUnsuccessful { url: item.url.clone(), attempt });
        }
        Err(error.with_scrape_attempts(attempt))
    }
}

fn with_validators(mut request: Request, stored: Option<&StoredPage>) -> Request {
    // On any other method, a validator is a precondition.
    let Some(stored) = stored.filter(|_| request.is_plain_get()) else { return request };
    let mut headers = stored.headers();
    for (validator, condition) in [(ETAG, IF_NONE_MATCH), (LAST_MODIFIED, IF_MODIFIED_SINCE)] {
        if let Some(value) = headers.remove(validator) {
            request = request.header(condition, value);
        }
    }
    let url = stored.header.redirect_target().unwrap_or(request.url()).clone();
    request.validators_for(url)
}
