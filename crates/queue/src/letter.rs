//! A message as SQS carries it: a body that is never changed, and notes beside it.

use std::collections::HashMap;
use std::time::Duration;

use aws_sdk_sqs::types::{Message, MessageAttributeValue, MessageSystemAttributeName};

/// How many attempts at the item have failed.
const FAILURES: &str = "scraped.failures";
/// Why a message is in the dead-letter queue.
const REASON: &str = "scraped.error";
const MAX_ATTRIBUTES: usize = 10;
const MAX_REASON_CHARS: usize = 1000;

/// A message to send.
#[derive(Debug, Clone, Default)]
pub(crate) struct Letter {
    pub(crate) body: String,
    pub(crate) attributes: HashMap<String, MessageAttributeValue>,
    pub(crate) delay: Duration,
}

/// A message that was received.
#[derive(Debug)]
pub(crate) struct Delivery {
    pub(crate) letter: Letter,
    pub(crate) handle: String,
    pub(crate) receives: u32,
}

impl Delivery {
    pub(crate) fn new(message: Message) -> Option<Self> {
        let receives = (message.attributes())
            .and_then(|all| all.get(&MessageSystemAttributeName::ApproximateReceiveCount))
            .and_then(|count| count.parse().ok());
        let letter = Letter {
            body: message.body.unwrap_or_default(),
            attributes: message.message_attributes.unwrap_or_default(),
            delay: Duration::ZERO,
        };
        Some(Self { letter, handle: message.receipt_handle?, receives: receives.unwrap_or(1) })
    }
}

impl Letter {
    pub(crate) fn new(body: String) -> Self {
        Self { body, ..Self::default() }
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
    pub(crate) fn afresh(&self) -> Self {
        let mut letter = self.clone();
        letter.attributes.retain(|name, _| name != FAILURES && name != REASON);
        letter
    }

    /// The copy for the next attempt.
    pub(crate) fn after_failure(&self, delay: Duration) -> Self {
        let failures = self.failures().saturating_add(1).to_string();
        Self { delay, ..self.noted(FAILURES, "Number", failures) }
    }

    /// The copy for the dead-letter queue.
    pub(crate) fn dead(&self, reason: &str) -> Self {
        let is_allowed = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
        let reason = reason.chars().filter(is_allowed).take(MAX_REASON_CHARS).collect();
        self.noted(REASON, "String", reason)
    }

    fn noted(&self, name: &str, data_type: &str, value: String) -> Self {
        let mut letter = self.afresh();
        // Without its count a message would be tried for ever, so one of the sender's makes room.
        if letter.attributes.len() >= MAX_ATTRIBUTES
            && let Some(last) = letter.attributes.keys().max().cloned()
        {
            letter.attributes.remove(&last);
        }
        let note = MessageAttributeValue::builder().data_type(data_type).string_value(value);
        letter.attributes.extend(note.build().map(|note| (name.to_owned(), note)));
        letter
    }
}
