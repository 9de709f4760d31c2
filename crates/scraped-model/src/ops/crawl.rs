//! A stream that also scrapes what its records link to.
//!
//! It goes level by level, so an item's depth is that of its shortest way from an input. A job stores
//! each new link in the checkpoint that has its record, so a later attempt knows every item that is
//! left without reading a record again.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use async_stream::stream;
use futures::stream::BoxStream;
use futures::{StreamExt, future};
use parking_lot::Mutex;

use crate::engine::batch::{Batch, Schedule};
use crate::engine::report::Count;
use crate::job::{Attempt, StoredLink, failure_key};
use crate::links::Target;
use crate::{AnyItem, AnyModel, AnyRecord, Client, Error, ErrorKind, Links, defaults};

type Items = BoxStream<'static, Result<AnyItem, Error>>;
type Results = BoxStream<'static, Result<AnyRecord, Error>>;

pub(super) struct Crawl {
    client: Client,
    batch: Batch,
    attempt: Arc<Attempt>,
    /// Its first model is that of the inputs.
    links: Links,
    /// The keys of the inputs, which a link may name before they are read.
    inputs: Arc<Mutex<HashSet<u128>>>,
    linked: HashSet<u128>,
    frontier: BTreeMap<Group, Vec<Pending>>,
}

/// Items that are scraped together. The order of the fields is that of the work.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    depth: u32,
    /// An index into the links' models.
    model: usize,
    is_untrusted: bool,
    is_next_page: bool,
}

/// A million of these may wait, so an item is kept as the JSON of its identity.
struct Pending {
    key: u128,
    target: Result<Box<str>, Error>,
}

impl Crawl {
    pub(super) fn new(client: Client, batch: Batch, attempt: Arc<Attempt>, links: Links) -> Self {
        let frontier = BTreeMap::new();
        Self {
            client,
            batch,
            attempt,
            links,
            inputs: Arc::default(),
            linked: HashSet::new(),
            frontier,
        }
    }

    pub(super) fn run(mut self, schedule: Schedule, inputs: Items) -> Results {
        let keys = Arc::clone(&self.inputs);
        let inputs = inputs.inspect(move |input| {
            if let Ok(item) = input {
                keys.lock().insert(item.key());
            }
        });
        Box::pin(stream! {
            for link in self.attempt.take_stored_links() {
                self.add(link);
            }
            let mut next = Some((Group::default(), schedule, inputs.boxed()));
            let mut taken = 0;
            while let Some((group, schedule, items)) = next {
                let model = self.links.models[group.model].model.clone();
                let mut outcomes = self.batch.run(&model, schedule, self.left_to_do(items));
                while let Some((_, result)) = outcomes.next().await {
                    yield self.follow(group, &model, result).await;
                }
                if self.batch.stop_reason().is_some() {
                    return;
                }
                next = match self.next_group(&mut taken) {
                    Ok(next) => next.map(|(group, items)| (group, Schedule::OnArrival, items)),
                    Err(limit) => {
                        yield Err(limit);
                        return;
                    }
                };
            }
            self.end();
        })
    }

    fn end(&self) {
        // As when the only listing is not found. What it used to list may well be there.
        if self.linked.is_empty() {
            self.attempt.note_missing_inputs();
            let warning = "no record has a link to follow".to_owned();
            self.batch.pipeline.reporter.counters().warn(warning);
        }
        self.attempt.end_of_inputs();
    }

    fn left_to_do(&self, items: Items) -> Items {
        let attempt = Arc::clone(&self.attempt);
        let is_left = move |item: &Result<AnyItem, Error>| match item {
            Ok(item) => future::ready(attempt.admit(item.key(), &|| None)),
            Err(error) => future::ready(attempt.admit_error(error)),
        };
        items.filter(is_left).boxed()
    }

    /// Adds the links of a result to the frontier.
    async fn follow(
        &mut self,
        group: Group,
        model: &AnyModel,
        result: Result<AnyRecord, Error>,
    ) -> Result<AnyRecord, Error> {
        let result = match result {
            Ok(record) if group.is_next_page && record.not_found() => {
                let error = record.into_missing_next_page(&self.client).await;
                self.batch.pipeline.reporter.count(Count::NotFoundFailed(error.kind()));
                Err(error)
            }
            result => result,
        };
        let record = result.inspect_err(|_| {
            if self.links.lead_from(model) {
                self.attempt.note_missing_inputs();
            }
        })?;
        let mut new_links = Vec::new();
        for target in self.links.targets(&record, group.is_untrusted)? {
            let link = stored_link(target, group.depth + 1);
            if !self.linked.contains(&link.key) && !self.inputs.lock().contains(&link.key) {
                new_links.push(link.clone());
                self.add(link);
            }
        }
        self.attempt.note_links(record.key(), new_links);
        Ok(record)
    }

