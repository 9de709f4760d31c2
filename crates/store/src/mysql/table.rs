//! The statements on the table, in which a value is split over rows that each fit in a packet.
//!
//! A writer takes an entry's first row before the others, so that row is the entry's lock.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::{AssertSqlSafe, MySql, MySqlConnection, QueryBuilder, Row};

use crate::Entry;
use crate::entry::now_millis;
use crate::sql_common::{KEYS_PER_PAGE, KEYS_PER_STATEMENT};

pub(super) const FORMAT: i64 = 1;
const MAX_PART_BYTES: usize = 1 << 20;
/// More than a row's key, content type and numbers take.
const ROW_OVERHEAD: usize = 1024;
const COLUMNS: &str = "(`key`, part, expires_ms, format, content_type, size, value)";

#[derive(Clone)]
pub(super) struct Table(pub(super) Arc<str>);

/// An entry's rows, joined.
pub(super) struct Stored {
    pub(super) expires_millis: Option<i64>,
    pub(super) format: i64,
    pub(super) content_type: Option<String>,
    pub(super) size: u64,
    /// Empty if `size` is over the reader's limit.
    pub(super) value: Vec<u8>,
}

type Sql = QueryBuilder<MySql>;

impl Table {
    pub(super) async fn create(&self, connection: &mut MySqlConnection) -> sqlx::Result<()> {
        // A binary key is compared by its bytes, where text ignores case and trailing spaces.
        let sql = format!(
            "CREATE TABLE IF NOT EXISTS `{}` (`key` VARBINARY(512) NOT NULL, part INT NOT NULL, \
             expires_ms BIGINT, format BIGINT NOT NULL, content_type VARBINARY(255), \
             size BIGINT NOT NULL, value MEDIUMBLOB NOT NULL, PRIMARY KEY (`key`, part), \
             KEY expiry (expires_ms)) ENGINE = InnoDB",
            self.0
        );
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(connection).await.map(drop)
    }

    /// The live entries of up to [`KEYS_PER_STATEMENT`] keys. One statement sees no half of a write.
    pub(super) async fn read(
        &self,
        connection: &mut MySqlConnection,
        keys: &[String],
        limit: usize,
    ) -> sqlx::Result<HashMap<Vec<u8>, Stored>> {
        let columns = format!(
            "`key`, expires_ms, format, content_type, size, IF(size <= {limit}, value, '')"
        );
        let mut sql = self.select_live(&columns);
        among(&mut sql, keys).push(" ORDER BY `key`, part");
        let mut entries = HashMap::new();
        for row in sql.build().persistent(keys.len() == 1).fetch_all(connection).await? {
            let stored = entries.entry(row.try_get(0)?).or_insert(Stored {
                expires_millis: row.try_get(1)?,
                format: row.try_get(2)?,
                content_type: row.try_get_unchecked(3)?,
                size: row.try_get::<i64, _>(4)?.unsigned_abs(),
                value: Vec::new(),
            });
            stored.value.extend_from_slice(row.try_get_unchecked(5)?);
        }
        Ok(entries)
    }

    /// A page of live keys from `start` on.
    pub(super) async fn keys(
        &self,
        connection: &mut MySqlConnection,
        start: &[u8],
    ) -> sqlx::Result<Vec<Vec<u8>>> {
        let mut sql = self.select_live("`key`");
        sql.push("part = 0 AND `key` >= ").push_bind(start);
        sql.push(format_args!(" ORDER BY `key` LIMIT {KEYS_PER_PAGE}"));
        sql.build_query_scalar().fetch_all(connection).await
    }

    fn select_live(&self, columns: &str) -> Sql {
        let mut sql = Sql::new(format!(
            "SELECT {columns} FROM `{}` WHERE (expires_ms IS NULL OR expires_ms > ",
            self.0
        ));
        sql.push_bind(now_millis().cast_signed()).push(") AND ");
        sql
    }

