mod database;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_trait::async_trait;
use bytes::Bytes;
use futures::future::{BoxFuture, FutureExt};
use tokio::sync::OnceCell;

use crate::entry::now_millis;
use crate::error::miss_if_unreadable;
use crate::escape::{escape, unescape};
use crate::limits::{ValueLimit, check_key, check_keys};
use crate::sql_common::{
    DEFAULT_TABLE, KEYS_PER_PAGE, KEYS_PER_STATEMENT, check_table_name, with_retries,
};
use crate::store::last_of_each_key;
use crate::{Entry, Error, Listing, Store};
use database::{Address, Parameter, Pool, Row, classify};

const FORMAT: i64 = 1;
const BYTES_PER_STATEMENT: usize = 8 << 20;
/// Wherever this is used, `$1` is the time.
const IS_LIVE: &str = "(expires_ms IS NULL OR expires_ms > $1)";

/// A table in SQLite or PostgreSQL, which is created when it is first needed.
///
/// Expired rows stay until a [sweep](Store::sweep).
#[derive(Clone)]
pub struct SqlStore {
    address: Address,
    title: Arc<str>,
    /// Quoted, and safe in a statement.
    table: Arc<str>,
    limit: ValueLimit,
    pool: Arc<OnceCell<Pool>>,
    warned_missing: Arc<AtomicBool>,
}

impl SqlStore {
    /// The store in the SQLite file at `path`, which several processes can share.
    #[cfg(feature = "sqlite")]
    pub fn sqlite(path: impl Into<std::path::PathBuf>) -> Self {
        let path = path.into();
        Self::at(format!("sqlite://{}", path.display()), Address::Sqlite(path))
    }

    /// The store at a `postgres://` URL. Nothing connects until it is used.
    ///
    /// # Errors
    ///
    /// Fails if the URL is not valid, or has a setting that cannot be honoured.
    #[cfg(feature = "postgres")]
    pub fn postgres(url: &str) -> Result<Self, Error> {
        let title = scraped_util::redact::connection_string(url);
        let server = postgres::Server::parse(url).map_err(|problem| {
            Error::new(crate::ErrorKind::InvalidLocation, format!("{title} {problem}"))
        })?;
        Ok(Self::at(title, Address::Postgres(Box::new(server))))
    }

    fn at(title: String, address: Address) -> Self {
        Self {
            address,
            title: title.into(),
            table: format!("\"{DEFAULT_TABLE}\"").into(),
            limit: ValueLimit::default(),
            pool: Arc::default(),
            warned_missing: Arc::default(),
        }
    }

    /// Names the table: up to 50 letters, digits and underscores. The default is `scraped_entries`.
    ///
    /// # Errors
    ///
    /// Fails if the name is not of that form.
    pub fn table(self, name: &str) -> Result<Self, Error> {
        check_table_name(name)?;
        Ok(Self { table: format!("\"{name}\"").into(), ..self })
    }

