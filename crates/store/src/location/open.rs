use std::sync::Arc;
use std::time::Duration;

use super::{Backend, Location, TierSpec};
use crate::limits::ValueLimit;
use crate::{
    Breaker, Error, ErrorKind, LocalStore, MemoryStore, NoStore, Prefixed, SharedStore, Tiered,
    sweep_every,
};

/// Short enough that a [`Breaker`] around all the tiers outlasts one that hangs.
const UPPER_TIER_TIMEOUT: Duration = Duration::from_secs(4);

/// Settings for [`Location::open`].
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    aws_region: Option<String>,
    limit: ValueLimit,
}

impl OpenOptions {
    /// Sets the region of AWS locations that name none.
    #[must_use]
    pub fn aws_region(mut self, region: impl Into<String>) -> Self {
        self.aws_region = Some(region.into());
        self
    }

    /// Sets the size of the largest value, decompressed. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(mut self, bytes: usize) -> Self {
        self.limit = ValueLimit(bytes);
        self
    }
}

impl Location {
    /// The store at this location.
    ///
    /// Nothing connects yet: a store that is down fails its operations, not this.
    ///
    /// # Errors
    ///
    /// Fails if a setting is not valid, or this build lacks the store's feature.
    pub async fn open(&self, options: &OpenOptions) -> Result<SharedStore, Error> {
        let Some((bottom, upper)) = self.tiers.split_last() else { return Ok(Arc::new(NoStore)) };
        let bottom = bottom.open(options)?;
        let upper = upper.iter().map(|tier| tier.open_as_upper_tier(options));
        let mut upper = upper.collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok(match upper.next() {
            Some(top) => Arc::new(upper.fold(Tiered::new(top), Tiered::then).then(bottom)),
            None => bottom,
        })
    }
}

impl TierSpec {
    fn open_as_upper_tier(&self, options: &OpenOptions) -> Result<SharedStore, Error> {
        let store = self.open(options)?;
        Ok(match self.backend {
            Backend::Memory | Backend::Directory(_) => store,
            _ => Arc::new(Breaker::new(store).timeout(UPPER_TIER_TIMEOUT)),
        })
    }

    fn open(&self, options: &OpenOptions) -> Result<SharedStore, Error> {
        let mut store = self.open_backend(options)?;
        if let Some(prefix) = self.settings.text("prefix")
            && !matches!(self.backend, Backend::DynamoDb { .. })
        {
            store = Arc::new(Prefixed::new(store, prefix));
        }
        if let Some(interval) = self.settings.interval("sweep") {
            sweep_every(&store, interval);
        }
        Ok(store)
    }

    fn open_backend(&self, options: &OpenOptions) -> Result<SharedStore, Error> {
        let limit = options.limit.0;
        let max_size = self.settings.size("max_size").map(|bytes| bytes as u64);
        Ok(match &self.backend {
            Backend::Memory => {
                let store = MemoryStore::new().max_value_bytes(limit);
                Arc::new(set(store, max_size, MemoryStore::max_size))
            }
            Backend::Directory(path) => {
                let store = LocalStore::new(path).max_value_bytes(limit);
                Arc::new(set(store, max_size, LocalStore::max_size))
            }
            #[cfg(feature = "dynamodb")]
            Backend::DynamoDb { table } => Arc::new(self.dynamodb(table, options).build()?),
            #[cfg(feature = "s3")]
            Backend::S3 { bucket, prefix } => {
                let mut s3 = crate::S3Store::builder(bucket).prefix(prefix).max_value_bytes(limit);
                s3 = set(s3, self.region(options), crate::S3Builder::region);
                s3 = set(s3, self.settings.flag("path_style"), crate::S3Builder::path_style);
                Arc::new(
                    set(s3, self.settings.text("endpoint"), crate::S3Builder::endpoint).build()?,
                )
            }
            #[cfg(feature = "redis")]
            Backend::Redis { url } => Arc::new(crate::RedisStore::new(url)?.max_value_bytes(limit)),
            #[cfg(feature = "sqlite")]
            Backend::Sqlite(path) => self.sql(crate::SqlStore::sqlite(path), limit)?,
            #[cfg(feature = "postgres")]
            Backend::Postgres { url } => self.sql(crate::SqlStore::postgres(url)?, limit)?,
            #[cfg(feature = "mysql")]
            Backend::MySql { url } => {
                let store = crate::MySqlStore::new(url)?.max_value_bytes(limit);
                Arc::new(
                    self.settings
                        .text("table")
                        .into_iter()
                        .try_fold(store, crate::MySqlStore::table)?,
                )
            }
            #[allow(unreachable_patterns, reason = "reachable unless every feature is on")]
            _ => return Err(self.feature_is_off()),
        })
    }

    fn feature_is_off(&self) -> Error {
        let feature = match self.backend {
            Backend::DynamoDb { .. } => "dynamodb",
            Backend::S3 { .. } => "s3",
            Backend::Redis { .. } => "redis",
            Backend::Sqlite(_) => "sqlite",
            Backend::MySql { .. } => "mysql",
            _ => "postgres",
        };
        let message = format!(
            "cannot use the location {:?}: this build lacks the cargo feature `{feature}`; turn it on",
            self.shown
        );
        Error::new(ErrorKind::InvalidLocation, message)
    }

    #[cfg(any(feature = "dynamodb", feature = "s3"))]
    fn region<'a>(&'a self, options: &'a OpenOptions) -> Option<&'a str> {
        self.settings.text("region").or(options.aws_region.as_deref())
    }

    #[cfg(feature = "dynamodb")]
    fn dynamodb(&self, table: &str, options: &OpenOptions) -> crate::DynamoDbBuilder {
        use crate::DynamoDbBuilder as Builder;
        let settings = &self.settings;
        let mut it = crate::DynamoDbStore::builder(table).max_value_bytes(options.limit.0);
        it = set(it, self.region(options), Builder::region);
        it = set(it, settings.text("endpoint"), Builder::endpoint);
        it = set(it, settings.text("prefix"), Builder::prefix);
        it = set(it, settings.flag("create"), Builder::create);
        it = set(it, settings.flag("consistent_reads"), Builder::consistent_reads);
        it = set(it, settings.flag("expiry_index"), Builder::expiry_index);
        it = set(it, settings.size("compress_over"), Builder::compress_over);
        it = set(it, settings.text("key_attribute"), Builder::key_attribute);
        it = set(it, settings.text("data_attribute"), Builder::data_attribute);
        it = set(it, settings.text("ttl_attribute"), Builder::ttl_attribute);
        it = set(it, settings.text("created_at_attribute"), Builder::created_at_attribute);
        set(it, settings.text("compressed_attribute"), Builder::compressed_attribute)
    }

    #[cfg(any(feature = "sqlite", feature = "postgres"))]
    fn sql(&self, mut store: crate::SqlStore, limit: usize) -> Result<SharedStore, Error> {
        if let Some(table) = self.settings.text("table") {
            store = store.table(table)?;
        }
        Ok(Arc::new(store.max_value_bytes(limit)))
    }
}

/// Calls a builder's `setter` if there is a value.
fn set<B, T>(builder: B, value: Option<T>, setter: fn(B, T) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}
