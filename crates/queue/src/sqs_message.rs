//! A message as SQS carries it: a body that is never changed, and attributes beside it.

use std::collections::HashMap;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use aws_sdk_sqs::types::{Message, MessageAttributeValue, MessageSystemAttributeName};

/// How many attempts at the item have failed.
const FAILURES: &str = "scraped.failures";
/// Why a message is in the dead-letter queue.
const REASON: &str = "scraped.error";
/// Which `send` the message is from.
const CRAWL: &str = "scraped.crawl";
const MAX_ATTRIBUTES: usize = 10;
const MAX_REASON_CHARS: usize = 1000;

/// A message to send.
#[derive(Debug, Clone, Default)]
pub(crate) struct SqsMessage {
    pub(crate) body: String,
    pub(crate) attributes: HashMap<String, MessageAttributeValue>,
    pub(crate) delay: Duration,
}

/// A message that was received.
#[derive(Debug)]
pub(crate) struct Delivery {
    pub(crate) message: SqsMessage,
    pub(crate) handle: String,
    pub(crate) receives: u32,
    pub(crate) sent_at: SystemTime,
}

impl Delivery {
    pub(crate) fn new(received: Message) -> Option<Self> {
        let attribute = |name| received.attributes()?.get(&name)?.parse::<u64>().ok();
        let receives = attribute(MessageSystemAttributeName::ApproximateReceiveCount);
        let receives = receives.and_then(|count| count.try_into().ok()).unwrap_or(1);
        let sent_millis = attribute(MessageSystemAttributeName::SentTimestamp).unwrap_or(0);
        let sent_at = UNIX_EPOCH + Duration::from_millis(sent_millis);
        let message = SqsMessage {
            body: received.body.unwrap_or_default(),
            attributes: received.message_attributes.unwrap_or_default(),
            delay: Duration::ZERO,
        };
        Some(Self { message, handle: received.receipt_handle?, receives, sent_at })
    }

    /// The `send` that it is from. Messages from other senders are one crawl for each hour.
    pub(crate) fn crawl(&self) -> String {
        let crawl =
            self.message.attributes.get(CRAWL).and_then(MessageAttributeValue::string_value);
        let hour = self.sent_at.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() / 3600;
        crawl.map_or_else(|| format!("hour {hour}"), str::to_owned)
    }
}

impl SqsMessage {
    pub(crate) fn new(body: String) -> Self {
        Self { body, ..Self::default() }
    }

    /// The same, marked as one of those that are sent together.
    pub(crate) fn in_crawl(&self, crawl: &str) -> Self {
        self.with_attribute(CRAWL, "String", crawl.to_owned())
    }

    pub(crate) fn failures(&self) -> u32 {
        let count = self.attributes.get(FAILURES).and_then(MessageAttributeValue::string_value);
        count.and_then(|count| count.parse().ok()).unwrap_or(0)
    }

    /// What it counts towards the size of a batch.
    pub(crate) fn bytes(&self) -> usize {
        let attribute = |(name, value): (&String, &MessageAttributeValue)| {
            let binary = value.binary_value().map_or(0, |blob| blob.as_ref().len());
            name.len() + value.data_type().len() + value.string_value().map_or(binary, str::len)
        };
        self.body.len() + self.attributes.iter().map(attribute).sum::<usize>()
    }

    /// A copy with no history.
    pub(crate) fn without_history(&self) -> Self {
        let mut message = self.clone();
        message.attributes.retain(|name, _| name != FAILURES && name != REASON);
        message
    }

    /// The copy for the next attempt.
    pub(crate) fn after_failure(&self, delay: Duration) -> Self {
        let failures = self.failures().saturating_add(1).to_string();
        Self { delay, ..self.with_attribute(FAILURES, "Number", failures) }
    }

    /// The copy for the dead-letter queue.
    pub(crate) fn dead(&self, reason: &str) -> Self {
        let is_allowed = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
        let reason = reason.chars().filter(is_allowed).take(MAX_REASON_CHARS).collect();
        self.with_attribute(REASON, "String", reason)
    }

    fn with_attribute(&self, name: &str, data_type: &str, value: String) -> Self {
        let mut message = self.without_history();
        // Without its count a message would be tried for ever, so one of the sender's makes room.
        if message.attributes.len() >= MAX_ATTRIBUTES
            && let Some(last) = message.attributes.keys().max().cloned()
        {
            message.attributes.remove(&last);
        }
        let note = MessageAttributeValue::builder().data_type(data_type).string_value(value);
        message.attributes.extend(note.build().map(|note| (name.to_owned(), note)));
        message
    }
}