    /// Sets the size of the largest value. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(self, bytes: usize) -> Self {
        Self { limit: ValueLimit(bytes), ..self }
    }

    async fn create_table(&self, pool: &Pool) -> sqlx::Result<()> {
        let table = &self.table;
        let (key, bytes) = self.address.column_types();
        // The value is last, so that SQLite need not pass over it to reach the other columns.
        let columns = format!(
            "key {key} NOT NULL PRIMARY KEY, expires_ms BIGINT, format BIGINT NOT NULL, \
             content_type TEXT, value {bytes} NOT NULL"
        );
        pool.execute(&format!("CREATE TABLE IF NOT EXISTS {table} ({columns})"), &[]).await?;
        let index = format!(
            "CREATE INDEX IF NOT EXISTS \"{}_expiry\" ON {table} (expires_ms) WHERE expires_ms IS NOT NULL",
            table.trim_matches('"')
        );
        pool.execute(&index, &[]).await.map(drop)
    }

    async fn run<'a, T>(
        &'a self,
        statement: impl Fn(&'a Pool) -> BoxFuture<'a, sqlx::Result<T>> + Sync,
    ) -> Result<T, Error> {
        let statement = &statement;
        with_retries(&self.title, classify, |lacks_table| async move {
            let pool = self.pool.get_or_try_init(|| self.address.connect()).await?;
            if lacks_table {
                self.create_table(pool).await?;
            }
            statement(pool).await
        })
        .await
    }

    /// Whether the file is yet to be created, which only a write may do: its name may be mistyped.
    async fn is_missing(&self) -> bool {
        let is_missing = !self.pool.initialized() && self.address.is_missing().await;
        if is_missing && !self.warned_missing.swap(true, Relaxed) {
            tracing::warn!("{} does not exist; the first write will create it", self.title);
        }
        is_missing
    }

    async fn execute(&self, sql: &str, parameters: &[Parameter]) -> Result<u64, Error> {
        self.run(|pool| pool.execute(sql, parameters).boxed()).await
    }

    /// The live rows that `rest` picks, with `value` as their second column. `rest` starts at `$2`.
    async fn select(
        &self,
        value: &str,
        rest: &str,
        given: Vec<Parameter>,
    ) -> Result<Vec<Row>, Error> {
        if self.is_missing().await {
            return Ok(Vec::new());
        }
        let sql = format!(
            "SELECT key, {value}, content_type, expires_ms, format FROM {} WHERE {IS_LIVE} AND {rest}",
            self.table
        );
        let parameters: Vec<_> = [now()].into_iter().chain(given).collect();
        self.run(|pool| pool.fetch(&sql, &parameters).boxed()).await
    }

    async fn read(&self, keys: &[String]) -> Result<HashMap<String, Result<Entry, Error>>, Error> {
        let value = format!("CASE WHEN length(value) <= {} THEN value END", self.limit.0);
        let among = format!("key IN ({})", placeholders(2, keys.len()));
        let rows = self.select(&value, &among, key_parameters(keys)).await?;
        let entries = rows.into_iter().filter_map(|row| {
            let key = unescape(&row.key)?;
            let entry = self.entry_of(&key, row);
            Some((key, entry))
        });
        Ok(entries.collect())
    }

    fn entry_of(&self, key: &str, row: Row) -> Result<Entry, Error> {
        if row.format > FORMAT {
            return Err(Error::newer_format(key, row.format));
        }
        let value = row.value.ok_or_else(|| self.limit.exceeded_by(key))?;
        let expires = row.expires_millis.map(i64::unsigned_abs);
        Ok(Entry::read_from(self.address.name(), value, expires, row.content_type))
    }

    /// Inserts `rows` entries whose parameters start at `$first`, or replaces what is there.
    fn upsert(&self, first: usize, rows: usize) -> String {
        let row = |row| format!("({}, {FORMAT})", placeholders(first + 4 * row, 4));
        format!(
            "INSERT INTO {} AS stored (key, value, content_type, expires_ms, format) VALUES {} \
             ON CONFLICT (key) DO UPDATE SET value = excluded.value, format = excluded.format, \
             content_type = excluded.content_type, expires_ms = excluded.expires_ms",
            self.table,
            (0..rows).map(row).collect::<Vec<_>>().join(", ")
        )
    }
}

fn now() -> Parameter {
    Parameter::Number(Some(now_millis().cast_signed()))
}

fn key_parameter(key: &str) -> Parameter {
    Parameter::Text(Some(escape(key)))
}

fn key_parameters(keys: &[String]) -> Vec<Parameter> {
    keys.iter().map(|key| key_parameter(key)).collect()
}

fn entry_parameters(key: &str, entry: Entry) -> [Parameter; 4] {
    let expires = Parameter::Number(entry.expires_millis().map(u64::cast_signed));
    [
        key_parameter(key),
        Parameter::Bytes(entry.value),
        Parameter::Text(entry.content_type),
        expires,
    ]
}

fn placeholders(first: usize, count: usize) -> String {
    (first..first + count).map(|number| format!("${number}")).collect::<Vec<_>>().join(", ")
}

impl fmt::Debug for SqlStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SqlStore").field(&self.title).finish()
    }
}

