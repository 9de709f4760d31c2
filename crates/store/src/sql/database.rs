//! What differs between SQLite and PostgreSQL: connecting, binding and errors.

use bytes::Bytes;
use sqlx::{AssertSqlSafe, Row as _};

use crate::ErrorKind;
use crate::sql_common::SqlErrorKind;

/// Where a database is.
#[derive(Clone)]
pub(super) enum Address {
    #[cfg(feature = "sqlite")]
    Sqlite(std::path::PathBuf),
    #[cfg(feature = "postgres")]
    Postgres(Box<super::postgres::Server>),
}

pub(super) enum Pool {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
}

pub(super) enum Parameter {
    Text(Option<String>),
    Number(Option<i64>),
    Bytes(Bytes),
}

pub(super) struct Row {
    pub(super) key: String,
    /// `None` where the query left it out.
    pub(super) value: Option<Vec<u8>>,
    pub(super) content_type: Option<String>,
    pub(super) expires_millis: Option<i64>,
    pub(super) format: i64,
}

impl Address {
    pub(super) fn name(&self) -> &'static str {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => "sqlite",
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => "postgres",
        }
    }

    /// The types of a key, which must sort by its bytes, and of a value.
    pub(super) fn column_types(&self) -> (&'static str, &'static str) {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => ("TEXT", "BLOB"),
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => (r#"TEXT COLLATE "C""#, "BYTEA"),
        }
    }

    /// Whether it is a file that does not exist yet.
    pub(super) async fn is_missing(&self) -> bool {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(path) => matches!(tokio::fs::try_exists(path).await, Ok(false)),
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => std::future::ready(false).await,
        }
    }

    /// Statements are not logged: sqlx would warn of each slow one, with its thousand placeholders.
    pub(super) async fn connect(&self) -> Result<Pool, sqlx::Error> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(path) => super::sqlite::connect(path).await.map(Pool::Sqlite),
            #[cfg(feature = "postgres")]
            Self::Postgres(server) => server.connect().await.map(Pool::Postgres),
        }
    }
}

/// Evaluates `$run` with a bound query and its executor, which have other types for each database.
macro_rules! on_either {
    ($self:ident, $sql:ident, $parameters:ident, |$query:ident, $executor:ident| $run:expr) => {
        match $self {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite($executor) => {
                let $query = on_either!(@bound $sql, $parameters);
                $run
            }
            // A pooler such as PgBouncer keeps a client on one connection only within a
            // transaction, and shows a named statement to its other clients.
            #[cfg(feature = "postgres")]
            Pool::Postgres(pool) => {
                let mut transaction = pool.begin().await?;
                let $query = on_either!(@bound $sql, $parameters).persistent(false);
                let $executor = &mut *transaction;
                let outcome: sqlx::Result<_> = $run;
                let outcome = outcome?;
                transaction.commit().await.map(|()| outcome)
            }
        }
    };
    (@bound $sql:ident, $parameters:ident) => {{
        // All that varies in the text is a table's name, which was checked.
        let mut query = sqlx::query(AssertSqlSafe($sql));
        for parameter in $parameters {
            query = match parameter {
                Parameter::Text(text) => query.bind(text.as_deref()),
                Parameter::Number(number) => query.bind(*number),
                Parameter::Bytes(bytes) => query.bind(&bytes[..]),
            };
        }
        query
    }};
}

impl Pool {
    /// Says how many rows changed.
    pub(super) async fn execute(&self, sql: &str, parameters: &[Parameter]) -> sqlx::Result<u64> {
        on_either!(self, sql, parameters, |query, pool| Ok(query
            .execute(pool)
            .await?
            .rows_affected()))
    }

    /// Gives free space back to the system, where the database does not see to that.
    pub(super) async fn shrink(&self) -> sqlx::Result<()> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(pool) => super::sqlite::shrink(pool).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => std::future::ready(Ok(())).await,
        }
    }

    /// The query selects the fields of a [`Row`], in order.
    pub(super) async fn fetch(
        &self,
        sql: &str,
        parameters: &[Parameter],
    ) -> sqlx::Result<Vec<Row>> {
        on_either!(self, sql, parameters, |query, pool| {
            let rows = query.fetch_all(pool).await?;
            let rows = rows.iter().map(|row| {
                Ok(Row {
                    key: row.try_get(0)?,
                    value: row.try_get_unchecked(1)?,
                    content_type: row.try_get(2)?,
                    expires_millis: row.try_get(3)?,
                    format: row.try_get(4)?,
                })
            });
            rows.collect()
        })
    }
}

pub(super) fn classify(error: &sqlx::Error) -> SqlErrorKind {
    let Some(said) = error.as_database_error() else { return SqlErrorKind::of_connection(error) };
    let code = said.code().unwrap_or_default();
    // PostgreSQL's codes have five characters. SQLite's are shorter, with the class in the low byte.
    let sqlite_class = code.parse::<u16>().ok().filter(|_| code.len() < 5).map(|code| code & 0xff);
    match (sqlite_class, &*code) {
        (Some(1), _) if said.message().starts_with("no such table") => SqlErrorKind::NoTable,
        (None, "42P01") => SqlErrorKind::NoTable,
        // The last three are how the loser of a race to create the table is told.
        (Some(5 | 6), _) | (None, "40001" | "40P01" | "23505" | "42P07" | "42710") => {
            SqlErrorKind::Conflict
        }
        (Some(3 | 8), _) | (None, "28000" | "28P01" | "42501" | "25006") => SqlErrorKind::DENIED,
        (Some(1 | 14 | 26), _) | (None, "3D000" | "42703") => SqlErrorKind::UNKNOWN_NAME,
        _ => SqlErrorKind::Other(ErrorKind::Unavailable, ""),
    }
}
