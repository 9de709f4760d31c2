//! The connection to a table, and its creation.

use std::sync::{Arc, Once};
use std::time::Duration;

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::error::{BuildError, ProvideErrorMetadata, SdkError};
use aws_sdk_dynamodb::types::{
    AttributeDefinition, BillingMode, CreateGlobalSecondaryIndexAction, GlobalSecondaryIndex,
    GlobalSecondaryIndexUpdate, KeySchemaElement, KeyType, Projection, ProjectionType,
    ProvisionedThroughput, ScalarAttributeType, TableDescription, TableStatus,
    TimeToLiveSpecification,
};
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::builder::Settings;
use super::item::{DUE, SHARD};
use crate::breaker::without_timeout;
use crate::{Error, ErrorKind, aws};

pub(super) const INDEX: &str = "scraped_expiry";
const NOT_FOUND: &str = "ResourceNotFoundException";
const CREATION_LIMIT: Duration = Duration::from_secs(120);

#[derive(Clone)]
pub(super) struct Table {
    pub(super) client: Client,
    pub(super) settings: Arc<Settings>,
    /// `the DynamoDB table "products" in us-east-1`
    pub(super) title: Arc<str>,
    last_creation: Arc<Mutex<Option<Creation>>>,
    missing_warning: Arc<Once>,
}

/// When an attempt to create the table ended, and how.
type Creation = (Instant, Result<(), Error>);

pub(super) trait Failure: ProvideErrorMetadata + std::error::Error + 'static {}
impl<E: ProvideErrorMetadata + std::error::Error + 'static> Failure for E {}

pub(super) fn has_code<T, E: Failure>(reply: &Result<T, SdkError<E>>, code: &str) -> bool {
    reply.as_ref().is_err_and(|error| error.code() == Some(code))
}

pub(super) fn invalid_request(error: BuildError) -> Error {
    Error::new(ErrorKind::Other, format!("cannot build a request to DynamoDB: {error}"))
}

impl Table {
    pub(super) async fn connect(settings: Arc<Settings>) -> Result<Self, Error> {
        let (client, whereabouts) = match &settings.client {
            Some(client) => (client.clone(), aws::in_region(client.config().region())),
            None => {
                let region = settings.region.as_deref();
                let endpoint = settings.endpoint.as_deref();
                let config = aws::load_config(region, endpoint).await?;
                (Client::new(&config), aws::whereabouts(&config))
            }
        };
        Ok(Self {
            title: format!("the DynamoDB table {:?} {whereabouts}", settings.table).into(),
            client,
            settings,
            last_creation: Arc::default(),
            missing_warning: Arc::new(Once::new()),
        })
    }

    pub(super) fn failure<E: Failure>(&self, action: &str, error: SdkError<E>) -> Error {
        let said = error.message().unwrap_or_default().to_lowercase();
        // How DynamoDB words it for a read and for a write, and how emulators do.
        let wordings = ["key element does not match", "missing the key", "validation exception"];
        if wordings.iter().any(|words| said.contains(words)) {
            return self.wrong_key();
        }
        aws::error(&format!("{action} {}", self.title), error)
    }

    pub(super) fn wrong_key(&self) -> Error {
        let message = format!(
            "{} does not have the string {:?} as its only key; set key_attribute, or name \
                 another table",
            self.title, self.settings.key
        );
        Error::new(ErrorKind::InvalidLocation, message)
    }

    /// `None` if the table is yet to be created: a read must not create one for a mistyped name.
    pub(super) fn unless_missing<T, E: Failure>(
        &self,
        action: &str,
        reply: Result<T, SdkError<E>>,
    ) -> Result<Option<T>, Error> {
        if self.settings.create && has_code(&reply, NOT_FOUND) {
            self.missing_warning.call_once(|| {
                tracing::warn!("{} does not exist; the first write will create it", self.title);
            });
            return Ok(None);
        }
        reply.map(Some).map_err(|error| self.failure(action, error))
    }

    /// Sends a write, creating the table only once it has failed for the want of one, so that
    /// item permissions are enough for a table that exists.
    pub(super) async fn creating<T, E: Failure, F>(
        &self,
        send: impl Fn() -> F,
    ) -> Result<Result<T, SdkError<E>>, Error>
    where
        F: Future<Output = Result<T, SdkError<E>>>,
    {
        let asked = Instant::now();
        let reply = Box::pin(send()).await;
        if !(self.settings.create && has_code(&reply, NOT_FOUND)) {
            return Ok(reply);
        }
        // In a task of its own, so that a cancelled write cannot leave the table without its TTL.
        let creation = tokio::spawn(self.clone().create_unless_tried_since(asked));
        match without_timeout(creation).await {
            Ok(created) => created?,
            Err(panic) => return Err(Error::new(ErrorKind::Other, panic.to_string())),
        }
        Ok(Box::pin(send()).await)
    }

    async fn create_unless_tried_since(self, asked: Instant) -> Result<(), Error> {
        let mut last = self.last_creation.lock().await;
        if let Some((_, outcome)) = last.as_ref().filter(|(ended, _)| *ended > asked) {
            return outcome.clone();
        }
        let outcome = Box::pin(self.create()).await;
        *last = Some((Instant::now(), outcome.clone()));
        outcome
    }