#[async_trait]
impl Store for SqlStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        check_key(key)?;
        self.read(&[key.to_owned()]).await?.remove(key).transpose()
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.put_many(vec![(key.to_owned(), entry)]).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.delete_many(&[key.to_owned()]).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let prefix = escape(prefix);
        let (from, after) = cursor.map_or((&*prefix, ">="), |cursor| (cursor, ">"));
        let rest = format!("key {after} $2 ORDER BY key LIMIT {KEYS_PER_PAGE}");
        let mut rows = self.select("NULL", &rest, vec![Parameter::Text(Some(from.into()))]).await?;
        rows.retain(|row| row.key.starts_with(&prefix));
        let next = rows.get(KEYS_PER_PAGE - 1).map(|row| row.key.clone());
        Ok(Listing::new(rows.iter().filter_map(|row| unescape(&row.key)).collect(), next))
    }

    fn name(&self) -> &'static str {
        self.address.name()
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        check_key(key)?;
        Ok(!self.select("NULL", "key = $2", vec![key_parameter(key)]).await?.is_empty())
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        check_keys(keys)?;
        let mut entries = Vec::with_capacity(keys.len());
        for keys in keys.chunks(KEYS_PER_STATEMENT) {
            let found = self.read(keys).await?;
            entries.extend(
                keys.iter().map(|key| miss_if_unreadable(found.get(key).cloned().transpose())),
            );
        }
        entries.into_iter().collect()
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        self.limit.check_puts(&entries)?;
        let mut entries = last_of_each_key(entries);
        // Writers that lock their rows in one order cannot deadlock.
        entries.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        let mut entries = entries.into_iter().peekable();
        while entries.peek().is_some() {
            let mut parameters = Vec::new();
            let mut rows = 0;
            let mut bytes = 0;
            while let Some((key, entry)) =
                entries.next_if(|_| rows < KEYS_PER_STATEMENT && bytes < BYTES_PER_STATEMENT)
            {
                rows += 1;
                bytes += entry.value.len();
                parameters.extend(entry_parameters(&key, entry));
            }
            self.execute(&self.upsert(1, rows), &parameters).await?;
        }
        Ok(())
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        check_keys(keys)?;
        if self.is_missing().await {
            return Ok(());
        }
        for keys in keys.chunks(KEYS_PER_STATEMENT) {
            let sql = format!(
                "DELETE FROM {} WHERE key IN ({})",
                self.table,
                placeholders(1, keys.len())
            );
            self.execute(&sql, &key_parameters(keys)).await?;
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
        let table = &self.table;
        let sql = match (expected, &new) {
            (None, None) => return Ok(!self.contains(key).await?),
            (None, Some(_)) => format!("{} WHERE stored.expires_ms <= $1", self.upsert(2, 1)),
            (Some(_), None) => {
                format!("DELETE FROM {table} WHERE {IS_LIVE} AND key = $2 AND value = $3")
            }
            (Some(_), Some(_)) => format!(
                "UPDATE {table} SET value = $3, content_type = $4, expires_ms = $5, format = {FORMAT} \
                 WHERE {IS_LIVE} AND key = $2 AND value = $6"
            ),
        };
        let mut parameters = vec![now()];
        match new {
            Some(entry) => parameters.extend(entry_parameters(key, entry)),
            None => parameters.push(key_parameter(key)),
        }
        parameters.extend(expected.map(|value| Parameter::Bytes(Bytes::copy_from_slice(value))));
        Ok(self.execute(&sql, &parameters).await? == 1)
    }

    async fn sweep(&self) -> Result<u64, Error> {
        if self.is_missing().await {
            return Ok(0);
        }
        // A page at a time, so that writers do not wait for the whole sweep.
        let sql = format!(
            "DELETE FROM {table} WHERE expires_ms <= $1 AND key IN \
             (SELECT key FROM {table} WHERE expires_ms <= $1 LIMIT {KEYS_PER_PAGE})",
            table = self.table
        );
        let started = [now()];
        let mut removed = 0;
        loop {
            match self.execute(&sql, &started).await? {
                0 => return self.run(|pool| pool.shrink().boxed()).await.map(|()| removed),
                page => removed += page,
            }
        }
    }
}