    /// Replaces up to [`KEYS_PER_STATEMENT`] entries, sorted by key, within a transaction.
    pub(super) async fn write(
        &self,
        connection: &mut MySqlConnection,
        entries: &[(String, Entry)],
        statement_bytes: usize,
    ) -> sqlx::Result<()> {
        let part_bytes = (statement_bytes / 2).clamp(1, MAX_PART_BYTES);
        let mut first_parts = Vec::new();
        let mut further_parts = Vec::new();
        for item @ (_, entry) in entries {
            let mut parts = entry.value.chunks(part_bytes);
            first_parts.push((item, 0, parts.next().unwrap_or_default()));
            further_parts.extend((1..).zip(parts).map(|(number, part)| (item, number, part)));
        }
        self.upsert(connection, &first_parts, statement_bytes).await?;
        let keys: Vec<_> = entries.iter().map(|(key, _)| key).collect();
        self.delete_where(connection, "part > 0", &keys).await?;
        self.upsert(connection, &further_parts, statement_bytes).await
    }

    async fn upsert(
        &self,
        connection: &mut MySqlConnection,
        mut rows: &[(&(String, Entry), i32, &[u8])],
        statement_bytes: usize,
    ) -> sqlx::Result<()> {
        while !rows.is_empty() {
            let sizes = rows.iter().scan(0, |sum, (_, _, part)| {
                *sum += part.len() + ROW_OVERHEAD;
                Some(*sum)
            });
            let count = sizes.take_while(|&sum| sum <= statement_bytes).count();
            let (now, later) = rows.split_at(count.clamp(1, KEYS_PER_STATEMENT));
            let mut sql = Sql::new(format!("INSERT INTO `{}` {COLUMNS} ", self.0));
            sql.push_values(now, |mut row, &((key, entry), number, part)| {
                row.push_bind(key.as_bytes()).push_bind(number);
                row.push_bind(entry.expires_millis().map(u64::cast_signed)).push(FORMAT);
                row.push_bind(entry.content_type.as_deref()).push_bind(entry.value.len() as u64);
                row.push_bind(part);
            });
            sql.push(
                " ON DUPLICATE KEY UPDATE expires_ms = VALUES(expires_ms), format = VALUES(format), \
                 content_type = VALUES(content_type), size = VALUES(size), value = VALUES(value)",
            );
            sql.build().persistent(now.len() == 1).execute(&mut *connection).await?;
            rows = later;
        }
        Ok(())
    }

    /// Locks a key until the transaction ends. One that has no row gets an expired one to lock.
    pub(super) async fn lock(
        &self,
        connection: &mut MySqlConnection,
        key: &str,
    ) -> sqlx::Result<()> {
        let mut sql = Sql::new(format!("INSERT INTO `{}` {COLUMNS} VALUES (", self.0));
        sql.push_bind(key.as_bytes());
        sql.push(format_args!(", 0, 0, {FORMAT}, NULL, 0, '') ON DUPLICATE KEY UPDATE part = 0"));
        sql.build().execute(connection).await.map(drop)
    }

    /// Deletes those rows of the keys that meet the condition, and says how many they were.
    pub(super) async fn delete_where(
        &self,
        connection: &mut MySqlConnection,
        condition: &str,
        keys: &[impl AsRef<[u8]>],
    ) -> sqlx::Result<u64> {
        let mut sql = Sql::new(format!("DELETE FROM `{}` WHERE {condition} AND ", self.0));
        Ok(among(&mut sql, keys)
            .build()
            .persistent(false)
            .execute(connection)
            .await?
            .rows_affected())
    }

    /// Deletes some expired entries within a transaction. `None` means that there were none left.
    pub(super) async fn sweep_some(
        &self,
        connection: &mut MySqlConnection,
        now: u64,
    ) -> sqlx::Result<Option<u64>> {
        let [first, further] =
            ["part = 0", "part > 0"].map(|part| format!("{part} AND expires_ms <= {now}"));
        let sql =
            format!("SELECT `key` FROM `{}` WHERE {first} LIMIT {KEYS_PER_STATEMENT}", self.0);
        let expired = sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false);
        let keys: Vec<Vec<u8>> = expired.fetch_all(&mut *connection).await?;
        if keys.is_empty() {
            return Ok(None);
        }
        let entries = self.delete_where(connection, &first, &keys).await?;
        self.delete_where(connection, &further, &keys).await.map(|_| Some(entries))
    }
}

fn among<'a>(sql: &'a mut Sql, keys: &[impl AsRef<[u8]>]) -> &'a mut Sql {
    let mut list = sql.push("`key` IN (").separated(", ");
    for key in keys {
        list.push_bind(key.as_ref());
    }
    sql.push(")")
}
