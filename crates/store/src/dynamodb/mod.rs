mod batch;
mod builder;
mod item;
mod read;
mod sweep;
mod table;
mod throttle;
mod write;

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::OnceCell;

use crate::limits::{check_key, check_keys};
use crate::store::last_of_each_key;
use crate::{Entry, Error, Listing, Store};
pub use builder::DynamoDbBuilder;
use builder::Settings;
use table::Table;

const NAME: &str = "dynamodb";

/// A DynamoDB table, which the first write creates.
///
/// An entry of type `application/json` is an item that the Python package dynamorator reads, and
/// its items are such entries. A value too large for one item is stored in parts.
///
/// ```
/// use scraped_store::DynamoDbStore;
///
/// let store = DynamoDbStore::builder("products").region("eu-west-1").expiry_index(true).build()?;
/// # Ok::<_, scraped_store::Error>(())
/// ```
#[derive(Clone)]
pub struct DynamoDbStore {
    settings: Arc<Settings>,
    table: Arc<OnceCell<Table>>,
}

impl DynamoDbStore {
    /// Starts on the settings of the store in `table`.
    pub fn builder(table: impl Into<String>) -> DynamoDbBuilder {
        DynamoDbBuilder::new(table.into())
    }

    async fn table(&self) -> Result<&Table, Error> {
        self.table.get_or_try_init(|| Table::connect(Arc::clone(&self.settings))).await
    }
}

impl fmt::Debug for DynamoDbStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DynamoDbStore").field(&self.settings.table).finish()
    }
}

#[async_trait]
impl Store for DynamoDbStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        check_key(key)?;
        self.table().await?.get(key).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.settings.limit.check_put(key, &entry)?;
        self.table().await?.put(key, entry, None).await.map(drop)
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        check_key(key)?;
        self.table().await?.delete(&self.settings.id(key), None).await.map(drop)
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        self.table().await?.list(prefix, cursor).await
    }

    fn name(&self) -> &'static str {
        NAME
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        check_key(key)?;
        self.table().await?.contains(key).await
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        check_keys(keys)?;
        self.table().await?.get_many(keys).await
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        self.settings.limit.check_puts(&entries)?;
        self.table().await?.put_many(last_of_each_key(entries)).await
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        check_keys(keys)?;
        self.table().await?.delete_many(keys).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.settings.limit.check_swap(key, new.as_ref())?;
        self.table().await?.swap(key, expected, new).await
    }

    async fn sweep(&self) -> Result<u64, Error> {
        self.table().await?.sweep().await
    }
}
