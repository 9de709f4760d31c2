//! Finding a queue, and creating it.

use std::fmt;

use aws_sdk_sqs::types::QueueAttributeName::{QueueArn, RedrivePolicy, VisibilityTimeout};
use serde_json::json;

use crate::address::Address;
use crate::dead_letters::{DeadLetters, create_dead, retention};
use crate::sqs::{Service, Sqs};
use crate::{Error, ErrorKind, Queue};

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

impl Queue {
    /// Finds a queue that exists, by its name or URL.
    ///
    /// # Errors
    ///
    /// Fails if the name is not valid, the queue does not exist, or SQS cannot be reached.
    pub async fn open(name_or_url: &str) -> Result<Self, Error> {
        Self::builder(name_or_url).open().await
    }

    /// Starts from a queue's name or URL, to create it or to set its region.
    pub fn builder(name_or_url: &str) -> QueueBuilder {
        QueueBuilder::new(name_or_url)
    }
}

impl QueueBuilder {
    fn new(name_or_url: &str) -> Self {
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
    ///
    /// # Errors
    ///
    /// Fails if the name is not valid, the queue does not exist, or SQS cannot be reached.
    pub async fn open(self) -> Result<Queue, Error> {
        let Address { name, url, region, endpoint } = self.address?;
        let region = region.or(self.region);
        let endpoint = self.endpoint.or(endpoint);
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
