//! The calls to SQS, within its limits and with their errors worded.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use aws_sdk_sqs::error::{BuildError, ProvideErrorMetadata, SdkError};
use aws_sdk_sqs::types::{
    BatchResultErrorEntry, ChangeMessageVisibilityBatchRequestEntry,
    DeleteMessageBatchRequestEntry, MessageSystemAttributeName, QueueAttributeName,
    SendMessageBatchRequestEntry,
};
use scraped_store::aws;
use scraped_util::Backoff;

use crate::sqs_message::{Delivery, SqsMessage};
use crate::{Error, ErrorKind};

/// The most messages in one call.
pub(crate) const BATCH: usize = 10;
pub(crate) const MAX_DELAY: Duration = Duration::from_mins(15);
pub(crate) const MAX_VISIBILITY: Duration = Duration::from_hours(12);
/// SQS takes 1 MiB; services that imitate it still take only this.
const MAX_BATCH_BYTES: usize = 256 * 1024;
/// The SDK repeats a call that failed as a whole, but not an entry that failed by itself.
const ENTRY_ATTEMPTS: u32 = 6;
const ENTRY_BACKOFF: Backoff = Backoff::new(Duration::from_millis(50), Duration::from_millis(800));
/// How long after its creation SQS promises that a queue can be used.
const CREATION_TIME: Duration = Duration::from_secs(1);

pub(crate) type Attributes = HashMap<QueueAttributeName, String>;

/// SQS in one region.
#[derive(Clone)]
pub(crate) struct Service {
    client: aws_sdk_sqs::Client,
    whereabouts: Arc<str>,
    is_aws: bool,
    /// Whether the queue was opened, for which the credentials had to work.
    is_open: bool,
}

/// One queue.
#[derive(Clone)]
pub(crate) struct Sqs {
    pub(crate) service: Service,
    pub(crate) name: Arc<str>,
    pub(crate) url: Arc<str>,
}

impl Service {
    pub(crate) async fn new(region: Option<&str>, endpoint: Option<&str>) -> Result<Self, Error> {
        let config = aws::load_config(region, endpoint).await.map_err(config_error)?;
        Ok(Self {
            client: aws_sdk_sqs::Client::new(&config),
            whereabouts: aws::whereabouts(&config).into(),
            is_aws: config.endpoint_url().is_none(),
            is_open: false,
        })
    }

    pub(crate) fn at(&self, name: &str, url: &str) -> Sqs {
        Sqs { service: self.clone(), name: name.into(), url: url.into() }
    }

    pub(crate) async fn find(&self, name: &str, account: Option<&str>) -> Result<Sqs, Error> {
        let call = self.client.get_queue_url().queue_name(name);
        let call = call.set_queue_owner_aws_account_id(account.map(Into::into));
        let found = call.send().await.map_err(|error| self.error("find", name, error))?;
        self.answered(name, found.queue_url())
    }

    pub(crate) async fn create(&self, name: &str, attributes: Attributes) -> Result<Sqs, Error> {
        let call = self.client.create_queue().queue_name(name).set_attributes(Some(attributes));
        let created = call.send().await;
        if self.is_aws {
            tokio::time::sleep(CREATION_TIME).await;
        }
        match created {
            Ok(created) => self.answered(name, created.queue_url()),
            // Another process created it first, with other settings.
            Err(error) if error.as_service_error().is_some_and(|e| e.is_queue_name_exists()) => {
                self.find(name, None).await
            }
            Err(error) => Err(self.error("create", name, error)),
        }
    }

    fn answered(&self, name: &str, url: Option<&str>) -> Result<Sqs, Error> {
        url.map(|url| self.at(name, url)).ok_or_else(|| {
            let doing = self.doing("find", name);
            Error::invalid(format!("cannot {doing}: the reply has no URL; check the endpoint"))
        })
    }

    fn doing(&self, verb: &str, name: &str) -> String {
        format!("{verb} the queue {name:?} {}", self.whereabouts)
    }