    fn add(&mut self, link: StoredLink) {
        let is_its_model = |model: &AnyModel| model.name() == link.model;
        let Some(model) = self.links.models.iter().position(|linked| is_its_model(&linked.model))
        else {
            return;
        };
        if !self.linked.insert(link.key) {
            return;
        }
        let StoredLink { depth, is_untrusted, is_next_page, key, .. } = link;
        let group = Group { depth, model, is_untrusted, is_next_page };
        self.frontier.entry(group).or_default().push(Pending { key, target: link.into_target() });
        self.batch.pipeline.reporter.count(Count::Link);
    }

    /// The next items within the limits. `taken` counts the linked items so far.
    fn next_group(&mut self, taken: &mut u64) -> Result<Option<(Group, Items)>, Error> {
        let inputs = self.inputs.lock();
        let mut left_out = 0;
        while let Some((group, mut pending)) = self.frontier.pop_first() {
            pending.retain(|link| !inputs.contains(&link.key));
            if pending.is_empty() {
                continue;
            }
            let limit = self.links.max_items.unwrap_or(defaults::MAX_ITEMS);
            let mut room = limit.saturating_sub(inputs.len() as u64 + *taken) as usize;
            if !self.links.allow_depth(group.depth)? {
                room = 0;
            } else if room == 0 && self.links.max_items.is_none() {
                let problem = format!(
                    "the links lead to more than {limit} items; set a limit of your own (--max-items)"
                );
                return Err(Error::new(ErrorKind::Stopped, problem));
            }
            if room == 0 {
                left_out += pending.len();
                continue;
            }
            if pending.len() > room {
                self.frontier.insert(group, pending.split_off(room));
            }
            *taken += pending.len() as u64;
            let model = self.links.models[group.model].model.clone();
            let items = pending.into_iter().map(move |link| link.into_item(&model, group));
            return Ok(Some((group, futures::stream::iter(items).boxed())));
        }
        if left_out > 0 {
            self.attempt.note_missing_inputs();
            let warning =
                format!("links that were not followed, as they are past the limit: {left_out}");
            self.batch.pipeline.reporter.counters().warn(warning);
        }
        Ok(None)
    }
}

impl Pending {
    fn into_item(self, model: &AnyModel, group: Group) -> Result<AnyItem, Error> {
        let identity = serde_json::from_str(&self.target?).unwrap_or_default();
        let item = model.item(&identity).map_err(|error| error.with_model(model.name()))?;
        Ok(if group.is_untrusted { item.untrusted() } else { item })
    }
}

fn stored_link(target: Target, depth: u32) -> StoredLink {
    let Target { model, item, is_untrusted, is_next_page } = target;
    let link = StoredLink {
        model: model.name().to_owned(),
        depth,
        is_untrusted,
        is_next_page,
        ..StoredLink::default()
    };
    match item {
        Ok(item) => {
            let identity = item.identity().to_value().unwrap_or_default();
            StoredLink { key: item.key(), text: identity.to_string(), ..link }
        }
        Err(error) => {
            let text = error.input().unwrap_or_default().to_owned();
            let key = failure_key(model.name(), &error);
            let problem = error.to_string();
            let key = key.unwrap_or_else(|| scraped_util::digest([&problem]));
            StoredLink { key, text, problem: Some(problem), ..link }
        }
    }
}

impl AnyRecord {
    /// The error for a next page that does not exist, at which a listing would end in silence.
    #[doc(hidden)]
    pub async fn into_missing_next_page(self, client: &Client) -> Error {
        let problem = "a listing links to this as its next page, but it does not exist";
        let error = Error::at(ErrorKind::WrongPage, &self.url, problem);
        let error = error.with_response_code(Some(self.response_code));
        let Ok(item) = self.model().item(&self.identity_value()) else { return error };
        // Otherwise a retry would be answered from the cache.
        if !client.pipeline().cache.mode.is_offline() {
            let _ = item.clear_cache(client).await;
        }
        item.blame(error)
    }
}
