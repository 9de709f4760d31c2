//! One record for one caller: from the cache, or else by waiting for the site.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Shared, WeakShared};
use parking_lot::Mutex;
use scraped_model::{
    AnyItem, AnyModel, AnyRecord, Client, DynCatalog, Error, Record, ScrapedModel, Source,
};

use crate::problem::Problem;
use crate::state::State;

/// How long a catalog request waits for others to join it.
const GATHERING: Duration = Duration::from_millis(25);

type Results = BoxFuture<'static, Arc<Vec<Result<AnyRecord, Error>>>>;
/// `None` once the request has left.
type Members = Arc<Mutex<Option<Vec<AnyItem>>>>;

/// Gets the records of one model.
pub(crate) struct Fetcher {
    /// The catalog requests that are still taking members.
    gatherings: Mutex<HashMap<String, Gathering>>,
}

struct Gathering {
    members: Members,
    /// Only the callers hold it, so the work ends when the last of them hangs up.
    results: WeakShared<Results>,
}

impl Fetcher {
    pub(crate) fn new() -> Self {
        Self { gatherings: Mutex::default() }
    }

    /// [`get`](Self::get) for a route that reads the record's fields.
    pub(crate) async fn get_typed<M: ScrapedModel<Input: From<M::Identity>>>(
        &self,
        state: &State,
        client: &Client,
        variant: &str,
        identity: M::Identity,
    ) -> Result<Record<M>, Problem> {
        let record = self.get(state, client, variant, AnyItem::of::<M>(identity.into())).await?;
        Ok(record.downcast().expect("a record of the item's own model"))
    }

    /// Calls with the same `variant` must have clients with the same options.
    pub(super) async fn get(
        &self,
        state: &State,
        client: &Client,
        variant: &str,
        item: AnyItem,
    ) -> Result<AnyRecord, Problem> {
        if let Some(record) = item.cached(client).await? {
            return Ok(record);
        }
        let place = state.admit(1);
        let catalog = item.model().catalog();
        if place.is_err()
            && catalog.is_some()
            && client.source() == Source::PageThenCatalog
            && let Some(record) = item.cached(&client.with_source(Source::Catalog)).await?
            && !record.not_found()
        {
            return Ok(record);
        }
        let _place = place?;
        if let Some(catalog) = catalog
            && item.model().items_per_request(client.source()) > 1
        {
            let (results, index) = self.join(&**catalog, client, variant, item.clone());
            return Ok(results.await[index].clone()?);
        }
        Ok(item.scrape(client).await?)
    }

    /// The results of a shared catalog request, and the item's index among them.
    fn join(
        &self,
        catalog: &dyn DynCatalog,
        client: &Client,
        variant: &str,
        item: AnyItem,
    ) -> (Shared<Results>, usize) {
        let name = format!("{variant} {}", catalog.group(&*item));
        let key = item.cache_key();
        let mut gatherings = self.gatherings.lock();
        gatherings.retain(|_, gathering| gathering.is_open());
        if let Some(open) = gatherings.get(&name)
            && let Some(results) = open.results.upgrade()
            && let Some(members) = &mut *open.members.lock()
        {
            if let Some(index) = members.iter().position(|member| member.cache_key() == key) {
                return (results, index);
            }
            if members.len() < catalog.batch_size() {
                members.push(item);
                return (results, members.len() - 1);
            }
        }
        let model = item.model().clone();
        let members: Members = Arc::new(Mutex::new(Some(vec![item])));
        let results = scrape_together(client.clone(), model, Arc::clone(&members)).boxed().shared();
        if let Some(results) = results.downgrade() {
            gatherings.insert(name, Gathering { members, results });
        }
        (results, 0)
    }
}

impl Gathering {
    fn is_open(&self) -> bool {
        self.members.lock().is_some() && self.results.upgrade().is_some()
    }
}

async fn scrape_together(
    client: Client,
    model: AnyModel,
    members: Members,
) -> Arc<Vec<Result<AnyRecord, Error>>> {
    tokio::time::sleep(GATHERING).await;
    let items = members.lock().take().unwrap_or_default();
    Arc::new(model.scrape_many(&client, items).await)
}
