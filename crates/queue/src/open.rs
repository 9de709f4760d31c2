//! Finding a queue and its dead-letter queue, and creating them.

use std::fmt;

use aws_sdk_sqs::types::QueueAttributeName::{
    MessageRetentionPeriod, QueueArn, RedrivePolicy, VisibilityTimeout,
};
use serde_json::{Value, json};

use crate::address::{Address, MAX_NAME_LENGTH};
use crate::sqs::{Attributes, Service, Sqs};
use crate::{Error, ErrorKind, Queue};

const DEAD_SUFFIX: &str = "-dead";
/// Fourteen days, the most that SQS allows.
const RETENTION_SECONDS: &str = "1209600";
/// Workers count failures themselves. This is for a message that kills each worker that takes it.
const MAX_RECEIVES: u32 = 20;

/// Says how to reach a [`Queue`]. A setting that cannot be used is reported by
/// [`open`](Self::open).
#[derive(Clone)]
#[must_use]
pub struct QueueBuilder {
    address: Result<Address, Error>,
    create: bool,
    region: Option<String>,
    endpoint: Option<String>,
}

impl QueueBuilder {
    pub(crate) fn new(name_or_url: &str) -> Self {
        Self { address: Address::parse(name_or_url), create: false, region: None, endpoint: None }
    }

    /// Creates the queue, if it is given by name, and its dead-letter queue `NAME-dead`, where they
    /// are missing. A queue that exists is not changed, and needs no permission to create one.
    pub fn create(mut self, create: bool) -> Self {
        self.create = create;
        self
    }

    /// Sets the region of a queue whose URL does not tell it, in place of the default chain's.
    pub fn aws_region(mut self, region: impl Into<String>) -> Self {
        self.region = Some(region.into());
        self
    }

    /// Sets the address of SQS, for a service that imitates it.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Finds the queue, with the credentials of the AWS default chain.
    pub async fn open(self) -> Result<Queue, Error> {
        let Address { name, url, region, endpoint } = self.address?;
        let (region, endpoint) = (region.or(self.region), self.endpoint.or(endpoint));
        let service = Service::new(region.as_deref(), endpoint.as_deref()).await?;
        let found = match &url {
            Some(url) => confirm(service.at(&name, url)).await,
            None => service.find(&name, None).await,
        };
        let sqs = match found {
            Err(error) if error.kind() == ErrorKind::NotFound && self.create && url.is_none() => {
                return create_both(&service, &name).await.map(Queue::new);
            }
            found => found?,
        };
        // A role that only sends has no need of the dead-letter queue, and a worker says so itself.
        if self.create
            && let Err(error) = DeadLetters::ensure(&sqs).await
        {
            tracing::debug!("no dead-letter queue was created: {error}");
        }
        Ok(Queue::new(sqs))
    }
}

impl fmt::Debug for QueueBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueueBuilder")
            .field("address", &self.address)
            .field("create", &self.create)
            .finish_non_exhaustive()
    }
}

/// Checks that the queue exists, if the role may look.
async fn confirm(sqs: Sqs) -> Result<Sqs, Error> {
    match sqs.attributes(&[QueueArn]).await {
        Err(error) if error.kind() != ErrorKind::Denied => Err(error),
        _ => Ok(sqs),
    }
}

/// Processes that do this at once ask for the same settings, which SQS grants to each of them.
async fn create_both(service: &Service, name: &str) -> Result<Sqs, Error> {
    let dead = create_dead(service, name).await?;
    let arn = dead.attributes(&[QueueArn]).await?.remove(&QueueArn);
    let policy = json!({"deadLetterTargetArn": arn, "maxReceiveCount": MAX_RECEIVES});
    let mut attributes = retention();
    attributes.extend([(VisibilityTimeout, "60".to_owned()), (RedrivePolicy, policy.to_string())]);
    service.create(name, attributes).await
}

async fn create_dead(service: &Service, name: &str) -> Result<Sqs, Error> {
    let dead_name = dead_name(name).ok_or_else(|| {
        Error::invalid(format!(
            "{name:?} leaves no room for {DEAD_SUFFIX:?} in the name of its dead-letter queue; \
             use at most {} characters",
            MAX_NAME_LENGTH - DEAD_SUFFIX.len()
        ))
    })?;
    service.create(&dead_name, retention()).await
}

fn retention() -> Attributes {
    Attributes::from([(MessageRetentionPeriod, RETENTION_SECONDS.to_owned())])
}

fn dead_name(name: &str) -> Option<String> {
    Some(format!("{name}{DEAD_SUFFIX}")).filter(|name| name.len() <= MAX_NAME_LENGTH)
}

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
            error.noting(format_args!("{name:?} needs a dead-letter queue, or a redrive policy"))
        })?;
        Ok(Self { sqs, max_receives: None })
    }
}
