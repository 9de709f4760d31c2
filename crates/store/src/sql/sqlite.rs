//! Opening an SQLite file, and giving its free space back.

use std::path::Path;
use std::time::Duration;

use sqlx::pool::PoolOptions;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, SqlitePool};

/// `SQLITE_READONLY` and `SQLITE_CANTOPEN`, which are the low byte of an error's code.
const CANNOT_WRITE: [u16; 2] = [8, 14];

pub(super) async fn connect(path: &Path) -> sqlx::Result<SqlitePool> {
    if let Some(folder) = path.parent() {
        tokio::fs::create_dir_all(folder).await?;
    }
    let exists = tokio::fs::try_exists(path).await?;
    let file = SqliteConnectOptions::new().filename(path).disable_statement_logging();
    let mut options = file
        .clone()
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Normal)
        .busy_timeout(Duration::from_secs(5));
    if !exists {
        options = options.auto_vacuum(SqliteAutoVacuum::Full);
    }
    // SQLite has one writer at a time, and a pool queues them better than its locks do.
    let pool = || PoolOptions::new().max_connections(1).test_before_acquire(false);
    match pool().connect_with(options).await {
        // Even a reader creates files beside a database, unless it is told that nothing changes.
        Err(error) if exists && cannot_write(&error) && !has_log(path).await => {
            pool().connect_with(file.read_only(true).immutable(true)).await
        }
        connected => connected,
    }
}

fn cannot_write(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(|said| said.code()?.parse::<u16>().ok());
    code.is_some_and(|code| CANNOT_WRITE.contains(&(code & 0xff)))
}

/// Whether some entries are only in the write-ahead log, which an immutable reader would miss.
async fn has_log(path: &Path) -> bool {
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    tokio::fs::metadata(log).await.is_ok_and(|log| log.len() > 0)
}

/// Empties the log. A file that does not shrink by itself is rebuilt as one that does, once half of
/// it is free.
pub(super) async fn shrink(pool: &SqlitePool) -> sqlx::Result<()> {
    let sql =
        "SELECT 2 * freelist_count >= page_count FROM pragma_freelist_count, pragma_page_count";
    if sqlx::query_scalar(sql).fetch_one(pool).await? {
        sqlx::raw_sql("PRAGMA auto_vacuum = FULL; VACUUM").execute(pool).await?;
    }
    sqlx::raw_sql("PRAGMA wal_checkpoint(TRUNCATE)").execute(pool).await.map(drop)
}
