//! Finding and creating a queue's dead-letter queue.

use aws_sdk_sqs::types::QueueAttributeName::{MessageRetentionPeriod, QueueArn, RedrivePolicy};
use serde_json::Value;

use crate::address::MAX_NAME_LENGTH;
use crate::sqs::{Attributes, Service, Sqs};
use crate::{Error, ErrorKind};

const DEAD_SUFFIX: &str = "-dead";
/// Fourteen days, the most that SQS allows.
const RETENTION_SECONDS: &str = "1209600";

/// Where a queue's dead messages go.
pub(crate) struct DeadLetters {
    pub(crate) sqs: Sqs,
    /// After how many receives SQS itself moves a message there.
    pub(crate) max_receives: Option<u32>,
}

impl DeadLetters {
    /// The queue that the redrive policy names, or else `NAME-dead`, if it exists.
    pub(crate) async fn of(queue: &Sqs) -> Result<Option<Self>, Error> {
        let attributes = queue.attributes(&[QueueArn, RedrivePolicy]).await?;
        let policy = attributes.get(&RedrivePolicy).and_then(|p| serde_json::from_str(p).ok());
        let policy: Value = policy.unwrap_or_default();
        let limit = &policy["maxReceiveCount"];
        let max_receives = limit.as_str().unwrap_or(&limit.to_string()).parse().ok();

        let named = policy["deadLetterTargetArn"].as_str().and_then(|arn| arn.rsplit(':').next());
        let Some(name) = named.map(str::to_owned).or_else(|| dead_name(&queue.name)) else {
            return Ok(None);
        };
        let account = attributes.get(&QueueArn).and_then(|arn| arn.rsplit(':').nth(1));
        match queue.service.find(&name, account).await {
            Ok(sqs) => Ok(Some(Self { sqs, max_receives })),
            Err(error) if error.kind() == ErrorKind::NotFound && named.is_none() => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Does as [`of`](Self::of), but gives a queue that someone else made `NAME-dead` if it has none.
    pub(crate) async fn ensure(queue: &Sqs) -> Result<Self, Error> {
        if let Some(dead) = Self::of(queue).await? {
            return Ok(dead);
        }
        let sqs = create_dead(&queue.service, &queue.name).await.map_err(|error| {
            let name = &queue.name;
            error.with_note(format_args!("{name:?} needs a dead-letter queue, or a redrive policy"))
        })?;
        Ok(Self { sqs, max_receives: None })
    }
}

pub(crate) async fn create_dead(service: &Service, name: &str) -> Result<Sqs, Error> {
    let dead_name = dead_name(name).ok_or_else(|| {
        Error::invalid(format!(
            "{name:?} leaves no room for {DEAD_SUFFIX:?} in the name of its dead-letter queue; \
             use at most {} characters",
            MAX_NAME_LENGTH - DEAD_SUFFIX.len()
        ))
    })?;
    service.create(&dead_name, retention()).await
}

pub(crate) fn retention() -> Attributes {
    Attributes::from([(MessageRetentionPeriod, RETENTION_SECONDS.to_owned())])
}

fn dead_name(name: &str) -> Option<String> {
    Some(format!("{name}{DEAD_SUFFIX}")).filter(|name| name.len() <= MAX_NAME_LENGTH)
}