    fn error<E>(&self, verb: &str, name: &str, error: SdkError<E>) -> Error
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
    {
        let doing = self.doing(verb, name);
        match error.code() {
            Some("AWS.SimpleQueueService.NonExistentQueue" | "QueueDoesNotExist") => Error::new(
                ErrorKind::NotFound,
                format!(
                    "cannot {doing}: it does not exist, or these credentials may not see it; \
                     check the name and the region, or send to it by name, which creates it"
                ),
            ),
            // Too many messages are in flight, or the name was in use within the last minute.
            Some("OverLimit" | "AWS.SimpleQueueService.QueueDeletedRecently") => {
                Error::new(ErrorKind::Unavailable, aws::error(&doing, error))
            }
            _ => Error::from_aws(&aws::error(&doing, error)),
        }
    }
}

impl Sqs {
    pub(crate) fn opened(mut self) -> Self {
        self.service.is_open = true;
        self
    }

    pub(crate) async fn attributes(
        &self,
        names: &[QueueAttributeName],
    ) -> Result<Attributes, Error> {
        let call = self.service.client.get_queue_attributes().queue_url(&*self.url);
        let reply = call.set_attribute_names(Some(names.to_vec())).send().await;
        Ok(reply.map_err(|error| self.error("look at", error))?.attributes.unwrap_or_default())
    }

    pub(crate) async fn receive(
        &self,
        most: usize,
        lease: Duration,
        wait: Duration,
    ) -> Result<Vec<Delivery>, Error> {
        let call = self
            .service
            .client
            .receive_message()
            .queue_url(&*self.url)
            .max_number_of_messages(most.clamp(1, BATCH) as i32)
            .visibility_timeout(seconds(lease))
            .wait_time_seconds(seconds(wait))
            .message_attribute_names("All")
            .message_system_attribute_names(MessageSystemAttributeName::ApproximateReceiveCount)
            .message_system_attribute_names(MessageSystemAttributeName::SentTimestamp);
        let reply = call.send().await.map_err(|error| self.error("receive from", error))?;
        Ok(reply.messages.into_iter().flatten().filter_map(Delivery::new).collect())
    }

    /// Sends up to a batch of messages. After an error, some of them may have been sent.
    pub(crate) async fn send(&self, messages: &[SqsMessage]) -> Result<(), Error> {
        const VERB: &str = "send to";
        let entry = |id: String, message: &SqsMessage| {
            SendMessageBatchRequestEntry::builder()
                .id(id)
                .message_body(&message.body)
                .set_message_attributes(Some(message.attributes.clone()).filter(|a| !a.is_empty()))
                .set_delay_seconds(Some(seconds(message.delay.min(MAX_DELAY))).filter(|&s| s > 0))
                .build()
        };
        let call = |entries| async {
            let call = self.service.client.send_message_batch().queue_url(&*self.url);
            let reply = call.set_entries(Some(entries)).send().await;
            let reply = reply.map_err(|error| self.error(VERB, error))?;
            Ok((reply.successful.into_iter().map(|entry| entry.id).collect(), reply.failed))
        };
        let fits = messages.iter().map(SqsMessage::bytes).sum::<usize>() <= MAX_BATCH_BYTES;
        for messages in messages.chunks(if fits { BATCH } else { 1 }) {
            self.batch(VERB, messages, entry, call).await.into_iter().collect::<Result<(), _>>()?;
        }
        Ok(())
    }

    /// Deletes up to a batch of messages, with a result for each.
    pub(crate) async fn delete(&self, handles: &[String]) -> Vec<Result<(), Error>> {
        const VERB: &str = "delete a message from";
        let entry = |id: String, handle: &String| {
            DeleteMessageBatchRequestEntry::builder().id(id).receipt_handle(handle).build()
        };
        let call = |entries| async {
            let call = self.service.client.delete_message_batch().queue_url(&*self.url);
            let reply = call.set_entries(Some(entries)).send().await;
            let reply = reply.map_err(|error| self.error(VERB, error))?;
            Ok((reply.successful.into_iter().map(|entry| entry.id).collect(), reply.failed))
        };
        self.batch(VERB, handles, entry, call).await
    }

