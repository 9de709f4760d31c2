//! A model without its type, so that the routes are compiled once.

use std::sync::atomic::Ordering::Relaxed;

use futures::StreamExt;
use futures::future::BoxFuture;
use futures::stream::{self, BoxStream};
use schemars::{JsonSchema, SchemaGenerator};
use scraped_model::{Client, Error, Record, ScrapeStream, ScrapedModel, Source};
use serde::Deserialize;

use super::fetcher::Fetcher;
use super::recent::{RecentResponses, RecordResponse};
use super::sites;
use crate::params::Flag;
use crate::problem::Problem;
use crate::route::MakeSchema;
use crate::state::State;

/// A model that a [`Server`](crate::Server) can serve. It is implemented for every model that
/// qualifies.
///
/// The identity and the data need a `JsonSchema`, for the OpenAPI document. The input must be
/// `From` the identity, which it is when the two are one type. Only the identity is scraped, so
/// nothing else that a caller wrote reaches the site or the cache.
pub trait ServedModel:
    ScrapedModel<Input: From<Self::Identity>, Identity: JsonSchema, Data: JsonSchema>
{
}

impl<M> ServedModel for M where
    M: ScrapedModel<Input: From<M::Identity>, Identity: JsonSchema, Data: JsonSchema>
{
}

#[derive(Default, Deserialize, JsonSchema)]
pub(crate) struct Options {
    /// The marketplace of a bare id, such as `com` or `co.uk`.
    tld: Option<String>,
    /// Where the record comes from. The default is the server's own setting.
    #[schemars(extend("enum" = ["page", "catalog", "page-then-catalog"]))]
    source: Option<String>,
    /// Ignore cached entries and fetch again.
    #[serde(default)]
    refresh: Flag,
}

impl Options {
    pub(crate) fn in_marketplace(tld: Option<String>) -> Self {
        Self { tld, ..Self::default() }
    }

    fn apply(&self, client: &Client) -> Result<Client, Error> {
        let mut client = client.clone();
        if let Some(source) = &self.source {
            client = client.with_source(source.parse::<Source>()?);
        }
        Ok(if self.refresh.is_set() { client.with_refresh(true) } else { client })
    }
}

pub(crate) trait AnyModel: Send + Sync {
    fn name(&self) -> &str;

    fn schema(&self) -> MakeSchema;

    fn get<'a>(
        &'a self,
        state: &'a State,
        id: &'a str,
        options: &'a Options,
    ) -> BoxFuture<'a, Result<RecordResponse, Problem>>;

    /// A line for each distinct id, as it is ready.
    fn stream(
        &self,
        state: &State,
        ids: &[String],
        options: &Options,
    ) -> Result<BoxStream<'static, String>, Problem>;
}

type ReadId<M> =
    Box<dyn Fn(&str, Option<&str>) -> Result<<M as ScrapedModel>::Input, Error> + Send + Sync>;

pub(crate) struct Endpoint<M: ServedModel> {
    name: String,
    read_id: ReadId<M>,
    fetcher: Fetcher<M>,
    recent: RecentResponses,
}

impl<M: ServedModel> Endpoint<M> {
    pub(crate) fn new(name: &str, read_id: ReadId<M>) -> Self {
        Self { name: name.to_owned(), read_id, fetcher: Fetcher::new(), recent: Default::default() }
    }

    fn identify(&self, state: &State, id: &str, options: &Options) -> Result<M::Identity, Error> {
        let read = |id: &str| (self.read_id)(id, options.tld.as_deref()).map(M::from_input);
        let item = M::from_input(read(id.trim())?.identity().into());
        sites::check(id, &item.url(), &state.allowed_sites, |id| Some(read(id).ok()?.url()))?;
        Ok(item.identity())
    }
}

impl<M: ServedModel> AnyModel for Endpoint<M> {
    fn name(&self) -> &str {
        &self.name
    }

    fn schema(&self) -> MakeSchema {
        SchemaGenerator::subschema_for::<Record<M>>
    }

    fn get<'a>(
        &'a self,
        state: &'a State,
        id: &'a str,
        options: &'a Options,
    ) -> BoxFuture<'a, Result<RecordResponse, Problem>> {
        Box::pin(async move {
            let Options { tld, source, refresh } = options;
            let key = format!("{tld:?} {source:?} {id}");
            if let Some(answer) = self.recent.get(&key).filter(|_| !refresh.is_set()) {
                state.memory_hits.fetch_add(1, Relaxed);
                return Ok(answer);
            }
            let (client, identity) =
                (options.apply(&state.client)?, self.identify(state, id, options)?);
            let variant = if refresh.is_set() { "refresh" } else { "" };
            let record = Box::pin(self.fetcher.get(state, &client, variant, identity)).await?;
            let answer = RecordResponse::new(&record)?;
            if refresh.is_set() {
                self.recent.clear();
            } else if record.cache_hit && !record.stale && answer.is_found {
                self.recent.insert(key, answer.clone());
            }
            Ok(answer)
        })
    }

    fn stream(
        &self,
        state: &State,
        ids: &[String],
        options: &Options,
    ) -> Result<BoxStream<'static, String>, Problem> {
        let client = options.apply(&state.client)?;
        let inputs: Vec<_> = ids.iter().map(|id| self.identify(state, id, options)).collect();
        let inputs = stream::iter(inputs).map(|identity| identity.map(Into::into));
        // Every id gets its line, however many the site refuses.
        let results = ScrapeStream::<M>::from_list(&client.with_max_blocks(0), inputs);
        let line = |result: Result<Record<M>, Error>| {
            let json = result.and_then(|record| record.to_json());
            json.unwrap_or_else(|error| serde_json::json!(error).to_string()) + "\n"
        };
        Ok(results.map(line).boxed())
    }
}
