//! Batches and streams.

mod brake;
pub(crate) mod engine;
mod seen;
mod stream;

use std::sync::Arc;

use futures::{Stream, StreamExt};

pub(crate) use self::brake::{Arrival, Brake};
pub use self::seen::Seen;
pub use self::stream::ScrapeStream;
use crate::pipeline::{Item, Run, blame, without_credentials};
use crate::{Client, Error, ErrorKind, Record, ScrapedModel};

pub(crate) async fn scrape_many<M: ScrapedModel>(
    client: &Client,
    models: Vec<M>,
) -> Vec<Result<Record<M>, Error>> {
    let (run, mut seen) = (Run::batch(client.clone()), Seen::all());
    let models: Vec<Arc<M>> =
        models.into_iter().filter(|model| seen.is_new(&model.cache_key())).map(Arc::new).collect();
    let mut results: Vec<_> = models.iter().map(|_| None).collect();

    let mut outcomes =
        engine::whole(&run, models.iter().cloned().map(Ok).enumerate().collect()).await;
    let (mut brake, mut stop) = (Brake::default(), None);
    while stop.is_none()
        && let Some((position, outcome)) = outcomes.next().await
    {
        let result = run.settle(outcome);
        stop = brake.after(&run, result.as_ref().map(Arrival::of));
        results[position] = Some(result);
        run.flush_events().await;
    }
    drop(outcomes);

    let reason = brake::verdict(&run, stop).unwrap_or_default();
    let skipped = |model: &M| {
        let problem = format!("not tried, as the batch had stopped: {reason}");
        let error = Error::at(ErrorKind::Skipped, &without_credentials(model.url()), problem);
        run.settle(Err(blame(model, error)))
    };
    let results = results.into_iter().zip(&models);
    let results = results.map(|(result, model)| result.unwrap_or_else(|| skipped(model))).collect();
    brake::announce_end(&run).await;
    results
}

pub(crate) fn missing<M: ScrapedModel<Input: Clone>>(
    client: Client,
    inputs: impl Stream<Item = M::Input> + Send + 'static,
) -> impl Stream<Item = M::Input> + Send + 'static {
    let run = Run::single(client);
    let filter = move |inputs: Vec<M::Input>| {
        let run = Arc::clone(&run);
        let catalog = M::catalog().filter(|_| run.client.call.source == crate::Source::Catalog);
        let item = |input: &M::Input| Item::new(Arc::new(M::from_input(input.clone())), catalog);
        let items: Vec<_> = inputs.iter().map(item).map(Arc::new).collect();
        async move {
            let mut is_fresh = Vec::new();
            for (item, lookup) in items.iter().zip(run.read_records(&items).await) {
                let age = match run.client.record_store(item) {
                    Some(_) => lookup.ok().flatten().map(|stored| stored.age()),
                    None => run.read_page(item).await.ok().flatten().map(|page| page.age()),
                };
                is_fresh.push(age.is_some_and(|age| run.state(item, age).is_fresh()));
            }
            let missing = inputs.into_iter().zip(is_fresh).filter(|(_, is_fresh)| !is_fresh);
            futures::stream::iter(missing.map(|(input, _)| input))
        }
    };
    inputs.ready_chunks(engine::LOOKUP_SIZE).then(filter).flatten().boxed()
}
