//! A model without its type.
//!
//! This is the only code that is compiled once for each model. Inputs come in as [`AnyInput`] and
//! records go out as JSON, so subcommands are not generic.

use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, TryStreamExt};
use scraped::fixture::{self, Comparison};
#[cfg(feature = "queue")]
use scraped::queue::{self, HandlerError, Sender, Worker};
#[cfg(feature = "server")]
use scraped::server::Server;
use scraped::upkeep::Upkeep;
use scraped::{
    Client, Error, Page, Record, Run, RunError, RunReport, ScrapeStream, Source, output,
};
use serde_json::{Value, json};

use super::CliModel;
use crate::ids::AnyInput;

type Inputs = BoxStream<'static, Result<AnyInput, Error>>;
type Pending<'a, T> = BoxFuture<'a, Result<T, Error>>;
#[cfg(feature = "queue")]
pub(crate) type RecordHandler =
    Box<dyn Fn(String) -> BoxFuture<'static, Result<(), HandlerError>> + Send + Sync>;

/// Reads an id in the marketplace that a caller named, if any.
#[cfg(feature = "server")]
pub(crate) type ReadId = Box<dyn Fn(&str, Option<&str>) -> Result<AnyInput, Error> + Send + Sync>;

/// Every input must come from this model's own id format, or from [`recover`](Self::recover).
pub(crate) trait AnyModel: Send + Sync {
    /// The library's name for the model.
    fn name(&self) -> &'static str;

    fn schema(&self) -> Value;

    fn recover(&self, key_or_url: &str) -> Option<AnyInput>;

    fn cache_key(&self, input: AnyInput, source: Source) -> String;

    fn parse(&self, input: AnyInput, body: Vec<u8>, max_depth: usize) -> Result<String, Error>;

    fn write(
        &self,
        run: Run,
        client: &Client,
        inputs: Inputs,
        is_feed: bool,
        output: output::Output,
    ) -> BoxFuture<'static, Result<RunReport, RunError>>;

    fn add_to(&self, upkeep: Upkeep) -> Upkeep;

    fn history<'a>(&self, upkeep: &'a Upkeep, input: AnyInput) -> Pending<'a, Vec<Value>>;

    fn save_fixture<'a>(
        &self,
        client: &'a Client,
        input: AnyInput,
        folder: &'a Path,
    ) -> Pending<'a, PathBuf>;

    fn update_fixtures(&self, folder: &Path) -> Result<Vec<Comparison>, Error>;

    #[cfg(feature = "queue")]
    fn send<'a>(
        &self,
        sender: &'a Sender,
        inputs: BoxStream<'a, AnyInput>,
    ) -> BoxFuture<'a, Result<u64, queue::Error>>;

    #[cfg(feature = "queue")]
    fn handle(&self, worker: Worker, handler: RecordHandler) -> Worker;

    #[cfg(feature = "server")]
    fn serve(&self, server: Server, name: &str, read_id: ReadId) -> Server;
}

pub(super) struct Typed<M>(PhantomData<fn() -> M>);

impl<M: CliModel> Typed<M> {
    pub(super) fn new() -> Self {
        Self(PhantomData)
    }

    fn input(input: AnyInput) -> M::Input {
        *input.downcast().expect("an input of this model")
    }
}

impl<M: CliModel> AnyModel for Typed<M> {
    fn name(&self) -> &'static str {
        M::name()
    }

    fn schema(&self) -> Value {
        Record::<M>::schema()
    }

    fn recover(&self, key_or_url: &str) -> Option<AnyInput> {
        Some(Box::new(M::recover_input(key_or_url)?))
    }

    fn cache_key(&self, input: AnyInput, source: Source) -> String {
        let item = M::from_input(Self::input(input));
        let catalog = M::catalog().filter(|_| source == Source::Catalog);
        catalog.map_or_else(|| item.cache_key(), |catalog| catalog.cache_key(&item))
    }

    fn parse(&self, input: AnyInput, body: Vec<u8>, max_depth: usize) -> Result<String, Error> {
        let item = M::from_input(Self::input(input));
        Record::from_page(&item, &Page::new(item.url(), body).with_max_depth(max_depth))?.to_json()
    }

    fn write(
        &self,
        run: Run,
        client: &Client,
        inputs: Inputs,
        is_feed: bool,
        output: output::Output,
    ) -> BoxFuture<'static, Result<RunReport, RunError>> {
        let inputs = inputs.map_ok(Self::input);
        let results = if is_feed {
            ScrapeStream::<M>::from_feed(client, inputs)
        } else {
            ScrapeStream::<M>::from_list(client, inputs)
        };
        run.write(results, output).boxed()
    }

    fn add_to(&self, upkeep: Upkeep) -> Upkeep {
        upkeep.model::<M>()
    }

    fn history<'a>(&self, upkeep: &'a Upkeep, input: AnyInput) -> Pending<'a, Vec<Value>> {
        Box::pin(async move {
            let versions = upkeep.history::<M>(Self::input(input)).await?;
            let lines = versions.iter().map(|version| {
                let (at, changes) = (version.fetched_at, &version.changes);
                match &version.record {
                    Ok(record) => json!({"fetched_at": at, "changes": changes, "record": record}),
                    Err(error) => {
                        let error = json!({"kind": error.kind(), "message": error.to_string()});
                        json!({"fetched_at": at, "error": error})
                    }
                }
            });
            Ok(lines.collect())
        })
    }

    fn save_fixture<'a>(
        &self,
        client: &'a Client,
        input: AnyInput,
        folder: &'a Path,
    ) -> Pending<'a, PathBuf> {
        fixture::save::<M>(client, Self::input(input), folder).boxed()
    }

    fn update_fixtures(&self, folder: &Path) -> Result<Vec<Comparison>, Error> {
        fixture::update::<M>(folder)
    }

    #[cfg(feature = "queue")]
    fn send<'a>(
        &self,
        sender: &'a Sender,
        inputs: BoxStream<'a, AnyInput>,
    ) -> BoxFuture<'a, Result<u64, queue::Error>> {
        use futures::StreamExt;

        sender.send_feed::<M>(inputs.map(Self::input)).boxed()
    }

    #[cfg(feature = "queue")]
    fn handle(&self, worker: Worker, handler: RecordHandler) -> Worker {
        worker.handle(move |record: Record<M>| {
            let handling = record.to_json().map(&handler);
            async { handling?.await }
        })
    }

    #[cfg(feature = "server")]
    fn serve(&self, server: Server, name: &str, read_id: ReadId) -> Server {
        server.model_with::<M>(name, move |id, tld| read_id(id, tld).map(Self::input))
    }
}