    /// Hides up to a batch of messages for this long from now, with a result for each.
    pub(crate) async fn hide(&self, handles: &[String], time: Duration) -> Vec<Result<(), Error>> {
        const VERB: &str = "change a message's lease in";
        let entry = |id: String, handle: &String| {
            let entry = ChangeMessageVisibilityBatchRequestEntry::builder().id(id);
            entry.receipt_handle(handle).visibility_timeout(seconds(time)).build()
        };
        let call = |entries| async {
            let call = self.service.client.change_message_visibility_batch().queue_url(&*self.url);
            let reply = call.set_entries(Some(entries)).send().await;
            let reply = reply.map_err(|error| self.error(VERB, error))?;
            Ok((reply.successful.into_iter().map(|entry| entry.id).collect(), reply.failed))
        };
        self.batch(VERB, handles, entry, call).await
    }

    /// Makes a batch call, and repeats it for the entries that failed through no fault of theirs.
    /// `call` gives the ids that succeeded and the entries that failed.
    async fn batch<T, E, F>(
        &self,
        verb: &str,
        items: &[T],
        entry: impl Fn(String, &T) -> Result<E, BuildError>,
        call: impl Fn(Vec<E>) -> F,
    ) -> Vec<Result<(), Error>>
    where
        F: Future<Output = Result<(Vec<String>, Vec<BatchResultErrorEntry>), Error>>,
    {
        let failure = |kind, cause: &str| {
            Error::new(kind, format!("cannot {}: {cause}", self.service.doing(verb, &self.name)))
        };
        let unconfirmed = failure(ErrorKind::Unavailable, "the reply did not confirm it");
        let mut results = vec![Err(unconfirmed); items.len()];
        let mut open: Vec<usize> = (0..items.len()).collect();
        for attempt in 0..ENTRY_ATTEMPTS {
            if open.is_empty() {
                break;
            }
            if attempt > 0 {
                tokio::time::sleep(ENTRY_BACKOFF.delay(attempt - 1)).await;
            }
            let entries = open.iter().filter_map(|&i| entry(i.to_string(), &items[i]).ok());
            let (succeeded, failed) = match call(entries.collect()).await {
                Ok(reply) => reply,
                Err(error) => {
                    for &i in &open {
                        results[i] = Err(error.clone());
                    }
                    break;
                }
            };
            open.retain(|&i| {
                let id = i.to_string();
                if succeeded.contains(&id) {
                    results[i] = Ok(());
                    return false;
                }
                let Some(entry) = failed.iter().find(|entry| entry.id == id) else { return true };
                let is_transient = !entry.sender_fault || entry.code.contains("Throttl");
                let kind = if is_transient { ErrorKind::Unavailable } else { ErrorKind::Other };
                let cause = format!("{}: {}", entry.code, entry.message().unwrap_or("no reason"));
                results[i] = Err(failure(kind, &cause));
                is_transient
            });
        }
        results
    }

    fn error<E>(&self, verb: &str, error: SdkError<E>) -> Error
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
    {
        let was_answered = error.raw_response().is_some();
        let error = self.service.error(verb, &self.name, error);
        // Credentials that were found once, and cannot be renewed now, may well be later.
        if error.kind() == ErrorKind::Denied && !was_answered && self.service.is_open {
            return Error::new(ErrorKind::Unavailable, error);
        }
        error
    }
}

/// The store's remedy for a bad region is about its locations, so the queue gives its own.
fn config_error(error: scraped_store::Error) -> Error {
    match error.find_cause::<aws::RegionError>() {
        Some(problem) => {
            Error::invalid(format!("{problem}; set AWS_REGION, or give the queue's URL"))
        }
        None => Error::invalid(error.to_string()),
    }
}

/// SQS counts in whole seconds, so a part of one is rounded up.
fn seconds(time: Duration) -> i32 {
    time.min(MAX_VISIBILITY).as_millis().div_ceil(1000) as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_bad_region_gets_the_queues_remedy_whatever_its_text() {
        for region in ["US East", "x; set AWS_REGION"] {
            let error = Service::new(Some(region), Some("http://127.0.0.1:1")).await.err().unwrap();
            assert_eq!(
                error.to_string(),
                format!("{region:?} is not an AWS region; set AWS_REGION, or give the queue's URL")
            );
        }
    }
}