    async fn create(&self) -> Result<(), Error> {
        let Settings { table, key, expiry_index, .. } = &*self.settings;
        tracing::info!("creating {}", self.title);
        let mut attributes = vec![attribute(key, ScalarAttributeType::S)?];
        let mut request = self.client.create_table().table_name(table);
        if *expiry_index {
            attributes.extend(index_attributes()?);
            let index = GlobalSecondaryIndex::builder().index_name(INDEX).projection(keys_only());
            request = request.global_secondary_indexes(
                index.set_key_schema(Some(index_keys()?)).build().map_err(invalid_request)?,
            );
        }
        let reply = request
            .key_schema(key_element(key, KeyType::Hash)?)
            .set_attribute_definitions(Some(attributes))
            .billing_mode(BillingMode::PayPerRequest)
            .send()
            .await;
        // Another process may be creating it too.
        if !has_code(&reply, "ResourceInUseException") {
            reply.map_err(|error| self.failure("create", error))?;
        }
        self.wait_until_active().await?;
        self.enable_ttl().await
    }

    async fn describe(&self) -> Result<Option<TableDescription>, Error> {
        let reply = self.client.describe_table().table_name(&self.settings.table).send().await;
        Ok(self.unless_missing("describe", reply)?.and_then(|reply| reply.table))
    }

    async fn wait_until_active(&self) -> Result<(), Error> {
        let started = Instant::now();
        while started.elapsed() < CREATION_LIMIT {
            let status = self.describe().await?.and_then(|table| table.table_status);
            if matches!(status, Some(TableStatus::Active | TableStatus::Updating)) {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        let message = format!("{} is still not active after {CREATION_LIMIT:?}", self.title);
        Err(Error::new(ErrorKind::Unavailable, message))
    }

    async fn enable_ttl(&self) -> Result<(), Error> {
        let ttl =
            TimeToLiveSpecification::builder().enabled(true).attribute_name(&self.settings.ttl);
        let request = self.client.update_time_to_live().table_name(&self.settings.table);
        let reply =
            request.time_to_live_specification(ttl.build().map_err(invalid_request)?).send().await;
        // That is how DynamoDB says that another process was first.
        if !has_code(&reply, "ValidationException")
            && let Err(error) = reply
        {
            let error = self.failure("turn on the TTL of", error);
            tracing::warn!("{error}; until it is on, only a sweep deletes expired entries");
        }
        Ok(())
    }

    /// Adds the expiry index to a table that was made without it.
    pub(super) async fn add_missing_index(&self) -> Result<(), Error> {
        let Some(table) = self.describe().await? else { return Ok(()) };
        if table.global_secondary_indexes().iter().any(|index| index.index_name() == Some(INDEX)) {
            return Ok(());
        }
        tracing::info!("adding the index {INDEX} to {}", self.title);
        let index = CreateGlobalSecondaryIndexAction::builder().index_name(INDEX);
        let index = index
            .set_provisioned_throughput(throughput(&table))
            .projection(keys_only())
            .set_key_schema(Some(index_keys()?))
            .build()
            .map_err(invalid_request)?;
        let request = self.client.update_table().table_name(&self.settings.table);
        let request = request
            .set_attribute_definitions(Some(index_attributes()?))
            .global_secondary_index_updates(
                GlobalSecondaryIndexUpdate::builder().create(index).build(),
            );
        request
            .send()
            .await
            .map(drop)
            .map_err(|error| self.failure("add the expiry index to", error))
    }
}

/// The capacity of a provisioned table, whose indexes each need their own. On demand, it reads 0.
fn throughput(table: &TableDescription) -> Option<ProvisionedThroughput> {
    let of_table = table.provisioned_throughput()?;
    let throughput = ProvisionedThroughput::builder()
        .set_read_capacity_units(of_table.read_capacity_units.filter(|units| *units > 0))
        .set_write_capacity_units(of_table.write_capacity_units.filter(|units| *units > 0));
    throughput.build().ok()
}

fn attribute(name: &str, kind: ScalarAttributeType) -> Result<AttributeDefinition, Error> {
    AttributeDefinition::builder()
        .attribute_name(name)
        .attribute_type(kind)
        .build()
        .map_err(invalid_request)
}

fn key_element(name: &str, kind: KeyType) -> Result<KeySchemaElement, Error> {
    KeySchemaElement::builder().attribute_name(name).key_type(kind).build().map_err(invalid_request)
}

fn index_attributes() -> Result<Vec<AttributeDefinition>, Error> {
    [SHARD, DUE].into_iter().map(|name| attribute(name, ScalarAttributeType::N)).collect()
}

fn index_keys() -> Result<Vec<KeySchemaElement>, Error> {
    Ok(vec![key_element(SHARD, KeyType::Hash)?, key_element(DUE, KeyType::Range)?])
}

fn keys_only() -> Projection {
    Projection::builder().projection_type(ProjectionType::KeysOnly).build()
}
