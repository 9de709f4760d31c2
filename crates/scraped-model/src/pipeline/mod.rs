//! The one way from an item to its record: record cache, page cache, fetch, parse, image, save.

mod background;
mod budget;
mod download;
mod failures;
mod fetch;
mod flights;
mod group;
mod item;
pub(crate) mod read;
mod run;

use std::sync::Arc;

pub(crate) use self::background::Background;
pub(crate) use self::budget::Budget;
pub(crate) use self::download::download;
pub(crate) use self::failures::Failures;
pub(crate) use self::flights::Flights;
pub(crate) use self::group::form_groups;
pub(crate) use self::item::{Answer, Hit, Item, blame, without_credentials};
pub(crate) use self::run::Run;
use crate::cache::{Lookup, StoredPage};
use crate::freshness::State;
use crate::{Client, Error, ErrorKind, EventKind, Record, ScrapedModel, Source, images};

pub(crate) async fn scrape_one<M: ScrapedModel>(
    client: &Client,
    model: M,
) -> Result<Record<M>, Error> {
    let run = Run::single(client.clone());
    let result = match Item::for_call(client, Arc::new(model)).map(Arc::new) {
        Ok(item) => resolve(&run, &item, run.read_record(&item).await).await,
        Err(error) => Err(error),
    };
    let result = run.settle(result);
    run.flush_events().await;
    result
}

/// Whether a stored record is the answer as it stands.
pub(crate) fn is_ready<M: ScrapedModel>(run: &Run, item: &Item<M>, stored: &Answer<M>) -> bool {
    !run.client.call.renew
        && !stored.is_outdated()
        && !images::is_due(&run.client, stored)
        && run.state(item, stored.age()) == State::Fresh
}

/// Answers one item, given what the record cache has of it.
pub(crate) async fn resolve<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    lookup: Lookup<M>,
) -> Result<Answer<M>, Error> {
    let mut result = from_source(run, item, lookup).await;
    if let (Err(error), Source::PageThenCatalog, Some(catalog)) =
        (&result, run.client.call.source, M::catalog())
        && matches!(error.kind(), ErrorKind::Blocked | ErrorKind::Skipped | ErrorKind::NotCached)
    {
        let item = Arc::new(Item::new(Arc::clone(&item.model), Some(catalog)));
        match from_source(run, &item, run.read_record(&item).await).await {
            Ok(answer) => result = Ok(answer),
            Err(cause) => tracing::warn!("the catalog could not stand in for the page: {cause}"),
        }
    }
    result.map_err(|error| {
        run.emit(|| EventKind::Error { url: item.url.clone(), message: error.to_string() });
        blame(&*item.model, error)
    })
}

async fn from_source<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    lookup: Lookup<M>,
) -> Result<Answer<M>, Error> {
    let mut stored = lookup?;
    if let Some(ready) = stored.take_if(|stored| is_ready(run, item, stored)) {
        return Ok(ready);
    }
    // Callers share their work only if they would accept each other's answer.
    let call = &run.client.call;
    let terms = (call.refresh, call.renew, call.offline, call.caches, call.strict, call.images);
    let key = format!("{} {terms:?} {:?}", item.key, call.lifetime);
    run.client.shared.flights.share(key, Box::pin(complete(run, item, stored))).await
}

async fn complete<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    mut stored: Option<Answer<M>>,
) -> Result<Answer<M>, Error> {
    let state = |answer: &Answer<M>| run.state(item, answer.age());
    let is_current = |answer: &mut Answer<M>| !answer.is_outdated() && state(answer).is_fresh();
    if let Some(current) = stored.take_if(|stored| !run.client.call.renew && is_current(stored)) {
        return serve(run, item, current).await;
    }

    let page = run.read_page(item).await?;
    let mut unreadable = None;
    let better = page.as_ref().filter(|page| improves_on(run, item, page, stored.as_ref()));
    if let Some(page) = better.filter(|page| run.may_serve(run.state(item, page.age()))) {
        match rebuild(run, item, page, stored.as_ref()).await {
            Ok(rebuilt) => stored = Some(rebuilt),
            Err(error) => {
                // Today's parser refuses the page that an older one made the record from.
                stored.take_if(|stored| stored.record.cached_at == page.header.fetched_at);
                unreadable = Some(error);
            }
        }
    }
    if let Some(servable) = stored.take_if(|stored| run.may_serve(state(stored))) {
        return serve(run, item, servable).await;
    }
    if run.client.call.offline {
        let problem = "it is not in the cache; scrape it once without the offline setting";
        return Err(
            unreadable.unwrap_or_else(|| Error::at(ErrorKind::NotCached, &item.url, problem))
        );
    }

    let holds = page.as_ref().filter(|_| unreadable.is_none());
    let error = match fetch::anew(run, item, stored.as_ref(), holds).await {
        Ok(answer) => return Ok(answer),
        Err(error) => error,
    };
    let stands_in = run.client.shared.settings.freshness.stale_if_error && !run.client.call.renew;
    if !stands_in || error.kind() == ErrorKind::Store {
        return Err(error);
    }
    if let Some(page) = better {
        stored = rebuild(run, item, page, stored.as_ref()).await.ok().or(stored);
    }
    let Some(mut stale) = stored else { return Err(error) };
    tracing::warn!("serving a stale record, as its refresh failed: {error}");
    stale.record.stale = true;
    Ok(stale)
}

/// Whether the page would give a newer record, or the same one by a newer parser.
fn improves_on<M: ScrapedModel>(
    run: &Run,
    item: &Item<M>,
    page: &StoredPage,
    stored: Option<&Answer<M>>,
) -> bool {
    let Some(stored) = stored else { return true };
    // A record that is younger than its page must not be traded for one that has expired.
    let may_use = || {
        page.header.fetched_at == stored.record.cached_at
            || run.client.call.offline
            || run.state(item, page.age()).is_fresh()
    };
    page.header.fetched_at > stored.record.cached_at
        || (stored.is_outdated() && stored.came_from(page) && may_use())
}

async fn rebuild<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    page: &StoredPage,
    earlier: Option<&Answer<M>>,
) -> Result<Answer<M>, Error> {
    let mut answer = read::rebuild(run, item, page).await?;
    answer.inherit_image(earlier);
    Ok(answer)
}

/// Hands out a record from a cache, after storing what is new about it.
async fn serve<M: ScrapedModel>(
    run: &Arc<Run>,
    item: &Arc<Item<M>>,
    mut answer: Answer<M>,
) -> Result<Answer<M>, Error> {
    let was_rebuilt = answer.hit.is_some_and(|hit| hit.cache == Hit::PAGES);
    if images::attach(run, item, &mut answer).await || was_rebuilt {
        run.save_record(item, &answer).await?;
    }
    let state = run.state(item, answer.age());
    if state != State::Fresh && !run.client.call.offline {
        run.client.shared.background.renew(run, item, &answer).await;
    }
    answer.record.stale = state == State::Expired;
    Ok(answer)
}
