//! The half of the pipeline that goes to the site: fetch, parse, image, save.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use scraped_fetch::header::{ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED};
use scraped_fetch::{Download, Recognise};
use scraped_store::Lease;

use super::download::download;
use super::{Answer, Item, Run, group, read};
use crate::cache::StoredPage;
use crate::digest::hex_digest;
use crate::freshness::headers::forbids_storing;
use crate::{Error, ErrorKind, EventKind, Page, Request, ScrapedModel, images};

const LEASE_POLL: Duration = Duration::from_millis(250);

/// Fetches the item, in place of the record and page that the caches have of it.
pub(super) async fn anew<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    earlier: Option<&Answer<M>>,
    page: Option<&StoredPage>,
) -> Result<Answer<M>, Error> {
    admit(run, item)?;
    let lease = lease(run, item).await?;
    let outcome = async {
        // Without a lease, it is the page cache that shows what others did since our lookup.
        if (lease.is_some() || run.client.page_store(item).is_none())
            && let Some(theirs) = run.read_record(item).await?
            && earlier.is_none_or(|earlier| earlier.record.cached_at < theirs.record.cached_at)
            && run.state(item, theirs.age()).is_fresh()
        {
            return Ok(theirs);
        }
        run.emit(|| EventKind::Started { url: item.url.clone() });
        let outcome = fetch_and_save(run, item, earlier, page).await;
        count_attempt(run, item, outcome)
    };
    let outcome = outcome.await;
    if let Some(lease) = lease {
        // One that cannot be released runs out by itself.
        let _ = lease.release().await;
    }
    outcome
}

fn admit<M: ScrapedModel>(run: &Run, item: &Item<M>) -> Result<(), Error> {
    let shared = &run.client.shared;
    if run.client.call.refresh {
        shared.failures.forget(&item.key);
    }
    let (attempts, max) = (shared.failures.count(&item.key), shared.settings.max_scrape_attempts);
    if max == 0 || attempts < max {
        return Ok(());
    }
    let reason = || "all_scrapes_unsuccessful".to_owned();
    run.emit(|| EventKind::ScrapeSkipped { url: item.url.clone(), reason: reason() });
    let problem = format!("skipped, as its last {attempts} scrapes failed; a refresh tries again");
    Err(Error::at(ErrorKind::Skipped, &item.url, problem).with_scrape_attempts(attempts))
}

fn count_attempt<M: ScrapedModel>(
    run: &Run,
    item: &Item<M>,
    outcome: Result<Answer<M>, Error>,
) -> Result<Answer<M>, Error> {
    let (shared, url) = (&run.client.shared, || item.url.clone());
    let error = match outcome {
        Ok(answer) => {
            shared.failures.forget(&item.key);
            return Ok(answer);
        }
        // These say nothing against the item.
        Err(error) if matches!(error.kind(), ErrorKind::Store | ErrorKind::Skipped) => {
            return Err(error);
        }
        Err(error) => error,
    };
    let (attempt, max_attempts) =
        (shared.failures.add(&item.key), shared.settings.max_scrape_attempts);
    let response_code = error.response_code();
    run.emit(|| EventKind::ScrapeFailed { url: url(), response_code, attempt, max_attempts });
    if attempt == max_attempts {
        run.emit(|| EventKind::AllScrapesUnsuccessful { url: url(), attempt });
    }
    Err(error.with_scrape_attempts(attempt))
}

/// Waits until no other process is fetching the item.
async fn lease<M: ScrapedModel>(run: &Run, item: &Item<M>) -> Result<Option<Lease>, Error> {
    let shared = &run.client.shared;
    // Members of a group would wait for each other's leases to save a fiftieth of a request.
    if !shared.settings.share_work
        || item.catalog.is_some()
        || run.client.record_store(item).is_none()
    {
        return Ok(None);
    }
    let key = format!("leases/{}.bin", hex_digest([&item.key]));
    loop {
        match Lease::try_acquire(Arc::clone(&shared.stores.jobs), &key, shared.settings.lease).await
        {
            Ok(None) => tokio::time::sleep(LEASE_POLL.mul_f64(0.5 + fastrand::f64())).await,
            Ok(lease) => return Ok(lease),
            Err(error) if error.kind() == scraped_store::ErrorKind::Unsupported => return Ok(None),
            Err(error) => {
                return run
                    .store_failed(Some(&item.url), "no lease was taken", error)
                    .map(|()| None);
            }
        }
    }
}

