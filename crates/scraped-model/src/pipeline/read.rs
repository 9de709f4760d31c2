//! From a page to a record. All but `rebuild` is heavy, and is called off the async threads.

use std::sync::Arc;

use jiff::Timestamp;
use scraped_fetch::run_blocking;

use super::{Answer, Hit, Item, Run};
use crate::cache::StoredPage;
use crate::freshness::headers::declared_lifetime;
use crate::{Catalog, Error, ErrorKind, Page, Record, ScrapedModel, Verdict};

/// Judges a page that was not fetched just now: whether it shows the item or says that there is
/// none. Any other page is an error.
pub(crate) fn is_found<M: ScrapedModel>(model: &M, page: &Page) -> Result<bool, Error> {
    is_found_by(model.recognise(page), page)
}

pub(crate) fn is_found_by(verdict: Verdict, page: &Page) -> Result<bool, Error> {
    let status = || format!("the site's answer with status {}", page.status());
    let (kind, what) = match (verdict, page.status()) {
        (Verdict::Blocked(what), _) => (ErrorKind::Blocked, what.into()),
        (Verdict::Challenge, _) => (ErrorKind::Blocked, "a script challenge".to_owned()),
        (Verdict::ServerError, _) => (ErrorKind::Server, "the site's error page".to_owned()),
        (_, 404 | 410) | (Verdict::NotFound, 200..300) => return Ok(false),
        (Verdict::WrongPage(what), _) => (ErrorKind::WrongPage, what.into()),
        (_, 200..300) => return Ok(true),
        (_, 401 | 403 | 407) => (ErrorKind::Blocked, status()),
        (_, 429) => (ErrorKind::RateLimited, status()),
        (_, 500..) => (ErrorKind::Server, status()),
        _ => (ErrorKind::WrongPage, status()),
    };
    let problem = format!("this is {what}, not the page asked for");
    Err(Error::at(kind, &super::without_credentials(page.url().clone()), problem)
        .with_response_code(Some(page.status())))
}

pub(crate) fn record<M: ScrapedModel>(
    model: &M,
    catalog: Option<&dyn Catalog<M>>,
    page: &Page,
    found: bool,
) -> Result<Record<M>, Error> {
    let data = match catalog {
        _ if !found => Ok(None),
        Some(catalog) => catalog.parse(model, page),
        None => model.parse_html(page).map(Some),
    };
    let refused = |refusal: crate::ParseError| {
        refusal.at(&super::without_credentials(model.url()), page.status())
    };
    Ok(Record { response_code: page.status(), ..Record::new(model, data.map_err(refused)?) })
}

pub(super) fn answer<M: ScrapedModel>(
    item: &Item<M>,
    page: &Page,
    found: bool,
    fetched_at: Timestamp,
) -> Result<Answer<M>, Error> {
    let record = record(&*item.model, item.catalog, page, found)?;
    let answer = Answer::new(Record { cached_at: fetched_at, ..record })?;
    Ok(Answer { declared_lifetime: declared_lifetime(page.headers(), fetched_at), ..answer })
}

/// Opens a stored page and judges it anew, since another model may have stored it.
pub(super) fn open<M: ScrapedModel>(
    run: &Run,
    item: &Item<M>,
    stored: &StoredPage,
) -> Result<(Page, bool), Error> {
    let page = stored.page(&run.client.shared.downloader)?;
    if item.catalog.is_some() {
        return Ok((page, true));
    }
    let verdict = item.model.recognise(&page);
    // A parser refuses a page that lacks its data. Without records, the page itself is the answer.
    let must_match = !M::CACHE_RECORDS && !run.client.call.offline;
    if must_match && !stored.header.origin.serves(&item.origin(&run.client), &verdict) {
        return Err(Error::at(ErrorKind::NotCached, &item.url, "it was fetched in another way"));
    }
    let found = is_found_by(verdict, &page)?;
    Ok((page, found))
}

/// The record that a stored page gives.
pub(crate) async fn rebuild<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    stored: &StoredPage,
) -> Result<Answer<M>, Error> {
    let (run, owned, stored) = (Arc::clone(run), Arc::clone(item), stored.clone());
    blocking(item, move || {
        let (page, found) = open(&run, &owned, &stored)?;
        let answer = answer(&owned, &page, found, stored.header.fetched_at)?;
        Ok(Answer { hit: Some(Hit { cache: Hit::PAGES, tier: stored.tier }), ..answer })
    })
    .await?
}

/// Runs a model's code off the async threads, where a panic in it fails only its item.
pub(super) async fn blocking<M: ScrapedModel, T: Send + 'static>(
    item: &Item<M>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Error> {
    (run_blocking(work).await).map_err(|panicked| {
        Error::at(ErrorKind::Parse, &item.url, format!("the parser {panicked}"))
    })
}
