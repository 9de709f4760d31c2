//! Connecting to MySQL or MariaDB, and what its errors mean.

use std::time::Duration;

use sqlx::mysql::{MySqlConnectOptions, MySqlDatabaseError, MySqlSslMode};
use sqlx::pool::PoolOptions;
use sqlx::{ConnectOptions, Connection, Executor, MySqlPool};

use crate::ErrorKind;
use crate::sql_common::SqlErrorKind;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const MAX_STATEMENT_BYTES: usize = 4 << 20;
/// The default level locks the gaps between rows, so that writers of different keys deadlock.
const ISOLATION: &str = "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED";

pub(super) struct Database {
    pub(super) pool: MySqlPool,
    /// What the rows of one statement may add up to, safely within the server's packet limit.
    pub(super) statement_bytes: usize,
}

/// An error continues a sentence that starts with the URL.
pub(super) fn parse(url: &str) -> Result<MySqlConnectOptions, &'static str> {
    let options =
        url.parse::<MySqlConnectOptions>().ok().filter(|options| options.get_database().is_some());
    let mut options = options.ok_or(
        "is not a MySQL URL; write mysql://USER[:PASSWORD]@HOST[:PORT]/DATABASE, with the password \
         percent-encoded",
    )?;
    // sqlx would take the authority and not check it.
    if url.contains("ssl-ca=")
        && matches!(options.get_ssl_mode(), MySqlSslMode::Preferred | MySqlSslMode::Required)
    {
        options = options.ssl_mode(MySqlSslMode::VerifyCa);
    }
    Ok(options.disable_statement_logging())
}

pub(super) async fn connect(options: &MySqlConnectOptions) -> sqlx::Result<Database> {
    // A pool retries a refused connection until its timeout, and then hides the cause.
    let first = tokio::time::timeout(CONNECT_TIMEOUT, options.connect());
    let connected = crate::breaker::without_timeout(first).await.map_err(std::io::Error::from)?;
    let mut first = connected?;
    let limit = sqlx::query_scalar("SELECT CAST(@@max_allowed_packet AS SIGNED)");
    let packet_bytes: i64 = limit.fetch_one(&mut first).await?;
    first.close().await?;
    let pool = PoolOptions::new()
        .max_connections(8)
        .acquire_timeout(CONNECT_TIMEOUT)
        .after_connect(|connection: &mut sqlx::MySqlConnection, _| {
            Box::pin(async { connection.execute(ISOLATION).await.map(drop) })
        });
    let statement_bytes =
        usize::try_from(packet_bytes / 2).unwrap_or(usize::MAX).min(MAX_STATEMENT_BYTES);
    Ok(Database { pool: pool.connect_lazy_with(options.clone()), statement_bytes })
}

pub(super) fn classify(error: &sqlx::Error) -> SqlErrorKind {
    let said =
        error.as_database_error().and_then(|reply| reply.try_downcast_ref::<MySqlDatabaseError>());
    match said.map(MySqlDatabaseError::number) {
        None => SqlErrorKind::of_connection(error),
        Some(1146) => SqlErrorKind::NoTable,
        // A changed row, a lock that timed out, a deadlock, a table made since the transaction began.
        Some(1020 | 1205 | 1213 | 1412) => SqlErrorKind::Conflict,
        Some(1044 | 1045 | 1142 | 1143 | 1698) => SqlErrorKind::DENIED,
        Some(1049 | 1054) => SqlErrorKind::UNKNOWN_NAME,
        Some(_) => SqlErrorKind::Other(ErrorKind::Unavailable, ""),
    }
}
