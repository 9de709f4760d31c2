use std::collections::HashMap;
use std::sync::Arc;

use aws_sdk_dynamodb::operation::put_item::PutItemError;
use aws_sdk_dynamodb::types::{AttributeValue, ReturnValue, ReturnValuesOnConditionCheckFailure};

use super::batch::ReadMode;
use super::builder::Settings;
use super::item::{DUE, Encoded, Item, VERSION, numeric};
use super::read::MAX_RESTARTS;
use super::table::{Table, has_code};
use super::throttle::retry_throttled;
use crate::entry::now_millis;
use crate::store::blocking;
use crate::{Entry, Error};

pub(super) const CONDITION_FAILED: &str = "ConditionalCheckFailedException";

/// What must hold of an item for a write to happen.
#[derive(Clone, Default)]
pub(super) struct Condition {
    expression: Option<String>,
    names: Option<HashMap<String, String>>,
    values: Option<Item>,
}

impl Condition {
    fn new(expression: String) -> Self {
        Self { expression: Some(expression), ..Self::default() }
    }

    fn name(mut self, alias: &str, name: &str) -> Self {
        self.names.get_or_insert_default().insert(alias.into(), name.into());
        self
    }

    fn value(mut self, alias: &str, value: AttributeValue) -> Self {
        self.values.get_or_insert_default().insert(alias.into(), value);
        self
    }

    pub(super) fn expired(settings: &Settings) -> Self {
        let now = now_millis();
        Self::new(format!("#ttl <= :second OR (#ttl = :next_second AND {DUE} <= :now)"))
            .name("#ttl", &settings.ttl)
            .value(":second", numeric(now / 1000))
            .value(":next_second", numeric(now / 1000 + 1))
            .value(":now", numeric(now))
    }

    fn vacant(settings: &Settings) -> Self {
        let expired = Self::expired(settings).name("#key", &settings.key);
        let expression = expired
            .expression
            .map(|condition| format!("attribute_not_exists(#key) OR {condition}"));
        Self { expression, ..expired }
    }

    /// An item that another tool wrote has no version, and is known by its data.
    fn unchanged(settings: &Settings, head: &Item) -> Self {
        let name = if head.contains_key(VERSION) { VERSION } else { &settings.data };
        let seen = head.get(name).cloned().unwrap_or(AttributeValue::Null(true));
        Self::new("#mark = :seen".into()).name("#mark", name).value(":seen", seen)
    }
}

impl Table {
    async fn encode(&self, entries: Vec<(String, Entry)>) -> Result<Vec<Encoded>, Error> {
        let settings = Arc::clone(&self.settings);
        blocking(move || {
            Ok(entries.iter().map(|(key, entry)| settings.encode(key, entry)).collect())
        })
        .await
    }

    /// Writes parts that no head names yet, and takes them back if some fail.
    async fn put_parts(&self, parts: Vec<Item>) -> Result<(), Error> {
        let ids = parts.iter().map(|part| self.settings.id_of(part).to_owned()).collect();
        let written = self.put_items(parts).await;
        if written.is_err() {
            self.discard_parts(ids).await;
        }
        written
    }

    /// The write that made these parts useless has happened, so a failure here does not fail it.
    async fn discard_parts(&self, ids: Vec<String>) {
        if let Err(error) = self.delete_items(ids).await {
            tracing::warn!("unused parts of a value are left for a sweep: {error}");
        }
    }

