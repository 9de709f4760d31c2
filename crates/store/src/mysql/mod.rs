mod connection;
mod table;

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use sqlx::mysql::MySqlConnectOptions;
use sqlx::pool::PoolConnection;
use sqlx::{Connection, MySql};
use tokio::sync::OnceCell;

use self::connection::Database;
use self::table::{FORMAT, Stored, Table};
use crate::entry::now_millis;
use crate::error::miss_if_unreadable;
use crate::limits::{ValueLimit, check_key, check_keys};
use crate::sql_common::{
    DEFAULT_TABLE, KEYS_PER_PAGE, KEYS_PER_STATEMENT, check_table_name, with_retries,
};
use crate::store::last_of_each_key;
use crate::{Entry, Error, ErrorKind, Listing, Store};

const NAME: &str = "mysql";

/// A table in MySQL or MariaDB, which is created when it is first needed.
///
/// A value may be larger than the server's `max_allowed_packet`. Expired rows stay until a
/// [sweep](Store::sweep).
#[derive(Clone)]
pub struct MySqlStore {
    options: Arc<MySqlConnectOptions>,
    title: Arc<str>,
    table: Table,
    limit: ValueLimit,
    database: Arc<OnceCell<Database>>,
}

impl MySqlStore {
    /// The store at a `mysql://` URL. Nothing connects until it is used.
    ///
    /// # Errors
    ///
    /// Fails if the URL is not valid, or names no database.
    pub fn new(url: &str) -> Result<Self, Error> {
        let title = scraped_util::redact::connection_string(url);
        let options = connection::parse(url).map_err(|problem| {
            Error::new(ErrorKind::InvalidLocation, format!("{title} {problem}"))
        })?;
        Ok(Self {
            options: Arc::new(options),
            title: title.into(),
            table: Table(DEFAULT_TABLE.into()),
            limit: ValueLimit::default(),
            database: Arc::default(),
        })
    }

    /// Names the table. The default is `scraped_entries`.
    ///
    /// # Errors
    ///
    /// Fails unless the name is 1 to 50 letters, digits and underscores.
    pub fn table(self, name: &str) -> Result<Self, Error> {
        check_table_name(name).map(|()| Self { table: Table(name.into()), ..self })
    }

    /// Sets the size of the largest value. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(self, bytes: usize) -> Self {
        Self { limit: ValueLimit(bytes), ..self }
    }

    /// `work` gets a connection, and the bytes that one statement may carry.
    async fn run<T, F: Future<Output = sqlx::Result<T>>>(
        &self,
        work: impl Fn(PoolConnection<MySql>, usize) -> F + Sync,
    ) -> Result<T, Error> {
        let work = &work;
        with_retries(&self.title, connection::classify, |lacks_table| async move {
            let database =
                self.database.get_or_try_init(|| connection::connect(&self.options)).await?;
            let mut connection = database.pool.acquire().await?;
            if lacks_table {
                self.table.create(&mut connection).await?;
            }
            work(connection, database.statement_bytes).await
        })
        .await
    }

    async fn read(&self, keys: &[String]) -> Result<Vec<Result<Option<Entry>, Error>>, Error> {
        check_keys(keys)?;
        let mut entries = Vec::with_capacity(keys.len());
        for keys in keys.chunks(KEYS_PER_STATEMENT) {
            let found = self
                .run(|mut connection, _| async move {
                    self.table.read(&mut connection, keys, self.limit.0).await
                })
                .await?;
            let entry = |key: &String| found.get(key.as_bytes()).map(|row| self.entry_of(key, row));
            entries.extend(keys.iter().map(|key| entry(key).transpose()));
        }
        Ok(entries)
    }

    fn entry_of(&self, key: &str, stored: &Stored) -> Result<Entry, Error> {
        if stored.format > FORMAT {
            return Err(Error::newer_format(key, stored.format));
        }
        self.limit.check_size(key, stored.size)?;
        if stored.value.len() as u64 != stored.size {
            return Err(Error::damaged(key, "some of its rows are missing"));
        }
        let expires = stored.expires_millis.map(i64::unsigned_abs);
        Ok(Entry::read_from(NAME, stored.value.clone(), expires, stored.content_type.clone()))
    }
}

impl fmt::Debug for MySqlStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MySqlStore").field(&self.title).finish()
    }
}

#[async_trait]
impl Store for MySqlStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.read(&[key.to_owned()]).await?.swap_remove(0)
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.put_many(vec![(key.to_owned(), entry)]).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.delete_many(&[key.to_owned()]).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        // The first key that can follow the cursor.
        let start = &cursor.map_or_else(|| prefix.to_owned(), |last| format!("{last}\0"));
        let keys = self
            .run(|mut connection, _| async move {
                self.table.keys(&mut connection, start.as_bytes()).await
            })
            .await?;
        let keys = keys.iter().map(|key| String::from_utf8_lossy(key).into_owned());
        let keys: Vec<_> = keys.filter(|key| key.starts_with(prefix)).collect();
        let next = keys.get(KEYS_PER_PAGE - 1).cloned();
        Ok(Listing::new(keys, next))
    }

    fn name(&self) -> &'static str {
        NAME
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        check_key(key)?;
        let keys = &[key.to_owned()];
        Ok(!self
            .run(|mut connection, _| async move { self.table.read(&mut connection, keys, 0).await })
            .await?
            .is_empty())
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        self.read(keys).await?.into_iter().map(miss_if_unreadable).collect()
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        self.limit.check_puts(&entries)?;
        let mut entries = last_of_each_key(entries);
        // Writers that lock their rows in one order cannot deadlock.
        entries.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        for entries in entries.chunks(KEYS_PER_STATEMENT) {
            self.run(|mut connection, statement_bytes| async move {
                let mut transaction = connection.begin().await?;
                self.table.write(&mut transaction, entries, statement_bytes).await?;
                transaction.commit().await
            })
            .await?;
        }
        Ok(())
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        check_keys(keys)?;
        for keys in keys.chunks(KEYS_PER_STATEMENT) {
            self.run(|mut connection, _| async move {
                self.table.delete_where(&mut connection, "TRUE", keys).await
            })
            .await?;
        }
        Ok(())
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.limit.check_swap(key, new.as_ref())?;
        let keys = &[key.to_owned()];
        let new = &new.map(|entry| [(key.to_owned(), entry)]);
        self.run(|mut connection, statement_bytes| async move {
            let mut transaction = connection.begin().await?;
            self.table.lock(&mut transaction, key).await?;
            let found =
                self.table.read(&mut transaction, keys, expected.map_or(0, <[u8]>::len)).await?;
            let current = found.values().next().map(|stored| (stored.size, &*stored.value));
            if current != expected.map(|value| (value.len() as u64, value)) {
                return transaction.rollback().await.map(|()| false);
            }
            match new {
                Some(entry) => self.table.write(&mut transaction, entry, statement_bytes).await?,
                None => _ = self.table.delete_where(&mut transaction, "TRUE", keys).await?,
            }
            transaction.commit().await.map(|()| true)
        })
        .await
    }

    async fn sweep(&self) -> Result<u64, Error> {
        let started = now_millis();
        let mut removed = 0;
        // A few at a time, so that writers do not wait for the whole sweep.
        let sweep_some = |mut connection: PoolConnection<MySql>, _| async move {
            let mut transaction = connection.begin().await?;
            let entries = self.table.sweep_some(&mut transaction, started).await?;
            transaction.commit().await.map(|()| entries)
        };
        while let Some(entries) = self.run(sweep_some).await? {
            removed += entries;
        }
        Ok(removed)
    }
}