async fn fetch_and_save<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    earlier: Option<&Answer<M>>,
    stored: Option<&StoredPage>,
) -> Result<Answer<M>, Error> {
    let (page, found) = match item.catalog {
        Some(catalog) => (group::part(run, item, catalog).await?, true),
        None => fetch_page(run, item, stored).await?,
    };
    let (url, status) = (|| item.url.clone(), page.status());
    let completed = run.pages_loaded.fetch_add(1, Ordering::Relaxed) + 1;
    let total = run.pages_wanted.load(Ordering::Relaxed).max(completed);
    run.emit(|| EventKind::PageLoaded { url: url(), status_code: status, completed, total });

    let settings = &run.client.shared.settings;
    let may_store = !(settings.freshness.follow_headers && forbids_storing(page.headers()));
    let keep_page = may_store && run.client.page_store(item).is_some();
    let (owned, now, origin) = (Arc::clone(item), settings.clock.now(), item.origin(&run.client));
    let (answer, bytes) = read::blocking(item, move || {
        let answer = read::answer(&owned, &page, found, now);
        let found = answer.as_ref().map_or(found, |answer| answer.record.data.is_some());
        let encode = || StoredPage::encode(&page, found, now, Some(owned.owner()), origin);
        (answer, keep_page.then(encode))
    })
    .await?;
    // A page that cannot be read is kept too, for a mended parser, but a refresh that fails
    // replaces nothing.
    if let Some(bytes) = bytes
        && !(answer.is_err() && run.client.call.refresh && run.has_page(item).await)
    {
        let unwritable = |cause| Error::at(ErrorKind::Store, &item.url, cause);
        run.save_page(item, bytes.map_err(unwritable)?).await?;
    }

    let mut answer = answer?;
    run.emit(|| match answer.record.data {
        Some(_) => EventKind::ParseComplete { url: url(), response_code: status },
        None => EventKind::NotFound { url: url(), response_code: status },
    });
    answer.inherit_image(earlier);
    images::attach(run, item, &mut answer).await;
    if may_store {
        run.save_record(item, &answer).await?;
    }
    Ok(answer)
}

/// The item's page and whether it shows the item: the stored one, if the site says it still holds.
async fn fetch_page<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    stored: Option<&StoredPage>,
) -> Result<(Page, bool), Error> {
    let model = Arc::clone(&item.model);
    let recognise: Recognise = Arc::new(move |page| model.recognise(page));
    let plain = item.request(&run.client);
    let mut conditional = stored.and_then(|stored| Some((conditional(&plain, stored)?, stored)));
    loop {
        let request = conditional.as_ref().map_or(&plain, |(request, _)| request);
        let outcome = download(run, &item.url, request, Arc::clone(&recognise)).await;
        run.note_download(&outcome);
        let reply = match outcome? {
            Download::Found(page) => return Ok((page, true)),
            Download::NotFound(page) => return Ok((page, false)),
            Download::NotModified(reply) => reply,
        };
        let Some((_, stored)) = conditional.take() else {
            let problem = "status 304, but no page is stored that it could refer to";
            return Err(
                Error::at(ErrorKind::WrongPage, &item.url, problem).with_response_code(Some(304))
            );
        };
        let (run, owned, stored) = (Arc::clone(run), Arc::clone(item), stored.clone());
        if let Ok((page, found)) =
            read::blocking(item, move || read::open(&run, &owned, &stored)).await?
        {
            let mut headers = page.headers().clone();
            let mut renewed = reply.headers().clone();
            renewed.remove(scraped_fetch::header::CONTENT_TYPE);
            headers.extend(renewed);
            return Ok((page.with_headers(headers), found));
        }
    }
}

fn conditional(request: &Request, stored: &StoredPage) -> Option<Request> {
    let mut headers = stored.headers();
    let validators = [(ETAG, IF_NONE_MATCH), (LAST_MODIFIED, IF_MODIFIED_SINCE)];
    validators.into_iter().fold(None, |conditional, (answer, question)| {
        match headers.remove(answer) {
            Some(value) => {
                Some(conditional.unwrap_or_else(|| request.clone()).header(question, value))
            }
            None => conditional,
        }
    })
}
