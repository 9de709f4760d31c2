use std::collections::HashMap;
use std::sync::Arc;

use aws_sdk_dynamodb::types::AttributeValue::S;
use futures::stream::{self, StreamExt, TryStreamExt};

use super::batch::{CONCURRENT_REQUESTS, ReadMode};
use super::item::{Item, PART_COUNT, PART_OF, VERSION};
use super::table::Table;
use super::throttle::retry_throttled;
use crate::error::miss_if_unreadable;
use crate::store::blocking;
use crate::{Entry, Error, ErrorKind, Listing};

/// How often a read or a swap starts over because others keep writing the entry.
pub(super) const MAX_RESTARTS: usize = 16;

impl Table {
    pub(super) async fn read_item(&self, id: &str, view: ReadMode) -> Result<Option<Item>, Error> {
        let (projection, names) = self.projection(view);
        let request = self
            .client
            .get_item()
            .table_name(&self.settings.table)
            .set_key(Some(self.settings.key_item(id)))
            .consistent_read(self.is_consistent(view))
            .set_projection_expression(projection)
            .set_expression_attribute_names(names);
        let reply = retry_throttled(|| request.clone().send()).await;
        Ok(self.unless_missing("read", reply)?.and_then(|reply| reply.item))
    }

    pub(super) async fn contains(&self, key: &str) -> Result<bool, Error> {
        let head = self.read_item(&self.settings.id(key), ReadMode::Outline).await?;
        Ok(head.is_some_and(|head| self.settings.is_live(&head)))
    }

    pub(super) async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        let head = self.read_item(&self.settings.id(key), ReadMode::Whole).await?;
        Ok(self.assemble(key, head).await?.map(|(entry, _)| entry))
    }

    pub(super) async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        let ids: Vec<String> = keys.iter().map(|key| self.settings.id(key)).collect();
        let heads = self.read_items(ids.clone(), ReadMode::Whole).await?;
        let (split, whole): (Vec<_>, Vec<_>) =
            heads.into_iter().partition(|(_, head)| head.contains_key(PART_COUNT));
        let settings = Arc::clone(&self.settings);
        let mut entries: HashMap<String, Option<Entry>> = blocking(move || {
            let live = whole.into_iter().filter(|(_, head)| settings.is_live(head));
            live.map(|(id, head)| {
                let entry =
                    settings.check_head(&id, &head).and_then(|()| settings.decode(&id, &head, &[]));
                Ok((id, miss_if_unreadable(entry.map(Some))?))
            })
            .collect()
        })
        .await?;
        let assembled: Vec<_> = stream::iter(split)
            .map(|(id, head)| async move {
                let key = id.strip_prefix(&self.settings.prefix).unwrap_or(&id);
                let found = miss_if_unreadable(self.assemble(key, Some(head)).await)?;
                Ok::<_, Error>((id, found.map(|(entry, _)| entry)))
            })
            .buffer_unordered(CONCURRENT_REQUESTS)
            .try_collect()
            .await?;
        entries.extend(assembled);
        Ok(ids.iter().map(|id| entries.get(id).cloned().flatten()).collect())
    }

    /// The entry that `head` begins, with the head that it came from in the end.
    pub(super) async fn assemble(
        &self,
        key: &str,
        mut head: Option<Item>,
    ) -> Result<Option<(Entry, Item)>, Error> {
        for _ in 0..MAX_RESTARTS {
            let Some(seen) = head.filter(|head| self.settings.is_live(head)) else {
                return Ok(None);
            };
            self.settings.check_head(key, &seen)?;
            let ids = self.settings.part_ids(&seen);
            let mut found = self.read_items(ids.clone(), ReadMode::Latest).await?;
            if let Some(parts) = ids.iter().map(|id| found.remove(id)).collect::<Option<Vec<_>>>() {
                let settings = Arc::clone(&self.settings);
                let key = key.to_owned();
                return blocking(move || Ok(Some((settings.decode(&key, &seen, &parts)?, seen))))
                    .await;
            }
            // A writer that replaces the entry deletes the parts of the old one.
            head = self.read_item(&self.settings.id(key), ReadMode::Latest).await?;
            let is_unchanged = |head: &Item| head.get(VERSION) == seen.get(VERSION);
            if head.as_ref().is_some_and(|head| is_unchanged(head) && self.settings.is_live(head)) {
                return Err(Error::damaged(key, "one of its parts is missing"));
            }
        }
        Err(self.contended(key))
    }

    pub(super) fn contended(&self, key: &str) -> Error {
        let message =
            format!("other processes keep rewriting {key:?} in {}; try again", self.title);
        Error::new(ErrorKind::Unavailable, message)
    }

    pub(super) async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let (items, next) = self.scan(prefix, cursor).await?;
        let heads =
            items.iter().filter(|item| !item.contains_key(PART_OF) && self.settings.is_live(item));
        let keys =
            heads.filter_map(|head| self.settings.id_of(head).strip_prefix(&self.settings.prefix));
        Ok(Listing::new(keys.filter(|key| !key.is_empty()).map(Into::into).collect(), next))
    }

    /// One page of the outlines under `prefix`, which may be empty, and the cursor of the next.
    pub(super) async fn scan(
        &self,
        prefix: &str,
        cursor: Option<&str>,
    ) -> Result<(Vec<Item>, Option<String>), Error> {
        let (projection, names) = self.projection(ReadMode::Outline);
        let mut request = self
            .client
            .scan()
            .table_name(&self.settings.table)
            .consistent_read(self.settings.consistent_reads)
            .set_projection_expression(projection)
            .set_expression_attribute_names(names)
            .set_exclusive_start_key(cursor.map(|id| self.settings.key_item(id)));
        let start = self.settings.id(prefix);
        if !start.is_empty() {
            request = request
                .filter_expression("begins_with(#key, :start)")
                .expression_attribute_values(":start", S(start));
        }
        let reply = retry_throttled(|| request.clone().send()).await;
        let Some(page) = self.unless_missing("list", reply)? else { return Ok((Vec::new(), None)) };
        let next = page.last_evaluated_key.filter(|key| !key.is_empty());
        let items = page.items.unwrap_or_default();
        if next.iter().chain(&items).any(|item| self.settings.id_of(item).is_empty()) {
            return Err(self.wrong_key());
        }
        Ok((items, next.map(|key| self.settings.id_of(&key).to_owned())))
    }
}
