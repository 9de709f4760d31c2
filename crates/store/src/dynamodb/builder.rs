use std::collections::HashSet;
use std::sync::Arc;

use aws_sdk_dynamodb::Client;

use super::DynamoDbStore;
use crate::limits::ValueLimit;
use crate::{Error, ErrorKind};

const MAX_PREFIX_BYTES: usize = 512;

/// The settings of a [`DynamoDbStore`]. The default attribute names are dynamorator's.
#[derive(Clone, Debug)]
#[must_use]
pub struct DynamoDbBuilder(Settings);

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) table: String,
    pub(super) client: Option<Client>,
    pub(super) region: Option<String>,
    pub(super) endpoint: Option<String>,
    pub(super) prefix: String,
    pub(super) create: bool,
    pub(super) consistent_reads: bool,
    pub(super) expiry_index: bool,
    pub(super) compress_over: usize,
    pub(super) limit: ValueLimit,
    pub(super) key: String,
    pub(super) data: String,
    pub(super) ttl: String,
    pub(super) created_at: String,
    pub(super) compressed: String,
}

impl Settings {
    /// The partition key of `key`'s item.
    pub(super) fn id(&self, key: &str) -> String {
        [&self.prefix, key].concat()
    }

    fn problem(&self) -> Option<&'static str> {
        let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        let is_table =
            (3..=255).contains(&self.table.len()) && self.table.bytes().all(is_name_byte);
        let names = [&self.key, &self.data, &self.ttl, &self.created_at, &self.compressed];
        let is_free =
            |name: &&String| (1..=255).contains(&name.len()) && !name.starts_with("scraped_");
        if !is_table {
            Some("a table's name is 3 to 255 letters, digits, `_`, `-` and `.`")
        } else if names.into_iter().filter(is_free).collect::<HashSet<_>>().len() < names.len() {
            Some("the attributes need different names of 1 to 255 bytes, none starting `scraped_`")
        } else if self.prefix.len() > MAX_PREFIX_BYTES {
            Some("the prefix is over 512 bytes")
        } else {
            None
        }
    }
}

impl DynamoDbBuilder {
    pub(super) fn new(table: String) -> Self {
        Self(Settings {
            table,
            client: None,
            region: None,
            endpoint: None,
            prefix: String::new(),
            create: true,
            consistent_reads: true,
            expiry_index: false,
            compress_over: 1024,
            limit: ValueLimit::default(),
            key: "cache_id".into(),
            data: "data".into(),
            ttl: "ttl".into(),
            created_at: "created_at".into(),
            compressed: "compressed".into(),
        })
    }

    /// Uses this client, with its own region, endpoint, retries and timeouts.
    pub fn client(self, client: Client) -> Self {
        Self(Settings { client: Some(client), ..self.0 })
    }

    /// Sets the region. The default is that of the AWS default chain.
    pub fn region(self, region: impl Into<String>) -> Self {
        Self(Settings { region: Some(region.into()), ..self.0 })
    }

    /// Sends the requests to this URL.
    pub fn endpoint(self, url: impl Into<String>) -> Self {
        Self(Settings { endpoint: Some(url.into()), ..self.0 })
    }

    /// Puts `prefix` before every key. Listings and sweeps stay within it.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self(Settings { prefix: prefix.into(), ..self.0 })
    }

    /// Sets whether a missing table or expiry index is created (the default) or is an error.
    pub fn create(self, create: bool) -> Self {
        Self(Settings { create, ..self.0 })
    }

    /// Sets whether a read sees every earlier write (the default), or costs half as much.
    pub fn consistent_reads(self, consistent_reads: bool) -> Self {
        Self(Settings { consistent_reads, ..self.0 })
    }

    /// Indexes entries by expiry, so that a sweep need not scan the table. Off by default.
    pub fn expiry_index(self, expiry_index: bool) -> Self {
        Self(Settings { expiry_index, ..self.0 })
    }

    /// Compresses values of more than `bytes`, where that makes them smaller. The default is 1024.
    pub fn compress_over(self, bytes: usize) -> Self {
        Self(Settings { compress_over: bytes, ..self.0 })
    }

    /// Sets the size of the largest value, decompressed. The default is 32 MiB.
    pub fn max_value_bytes(self, bytes: usize) -> Self {
        Self(Settings { limit: ValueLimit(bytes), ..self.0 })
    }

    /// Names the partition key, a string. The default is `cache_id`.
    pub fn key_attribute(self, name: impl Into<String>) -> Self {
        Self(Settings { key: name.into(), ..self.0 })
    }

    /// Names the attribute of the value. The default is `data`.
    pub fn data_attribute(self, name: impl Into<String>) -> Self {
        Self(Settings { data: name.into(), ..self.0 })
    }

    /// Names the attribute of the expiry, in epoch seconds. The default is `ttl`.
    pub fn ttl_attribute(self, name: impl Into<String>) -> Self {
        Self(Settings { ttl: name.into(), ..self.0 })
    }

    /// Names the attribute of the time of writing, in epoch seconds. The default is `created_at`.
    pub fn created_at_attribute(self, name: impl Into<String>) -> Self {
        Self(Settings { created_at: name.into(), ..self.0 })
    }

    /// Names the attribute that marks a gzipped value. The default is `compressed`.
    pub fn compressed_attribute(self, name: impl Into<String>) -> Self {
        Self(Settings { compressed: name.into(), ..self.0 })
    }

    /// Checks the settings. Nothing connects until the store is used.
    ///
    /// # Errors
    ///
    /// Fails if the table's name or another setting is not valid.
    pub fn build(self) -> Result<DynamoDbStore, Error> {
        if let Some(problem) = self.0.problem() {
            let message = format!("cannot use the DynamoDB table {:?}: {problem}", self.0.table);
            return Err(Error::new(ErrorKind::InvalidLocation, message));
        }
        Ok(DynamoDbStore { settings: Arc::new(self.0), table: Arc::default() })
    }
}
