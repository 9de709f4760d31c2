//! Reads and writes of any number of items, in requests of the size that DynamoDB takes.

use std::collections::{HashMap, HashSet};

use aws_sdk_dynamodb::types::{DeleteRequest, KeysAndAttributes, PutRequest, WriteRequest};
use futures::stream::{self, StreamExt, TryStreamExt};

use super::item::{DUE, Item, PART_COUNT, PART_OF, VERSION};
use super::table::{Table, invalid_request};
use super::throttle::{MAX_STALLED_ROUNDS, is_throttled, pause};
use crate::store::owned_chunks;
use crate::{Error, ErrorKind};

const KEYS_PER_READ: usize = 100;
/// 25 of the largest items are 13.4 MB in base64, within the 16 MB of a request.
const ITEMS_PER_WRITE: usize = 25;
pub(super) const CONCURRENT_REQUESTS: usize = 8;

/// How much of an item to read, and how fresh.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ReadMode {
    /// All of it, as consistent as the settings say.
    Whole,
    /// All of it, with every earlier write.
    Latest,
    /// All but its value, with every earlier write.
    Outline,
}

/// Paces the resending of unprocessed items. The pause grows while there is no progress.
struct Resender {
    left: usize,
    stalled_rounds: u32,
}

impl Resender {
    fn new(left: usize) -> Self {
        Self { left, stalled_rounds: 0 }
    }

    async fn wait(&mut self, left: usize, table: &Table) -> Result<(), Error> {
        if left == 0 {
            return Ok(());
        }
        self.stalled_rounds = if left < self.left { 0 } else { self.stalled_rounds + 1 };
        self.left = left;
        if self.stalled_rounds >= MAX_STALLED_ROUNDS {
            let message = format!(
                "{} keeps throttling, with {left} items of a request left; slow down or raise its \
                 capacity",
                table.title
            );
            return Err(Error::new(ErrorKind::Unavailable, message));
        }
        pause(self.stalled_rounds).await;
        Ok(())
    }
}

impl Table {
    pub(super) fn is_consistent(&self, view: ReadMode) -> bool {
        view != ReadMode::Whole || self.settings.consistent_reads
    }

    /// The projection of `view`, and its names.
    pub(super) fn projection(
        &self,
        view: ReadMode,
    ) -> (Option<String>, Option<HashMap<String, String>>) {
        let names = [("#key", &self.settings.key), ("#ttl", &self.settings.ttl)];
        let names = names.map(|(alias, name)| (alias.to_owned(), name.clone())).into();
        let outline = || (format!("#key, #ttl, {DUE}, {VERSION}, {PART_COUNT}, {PART_OF}"), names);
        (view == ReadMode::Outline).then(outline).unzip()
    }

    /// The items that exist, by partition key.
    pub(super) async fn read_items(
        &self,
        mut ids: Vec<String>,
        view: ReadMode,
    ) -> Result<HashMap<String, Item>, Error> {
        // A key that comes twice fails the request.
        let mut seen = HashSet::new();
        ids.retain(|id| seen.insert(id.clone()));
        let items: Vec<Item> = stream::iter(owned_chunks(ids, KEYS_PER_READ))
            .map(|ids| self.read_batch(ids, view))
            .buffer_unordered(CONCURRENT_REQUESTS)
            .try_concat()
            .await?;
        Ok(items.into_iter().map(|item| (self.settings.id_of(&item).to_owned(), item)).collect())
    }

    async fn read_batch(&self, ids: Vec<String>, view: ReadMode) -> Result<Vec<Item>, Error> {
        let table = &self.settings.table;
        let mut keys: Vec<Item> = ids.iter().map(|id| self.settings.key_item(id)).collect();
        let mut items = Vec::new();
        let mut resender = Resender::new(keys.len());
        while !keys.is_empty() {
            let (projection, names) = self.projection(view);
            let wanted = KeysAndAttributes::builder()
                .set_keys(Some(keys.clone()))
                .consistent_read(self.is_consistent(view))
                .set_projection_expression(projection)
                .set_expression_attribute_names(names);
            let request = self
                .client
                .batch_get_item()
                .request_items(table, wanted.build().map_err(invalid_request)?);
            let reply = Box::pin(request.send()).await;
            if !is_throttled(&reply) {
                let Some(reply) = self.unless_missing("read", reply)? else { break };
                items.extend(reply.responses.into_iter().flatten().flat_map(|(_, items)| items));
                keys = reply
                    .unprocessed_keys
                    .into_iter()
                    .flatten()
                    .flat_map(|(_, left)| left.keys)
                    .collect();
            }
            resender.wait(keys.len(), self).await?;
        }
        Ok(items)
    }

    pub(super) async fn put_items(&self, items: Vec<Item>) -> Result<(), Error> {
        let put = |item| {
            let put =
                PutRequest::builder().set_item(Some(item)).build().map_err(invalid_request)?;
            Ok(WriteRequest::builder().put_request(put).build())
        };
        let writes = items.into_iter().map(put).collect::<Result<_, Error>>()?;
        self.write_all(writes).await
    }

    pub(super) async fn delete_items(&self, ids: Vec<String>) -> Result<(), Error> {
        let delete = |id: String| {
            let delete = DeleteRequest::builder()
                .set_key(Some(self.settings.key_item(&id)))
                .build()
                .map_err(invalid_request)?;
            Ok(WriteRequest::builder().delete_request(delete).build())
        };
        let writes = ids.into_iter().map(delete).collect::<Result<_, Error>>()?;
        self.write_all(writes).await
    }

    async fn write_all(&self, writes: Vec<WriteRequest>) -> Result<(), Error> {
        stream::iter(owned_chunks(writes, ITEMS_PER_WRITE))
            .map(|writes| self.write_batch(writes))
            .buffer_unordered(CONCURRENT_REQUESTS)
            .try_collect()
            .await
    }

    async fn write_batch(&self, mut writes: Vec<WriteRequest>) -> Result<(), Error> {
        let mut resender = Resender::new(writes.len());
        while !writes.is_empty() {
            let request = || {
                self.client.batch_write_item().request_items(&self.settings.table, writes.clone())
            };
            let reply = self.creating(|| request().send()).await?;
            if !is_throttled(&reply) {
                let reply = reply.map_err(|error| self.failure("write to", error))?;
                writes = reply
                    .unprocessed_items
                    .into_iter()
                    .flatten()
                    .flat_map(|(_, left)| left)
                    .collect();
            }
            resender.wait(writes.len(), self).await?;
        }
        Ok(())
    }
}
