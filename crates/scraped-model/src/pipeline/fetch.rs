//! The steps of a scrape that need the site: fetch, parse, image, save.

use std::sync::Arc;

use scraped_fetch::header::{ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED};
use scraped_fetch::{Download, Recognise};
use scraped_store::Lease;
use tracing::{Instrument, info_span};

use super::Resolved;
use super::parse::{parse, run_parser};
use super::scrape::Scrape;
use crate::format::{RecordEntry, StoredPage};
use crate::freshness::{CacheMode, PageAge};
use crate::{Error, ErrorKind, EventKind, Page, Request, ScrapedModel};

impl<M: ScrapedModel> Scrape<'_, M> {
    /// Fetches the item and replaces its cached entries, unless another caller just did.
    pub(super) async fn fetch(&self) -> Resolved<M> {
        self.check_attempts()?;
        let lease = self.lease().await?;
        let result = self.fetch_once(lease.is_some()).await;
        if let Some(lease) = lease {
            // A lease that cannot be released expires by itself.
            let _ = lease.release().await;
        }
        result
    }

    async fn fetch_once(&self, has_lease: bool) -> Resolved<M> {
        let Self { cache, item, record: ours, .. } = self;
        // Without a lease, the page cache has shown what others did since the record's lookup.
        if (has_lease || cache.page_store(item).is_none())
            && let Some(theirs) = cache.read_record(item).await?
            && ours.as_ref().is_none_or(|ours| ours.record.cached_at < theirs.record.cached_at)
            && cache.plan(CacheMode::Use, item, Some(&theirs), PageAge::Unread).is_fresh()
        {
            return Ok(theirs);
        }
        self.reporter.emit(|| EventKind::Started { url: item.url.clone() });
        self.count_attempt(self.fetch_and_save().await)
    }

    async fn fetch_and_save(&self) -> Resolved<M> {
        let Self { cache, item, .. } = self;
        let (page, found) = self.download().instrument(info_span!("fetch")).await?;
        let (url, response_code) = (|| item.url.clone(), page.status());
        self.reporter.page_loaded(&item.url, response_code);

        let is_forbidden = cache.settings.freshness.follow_headers && page.forbids_storing();
        let keep_page = !is_forbidden && cache.page_store(item).is_some();
        let (now, origin, variant) =
            (cache.settings.clock.now(), self.pipeline.origin(item), cache.variant(item));
        let (page_url, is_rendered) = (page.url().clone(), page.is_rendered());
        let (entry, bytes) = run_parser(item, move |item| {
            let entry = parse(item, &page, found, now);
            let found = entry.as_ref().map_or(found, |entry| entry.record.data.is_some());
            let encode =
                || StoredPage::encode(&page, found, now, Some(item.owner()), origin, variant);
            (entry, keep_page.then(encode))
        })
        .await?;
        if let Some(bytes) = bytes {
            let bytes = bytes.map_err(|cause| Error::at(ErrorKind::Store, &item.url, cause))?;
            cache.save_page(item, &page_url, bytes, entry.is_ok(), is_rendered).await?;
        }
        let mut entry = entry?;
        self.reporter.emit(|| match entry.record.data {
            Some(_) => EventKind::ParseComplete { url: url(), response_code },
            None => EventKind::NotFound { url: url(), response_code },
        });

        // The record is saved even so, and its next scrape tries only the image again.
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

    async fn attach_image(&self, entry: &mut RecordEntry<M>) -> Result<(), Error> {
        entry.inherit_image(self.record.as_ref());
        // So that an image that has been deleted is noticed.
        entry.image_stamp = None;
        let attached =
            self.pipeline.images.attach(&self.pipeline.downloads, self.item, entry).await;
        // A refresh has not read the earlier record, whose stored image is still the item's.
        let lacks_key = entry.record.image_s3_key.is_none() && entry.record.image_url().is_some();
        if self.cache.mode == CacheMode::Refresh && M::IMAGES.is_some() && lacks_key {
            entry.inherit_image(self.cache.peek_record(self.item).await.as_ref());
        }
        attached.map(drop)
    }

    /// The item's page, and whether the item exists. After a 304 that is the stored page.
    async fn download(&self) -> Result<(Page, bool), Error> {
        let Self { pipeline, item, .. } = *self;
        if let Some(catalog) = item.catalog {
            return Ok((pipeline.catalog_part(item, catalog).await?, true));
        }
        let (model, mut stored) = (Arc::clone(&item.model), self.page());
        let recognise: Recognise = Arc::new(move |page| model.recognise(page));
        loop {
            let request = with_validators(item.request(&self.cache.models), stored);
            let reply = match pipeline.download_page(item, &request, Arc::clone(&recognise)).await?
            {
                Download::Found(page) => return Ok((page, true)),
                Download::NotFound(page) => return Ok((page, false)),
                Download::NotModified(reply) => reply,
            };
            let (Some(stored), pipeline) = (stored.take().cloned(), Arc::clone(pipeline)) else {
                let problem = "status 304, but no page is stored that it could refer to";
                let error = Error::at(ErrorKind::WrongPage, &item.url, problem);
                return Err(error.with_response_code(Some(304)));
            };
            // A fetcher of the user's own may have sent the validators somewhere else.
            let is_same_page = (!reply.redirects().is_empty()).then(|| reply.final_url())
                == stored.header.redirect_target();
            let opened = run_parser(item, move |item| pipeline.open(item, &stored)).await?;
            if let (Ok((page, found)), true) = (opened, is_same_page) {
                return Ok((page.renewed_by(&reply), found));
            }
        }
    }

    async fn lease(&self) -> Result<Option<Lease>, Error> {
        let Self { cache, item, .. } = self;
        // Members of a group would wait for each other's leases to save a fiftieth of a request.
        if item.catalog.is_some() || cache.record_store(item).is_none() {
            return Ok(None);
        }
        let failed = |error| cache.store_failed(Some(&item.url), "no lease was taken", error);
        let lease = self.pipeline.coordinator.lease(&item.key).await;
        lease.or_else(|error| failed(error).map(|()| None))
    }

    /// Skips an item that has failed too often, unless the call is there to renew it.
    fn check_attempts(&self) -> Result<(), Error> {
        let (failures, item) = (&self.pipeline.coordinator.failures, self.item);
        if self.cache.mode == CacheMode::Refresh {
            failures.reset(&item.key);
        }
        let (count, max) = (failures.get(&item.key), self.pipeline.max_attempts);
        if self.cache.mode != CacheMode::Use || max == 0 || count < max {
            return Ok(());
        }
        let (url, reason) = (item.url.clone(), "all_scrapes_unsuccessful".to_owned());
        self.reporter.emit(|| EventKind::ScrapeSkipped { url, reason });
        let problem = format!("skipped, as its last {count} scrapes failed; a refresh tries again");
        Err(Error::at(ErrorKind::Skipped, &item.url, problem).with_scrape_attempts(count))
    }

    fn count_attempt(&self, result: Resolved<M>) -> Resolved<M> {
        let Self { pipeline, reporter, item, .. } = self;
        let (failures, url) = (&pipeline.coordinator.failures, || item.url.clone());
        let error = match result {
            Err(error) if !matches!(error.kind(), ErrorKind::Store | ErrorKind::Skipped) => error,
            result => return result.inspect(|_| failures.reset(&item.key)),
        };
        // Nobody waits for a renewal, so its failures must not get the item skipped.
        let is_counted = self.cache.mode != CacheMode::Revalidate;
        let attempt = if is_counted { failures.increment(&item.key) } else { 1 };
        let (response_code, max_attempts) = (error.response_code(), pipeline.max_attempts);
        let failed =
            || EventKind::ScrapeFailed { url: url(), response_code, attempt, max_attempts };
        reporter.emit(failed);
        if is_counted && attempt == max_attempts {
            reporter.emit(|| EventKind::AllScrapesUnsuccessful { url: url(), attempt });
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
