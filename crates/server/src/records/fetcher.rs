//! One record for one caller: from the cache, or else by waiting for the site.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Shared, WeakShared};
use parking_lot::Mutex;
use scraped_model::{Catalog, Client, Error, Record, ScrapedModel, Source};

use crate::problem::Problem;
use crate::state::State;

/// How long a catalog request waits for others to join it.
const GATHERING: Duration = Duration::from_millis(25);

type Results<M> = BoxFuture<'static, Arc<Vec<Result<Record<M>, Error>>>>;
/// Each member's cache key and identity. `None` once the request has left.
type Members<M> = Arc<Mutex<Option<Vec<(String, <M as ScrapedModel>::Identity)>>>>;

pub(crate) struct Fetcher<M: ScrapedModel> {
    /// The catalog requests that are still taking members.
    gathering: Mutex<HashMap<String, Gathering<M>>>,
}

struct Gathering<M: ScrapedModel> {
    members: Members<M>,
    /// Only the callers hold it, so the work ends when the last of them hangs up.
    results: WeakShared<Results<M>>,
}

impl<M: ScrapedModel<Input: From<M::Identity>>> Fetcher<M> {
    pub(crate) fn new() -> Self {
        Self { gathering: Mutex::default() }
    }

    /// Calls with the same `variant` must have clients with the same options.
    pub(crate) async fn get(
        &self,
        state: &State,
        client: &Client,
        variant: &str,
        identity: M::Identity,
    ) -> Result<Record<M>, Problem> {
        let input = || identity.clone().into();
        if let Some(record) = client.cached::<M>(input()).await? {
            return Ok(record);
        }
        let (place, catalog) = (state.admit(1), M::catalog());
        if place.is_err()
            && catalog.is_some()
            && client.source() == Source::PageThenCatalog
            && let Some(record) = client.with_source(Source::Catalog).cached::<M>(input()).await?
            && !record.not_found()
        {
            return Ok(record);
        }
        let _place = place?;
        match catalog.filter(|it| client.source() == Source::Catalog && it.batch_size() > 1) {
            Some(catalog) => {
                let (results, index) = self.join(catalog, client, variant, identity);
                Ok(results.await[index].clone()?)
            }
            None => Ok(M::scrape(client, input()).await?),
        }
    }

    /// The results of a shared catalog request, and the item's index among them.
    fn join(
        &self,
        catalog: &dyn Catalog<M>,
        client: &Client,
        variant: &str,
        identity: M::Identity,
    ) -> (Shared<Results<M>>, usize) {
        let item = M::from_input(identity.clone().into());
        let (name, key) = (format!("{variant} {}", catalog.group(&item)), item.cache_key());
        let mut gathering = self.gathering.lock();
        gathering.retain(|_, it| it.members.lock().is_some() && it.results.upgrade().is_some());
        if let Some(open) = gathering.get(&name)
            && let Some(results) = open.results.upgrade()
            && let Some(members) = &mut *open.members.lock()
        {
            if let Some(index) = members.iter().position(|(other, _)| *other == key) {
                return (results, index);
            }
            if members.len() < catalog.batch_size() {
                members.push((key, identity));
                return (results, members.len() - 1);
            }
        }
        let members: Members<M> = Arc::new(Mutex::new(Some(vec![(key, identity)])));
        let results = scrape_together::<M>(client.clone(), Arc::clone(&members)).boxed().shared();
        gathering.extend(results.downgrade().map(|results| (name, Gathering { members, results })));
        (results, 0)
    }
}

async fn scrape_together<M: ScrapedModel<Input: From<M::Identity>>>(
    client: Client,
    members: Members<M>,
) -> Arc<Vec<Result<Record<M>, Error>>> {
    tokio::time::sleep(GATHERING).await;
    let members = members.lock().take().unwrap_or_default();
    let inputs: Vec<M::Input> = members.into_iter().map(|(_, identity)| identity.into()).collect();
    Arc::new(M::scrape_many(&client, inputs).await)
}
