//! The entry points of a scrape.
//!
//! `any.rs` and `any_stream.rs` do the work. The functions here, behind the provided methods of
//! [`ScrapedModel`], only erase an input's type and downcast its record.

mod any;
mod any_stream;
mod crawl;
mod images;
mod stream;

use futures::{Stream, StreamExt};

pub use self::any_stream::AnyStream;
pub(crate) use self::any_stream::Work;
pub use self::stream::{Acknowledger, ScrapeStream};
use crate::engine::batch::LOOKUP_SIZE;
use crate::{AnyItem, AnyModel, AnyRecord, Client, Error, Record, ScrapedModel};

pub(crate) fn scrape<M: ScrapedModel>(
    client: &Client,
    input: M::Input,
) -> impl Future<Output = Result<Record<M>, Error>> + Send {
    let item = AnyItem::of::<M>(input);
    async move { item.scrape(client).await.map(AnyRecord::into_typed) }
}

pub(crate) fn scrape_many<M: ScrapedModel>(
    client: &Client,
    inputs: Vec<M::Input>,
) -> impl Future<Output = Vec<Result<Record<M>, Error>>> + Send {
    let model = AnyModel::typed::<M>();
    let items = inputs.into_iter().map(|input| model.typed_item::<M>(input)).collect();
    async move {
        let results = model.scrape_many(client, items).await;
        results.into_iter().map(|result| result.map(AnyRecord::into_typed)).collect()
    }
}

pub(crate) fn uncached<M: ScrapedModel<Input: Clone>>(
    client: Client,
    inputs: impl Stream<Item = M::Input> + Send + 'static,
) -> impl Stream<Item = M::Input> + Send + 'static {
    let model = AnyModel::typed::<M>();
    Box::pin(async_stream::stream! {
        for await inputs in inputs.ready_chunks(LOOKUP_SIZE) {
            let items = inputs.iter().map(|input| model.typed_item::<M>(input.clone())).collect();
            let are_fresh = any::are_fresh(&client, items).await;
            for (input, is_fresh) in inputs.into_iter().zip(are_fresh) {
                if !is_fresh {
                    yield input;
                }
            }
        }
    })
}

pub(crate) fn load<M: ScrapedModel>(
    client: &Client,
    input: M::Input,
) -> impl Future<Output = Result<Option<Record<M>>, Error>> + Send {
    let item = AnyItem::of::<M>(input);
    async move { Ok(item.load_cache(client).await?.map(AnyRecord::into_typed)) }
}

pub(crate) fn save<M: ScrapedModel>(
    client: &Client,
    input: M::Input,
    record: &Record<M>,
) -> impl Future<Output = Result<(), Error>> + Send {
    any::save(client, AnyItem::of::<M>(input), record.clone().into())
}

pub(crate) fn clear<M: ScrapedModel>(
    client: &Client,
    input: M::Input,
) -> impl Future<Output = Result<(), Error>> + Send {
    let item = AnyItem::of::<M>(input);
    async move { item.clear_cache(client).await }
}

impl Client {
    /// The record that a [scrape](ScrapedModel::scrape) would give, if the record cache has it
    /// ready. It fetches, rebuilds and stores nothing, and only a hit is counted.
    ///
    /// # Errors
    ///
    /// Fails where a scrape would fail to read the cache.
    pub async fn cached<M: ScrapedModel>(
        &self,
        input: M::Input,
    ) -> Result<Option<Record<M>>, Error> {
        let record = AnyItem::of::<M>(input).cached(self).await?;
        Ok(record.map(AnyRecord::into_typed))
    }
}
