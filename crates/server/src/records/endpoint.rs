//! One served model: its ids, its records and its schema.

use std::sync::atomic::Ordering::Relaxed;

use futures::StreamExt;
use futures::stream::{self, BoxStream};
use schemars::JsonSchema;
use scraped_model::{AnyItem, AnyModel, AnyRecord, AnyStream, Client, Error, ScrapedModel, Source};
use serde::Deserialize;

use super::fetcher::Fetcher;
use super::recent::{RecentResponses, RecordResponse};
use super::sites;
use crate::params::Flag;
use crate::problem::Problem;
use crate::route::SharedSchema;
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

/// Reads an id in the marketplace that a caller named, if any.
type ReadId = Box<dyn Fn(&str, Option<&str>) -> Result<AnyItem, Error> + Send + Sync>;

pub(crate) struct Endpoint {
    name: String,
    model: AnyModel,
    pub(super) schema: SharedSchema,
    read_id: ReadId,
    fetcher: Fetcher,
    recent: RecentResponses,
}

impl Endpoint {
    pub(crate) fn new(name: &str, model: AnyModel, schema: SharedSchema, read_id: ReadId) -> Self {
        Self {
            name: name.to_owned(),
            model,
            schema,
            read_id,
            fetcher: Fetcher::new(),
            recent: RecentResponses::default(),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) async fn get(
        &self,
        state: &State,
        id: &str,
        options: &Options,
    ) -> Result<RecordResponse, Problem> {
        let Options { tld, source, refresh } = options;
        let key = format!("{tld:?} {source:?} {id}");
        if let Some(answer) = self.recent.get(&key).filter(|_| !refresh.is_set()) {
            state.memory_hits.fetch_add(1, Relaxed);
            return Ok(answer);
        }
        let client = options.apply(&state.client)?;
        let item = self.item(state, id, options)?;
        let variant = if refresh.is_set() { "refresh" } else { "" };
        let record = self.fetcher.get(state, &client, variant, item).await?;
        let answer = RecordResponse::new(&record)?;
        if refresh.is_set() {
            self.recent.clear();
        } else if record.cache_hit && !record.stale && answer.is_found {
            self.recent.insert(key, answer.clone());
        }
        Ok(answer)
    }

    /// A line for each distinct id, as it is ready.
    pub(super) fn stream(
        &self,
        state: &State,
        ids: &[String],
        options: &Options,
    ) -> Result<BoxStream<'static, String>, Problem> {
        // Every id gets its line, however many the site refuses.
        let client = options.apply(&state.client)?.with_max_blocks(0);
        let items: Vec<_> = ids.iter().map(|id| self.item(state, id, options)).collect();
        let results = AnyStream::from_list(&client, &self.model, stream::iter(items).boxed());
        let line = |result: Result<AnyRecord, Error>| {
            let json = result.and_then(|record| record.to_json());
            json.unwrap_or_else(|error| serde_json::json!(error).to_string()) + "\n"
        };
        Ok(results.map(line).boxed())
    }

    /// The item is made again from its identity, which drops all else that the caller wrote.
    fn item(&self, state: &State, id: &str, options: &Options) -> Result<AnyItem, Error> {
        let read = |id: &str| (self.read_id)(id, options.tld.as_deref());
        let identity = read(id.trim())?.identity().to_value();
        let identity = identity.map_err(|cause| Error::invalid_input(id, cause))?;
        let item = self.model.item(&identity)?;
        sites::check(id, &item.url(), &state.allowed_sites, |id| Some(read(id).ok()?.url()))?;
        Ok(item)
    }
}