    /// Says whether the condition held.
    pub(super) async fn put(
        &self,
        key: &str,
        entry: Entry,
        condition: Option<Condition>,
    ) -> Result<bool, Error> {
        let settings = Arc::clone(&self.settings);
        let key = key.to_owned();
        let Encoded { head, parts } = blocking(move || Ok(settings.encode(&key, &entry))).await?;
        self.put_parts(parts).await?;
        let Condition { expression, names, values } = condition.unwrap_or_default();
        let request = self
            .client
            .put_item()
            .table_name(&self.settings.table)
            .set_item(Some(head.clone()))
            .return_values(ReturnValue::AllOld)
            .set_return_values_on_condition_check_failure(
                expression.is_some().then_some(ReturnValuesOnConditionCheckFailure::AllOld),
            )
            .set_condition_expression(expression)
            .set_expression_attribute_names(names)
            .set_expression_attribute_values(values);
        // When a reply is lost the SDK sends the write again, and it then finds its own item.
        let is_ours = |item: &Item| item.get(VERSION) == head.get(VERSION);
        let send = || retry_throttled(|| request.clone().send());
        let (written, unused) = match self.creating(send).await? {
            Ok(reply) => (true, reply.attributes.filter(|old| !is_ours(old))),
            Err(error) => match error.as_service_error() {
                Some(PutItemError::ConditionalCheckFailedException(refusal)) => {
                    let written = refusal.item().is_some_and(is_ours);
                    (written, (!written).then(|| head.clone()))
                }
                // The head may have been written, so its parts stay.
                _ => return Err(self.failure("write to", error)),
            },
        };
        self.discard_parts(self.parts_of(unused.iter())).await;
        Ok(written)
    }

    /// Says whether there was an item, and the condition held.
    pub(super) async fn delete(
        &self,
        id: &str,
        condition: Option<Condition>,
    ) -> Result<bool, Error> {
        let Condition { expression, names, values } = condition.unwrap_or_default();
        let request = self
            .client
            .delete_item()
            .table_name(&self.settings.table)
            .set_key(Some(self.settings.key_item(id)))
            .return_values(ReturnValue::AllOld)
            .set_condition_expression(expression)
            .set_expression_attribute_names(names)
            .set_expression_attribute_values(values);
        let reply = retry_throttled(|| request.clone().send()).await;
        if has_code(&reply, CONDITION_FAILED) {
            return Ok(false);
        }
        let old = self.unless_missing("delete from", reply)?.and_then(|reply| reply.attributes);
        self.discard_parts(self.parts_of(old.iter())).await;
        Ok(old.is_some())
    }

    fn parts_of<'a>(&self, heads: impl Iterator<Item = &'a Item>) -> Vec<String> {
        heads.flat_map(|head| self.settings.part_ids(head)).collect()
    }

    /// A batched write does not return what it replaced, so the old heads are read first.
    pub(super) async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        let ids = entries.iter().map(|(key, _)| self.settings.id(key)).collect();
        let old = self.read_items(ids, ReadMode::Outline).await?;
        let encoded = self.encode(entries).await?;
        let (heads, parts): (_, Vec<_>) =
            encoded.into_iter().map(|item| (item.head, item.parts)).unzip();
        self.put_parts(parts.into_iter().flatten().collect()).await?;
        self.put_items(heads).await?;
        self.discard_parts(self.parts_of(old.values())).await;
        Ok(())
    }

    pub(super) async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        let ids = keys.iter().map(|key| self.settings.id(key)).collect();
        let old = self.read_items(ids, ReadMode::Outline).await?;
        self.delete_items(old.keys().cloned().collect()).await?;
        self.discard_parts(self.parts_of(old.values())).await;
        Ok(())
    }

    pub(super) async fn swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        let Some(expected) = expected else {
            return match new {
                Some(entry) => self.put(key, entry, Some(Condition::vacant(&self.settings))).await,
                None => Ok(!self.contains(key).await?),
            };
        };
        let id = self.settings.id(key);
        // The value may be compressed or in parts, so it is compared here and not by DynamoDB.
        for _ in 0..MAX_RESTARTS {
            let current = self.assemble(key, self.read_item(&id, ReadMode::Latest).await?).await?;
            let Some((_, head)) = current.filter(|(entry, _)| entry.value == expected) else {
                return Ok(false);
            };
            let unchanged = Some(Condition::unchanged(&self.settings, &head));
            let swapped = match new.clone() {
                Some(entry) => self.put(key, entry, unchanged).await?,
                None => self.delete(&id, unchanged).await?,
            };
            if swapped {
                return Ok(true);
            }
        }
        Err(self.contended(key))
    }
}
