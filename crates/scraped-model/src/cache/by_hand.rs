//! One item's entries, loaded, saved and deleted outside a scrape. A store's failure is an error.

use std::sync::Arc;

use crate::pipeline::{Answer, Item, Run};
use crate::{Client, Error, Record, ScrapedModel};

fn prepare<M: ScrapedModel>(client: &Client, model: M) -> Result<(Arc<Run>, Arc<Item<M>>), Error> {
    let client = client.with(|call| (call.strict, call.refresh) = (true, false));
    let item = Item::for_call(&client, Arc::new(model))?;
    Ok((Run::single(client), Arc::new(item)))
}

pub(crate) async fn load<M: ScrapedModel>(
    client: &Client,
    model: M,
) -> Result<Option<Record<M>>, Error> {
    let (run, item) = prepare(client, model)?;
    Ok(run.read_record(&item).await?.map(|answer| {
        let stale = !run.state(&item, answer.age()).is_fresh();
        Record { cache_hit: true, stale, ..answer.record }
    }))
}

pub(crate) async fn save<M: ScrapedModel>(
    client: &Client,
    model: M,
    record: &Record<M>,
) -> Result<(), Error> {
    let (run, item) = prepare(client, model)?;
    let record =
        Record { identity: item.model.identity(), url: item.url.clone(), ..record.clone() };
    run.save_record(&item, &Answer::new(record)?).await
}

pub(crate) async fn clear<M: ScrapedModel>(client: &Client, model: M) -> Result<(), Error> {
    let (_, item) = prepare(client, model)?;
    let stores = &client.shared.stores;
    // The page goes first: left alone, it would bring the record back.
    if let Some(pages) = &stores.pages {
        pages.delete(&item.page_key(client)).await?;
    }
    if let Some(records) = stores.records.as_ref().filter(|_| M::CACHE_RECORDS) {
        records.delete(&item.key).await?;
    }
    client.shared.failures.forget(&item.key);
    Ok(())
}
