//! Deleting expired entries, and parts whose writer died, without waiting for DynamoDB's TTL.

use futures::stream::{self, StreamExt, TryStreamExt};

use super::batch::{CONCURRENT_REQUESTS, ReadMode};
use super::item::{DUE, Item, PART_OF, SHARD, SHARDS, number, numeric, text};
use super::table::{INDEX, Table, has_code};
use super::throttle::retry_throttled;
use super::write::{CONDITION_FAILED, Condition};
use crate::Error;
use crate::entry::{has_passed, now_millis};

impl Table {
    pub(super) async fn sweep(&self) -> Result<u64, Error> {
        if !self.settings.expiry_index {
            return self.sweep_by_scan().await;
        }
        let mut removed = 0;
        for shard in 0..SHARDS {
            removed += self.sweep_shard(shard).await?;
        }
        Ok(removed)
    }

    async fn sweep_by_scan(&self) -> Result<u64, Error> {
        let mut removed = 0;
        let mut cursor = None;
        loop {
            let (mut items, next) = self.scan("", cursor.as_deref()).await?;
            items.retain(|item| {
                if item.contains_key(PART_OF) {
                    has_passed(number(item, DUE))
                } else {
                    !self.settings.is_live(item)
                }
            });
            removed += self.settle_all(items).await?;
            cursor = next;
            if cursor.is_none() {
                return Ok(removed);
            }
        }
    }

    /// Asks for all that is due, however long ago, so a gap between sweeps needs no bookkeeping.
    async fn sweep_shard(&self, shard: u8) -> Result<u64, Error> {
        let due = self
            .client
            .query()
            .table_name(&self.settings.table)
            .index_name(INDEX)
            .key_condition_expression(format!("{SHARD} = :shard AND {DUE} <= :now"))
            .expression_attribute_values(":shard", numeric(shard))
            .expression_attribute_values(":now", numeric(now_millis()));
        let mut removed = 0;
        let mut start = None;
        loop {
            let request = due.clone().set_exclusive_start_key(start);
            let send = || retry_throttled(|| request.clone().send());
            let mut reply = send().await;
            let may_lack_index = ["ValidationException", "ResourceNotFoundException"]
                .iter()
                .any(|code| has_code(&reply, code));
            if may_lack_index && self.settings.create {
                Box::pin(self.add_missing_index()).await?;
                reply = send().await;
            }
            let Some(page) = self.unless_missing("query the expiry index of", reply)? else {
                return Ok(removed);
            };
            removed += self.settle_all(page.items.unwrap_or_default()).await?;
            start = page.last_evaluated_key.filter(|key| !key.is_empty());
            if start.is_none() {
                return Ok(removed);
            }
        }
    }

    async fn settle_all(&self, due: Vec<Item>) -> Result<u64, Error> {
        let mut ids: Vec<String> =
            due.iter().map(|item| self.settings.id_of(item).into()).collect();
        ids.retain(|id| id.starts_with(&self.settings.prefix));
        stream::iter(ids)
            .map(|id| self.settle(id))
            .buffer_unordered(CONCURRENT_REQUESTS)
            .try_fold(0, |removed, was_entry| async move { Ok(removed + u64::from(was_entry)) })
            .await
    }

    /// Deals with one item that is due, and says whether an entry went.
    async fn settle(&self, id: String) -> Result<bool, Error> {
        if id.starts_with(&self.settings.part_prefix())
            && let Some(part) = self.read_item(&id, ReadMode::Outline).await?
            && let Some(owner) = text(&part, PART_OF)
        {
            let head = self.read_item(owner, ReadMode::Outline).await?;
            if !head.is_some_and(|head| self.settings.part_ids(&head).contains(&id)) {
                self.delete(&id, None).await?;
            } else if self.settings.expiry_index {
                self.unindex(&id).await?;
            }
            return Ok(false);
        }
        // It may have been rewritten since it was found.
        self.delete(&id, Some(Condition::expired(&self.settings))).await
    }

    /// Spares later sweeps a part that is in use. It goes with its entry.
    async fn unindex(&self, id: &str) -> Result<(), Error> {
        let request = self
            .client
            .update_item()
            .table_name(&self.settings.table)
            .set_key(Some(self.settings.key_item(id)))
            .update_expression(format!("REMOVE {SHARD}"))
            .condition_expression(format!("attribute_exists({SHARD})"));
        let reply = retry_throttled(|| request.clone().send()).await;
        if has_code(&reply, CONDITION_FAILED) {
            return Ok(());
        }
        reply.map(drop).map_err(|error| self.failure("write to", error))
    }
}
