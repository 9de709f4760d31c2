use futures::future::join_all;
use scraped_store::conformance::Suite;
use scraped_store::{Entry, ErrorKind, Store};
use sqlx::Connection;

use crate::support::{expect_size_limit, expect_unreadable, expired, listed, open, refused, value};

const FORMAT_1: &str = include_str!("../data/format-1.sql");

async fn expect_format_1(location: &str) {
    let store = open(&format!("{location}?table=frozen")).await;
    assert_eq!(value(&store, ".book").await.unwrap(), "The Salt Ledger");
    expect_unreadable(&store, "newer", ErrorKind::NewerFormat).await;
}

/// Eight strangers find no table at the same moment, and leave more than a page to sweep.
pub(crate) async fn expect_shared_start_and_sweep(location: &str) {
    join_all((0..8).map(|writer| async move {
        let entries = (0..150).map(|number| (format!("{writer}/{number}"), expired("value")));
        let entries = entries.chain([("shared".into(), Entry::new("value"))]);
        open(location).await.put_many(entries.collect()).await.unwrap();
    }))
    .await;
    let store = open(location).await;
    assert_eq!(store.sweep().await.unwrap(), 1200);
    assert_eq!(listed(store).await, ["shared"]);
}

#[cfg(feature = "sqlite")]
mod sqlite {
    use tempfile::{TempDir, tempdir};

    use super::*;

    fn location(dir: &TempDir) -> String {
        format!("sqlite://{}/new/store.db", dir.path().display())
    }

    #[tokio::test]
    async fn conforms() {
        let dir = tempdir().unwrap();
        Suite::new(open(&location(&dir)).await).run().await;
        expect_size_limit(&location(&dir)).await;
    }

    #[tokio::test]
    async fn is_started_together_and_swept() {
        expect_shared_start_and_sweep(&location(&tempdir().unwrap())).await;
    }

    #[tokio::test]
    async fn reads_format_1_and_refuses_a_newer() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let location = format!("sqlite://{}", file.path().display());
        let mut raw = sqlx::SqliteConnection::connect(&location).await.unwrap();
        sqlx::raw_sql(sqlx::AssertSqlSafe(FORMAT_1.replace("BYTEA", "BLOB")))
            .execute(&mut raw)
            .await
            .unwrap();
        raw.close().await.unwrap();
        expect_format_1(&location).await;
    }

    #[tokio::test]
    async fn a_file_that_is_no_database_is_named_and_left_alone() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (path, notes) = (file.path().to_str().unwrap(), "my notes ".repeat(100));
        std::fs::write(path, &notes).unwrap();
        let store = open(&format!("sqlite://{path}")).await;
        refused(store.put("key", Entry::new("")).await, ErrorKind::InvalidLocation, &[path]);
        assert_eq!(std::fs::read_to_string(path).unwrap(), notes);
    }

    #[tokio::test]
    async fn only_a_write_creates_the_file() {
        let dir = tempdir().unwrap();
        let store = open(&location(&dir)).await;
        store.delete("key").await.unwrap();
        assert_eq!((value(&store, "key").await, store.sweep().await.unwrap()), (None, 0));
        assert!(listed(store).await.is_empty() && !dir.path().join("new").exists());
    }

    #[tokio::test]
    async fn a_sweep_gives_the_space_back() {
        for is_older_file in [false, true] {
            let dir = tempdir().unwrap();
            let path = dir.path().join("store.db");
            // An existing file does not shrink by itself.
            is_older_file.then(|| std::fs::write(&path, "").unwrap());
            let store = open(&format!("sqlite://{}", path.display())).await;
            store.put("live", Entry::new("value")).await.unwrap();
            store.put("dead", expired(vec![7; 8 << 20])).await.unwrap();
            assert_eq!(store.sweep().await.unwrap(), 1);
            let files = std::fs::read_dir(&dir).unwrap();
            let bytes: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
            assert!(bytes < 1 << 20, "{bytes} bytes");
            assert_eq!(value(&store, "live").await.unwrap(), "value");
        }
    }

    #[test]
    fn a_table_name_cannot_hold_sql() {
        let store = scraped_store::SqlStore::sqlite("unused.db");
        refused(store.table("a\"; DROP TABLE b"), ErrorKind::InvalidLocation, &["table name"]);
    }
}

#[cfg(feature = "postgres")]
mod postgres {
    use scraped_testkit::services::{certificates, pgbouncer, postgres, unique_name};

    use super::*;

    fn name() -> String {
        unique_name("test").replace('-', "_")
    }

    async fn as_owner(sql: &str) {
        let mut raw = sqlx::PgConnection::connect(&postgres()).await.unwrap();
        sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).execute(&mut raw).await.unwrap();
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL"]
    async fn needs_postgres_conforms() {
        let location = format!("{}?table={}&application_name=test", postgres(), name());
        Suite::new(open(&location).await).run().await;
        expect_size_limit(&location).await;
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL"]
    async fn needs_postgres_is_started_together_and_swept() {
        expect_shared_start_and_sweep(&format!("{}?table={}", postgres(), name())).await;
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL"]
    async fn needs_postgres_reads_format_1_and_refuses_a_newer() {
        as_owner(FORMAT_1).await;
        expect_format_1(&postgres()).await;
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL"]
    async fn needs_postgres_rights_to_rows_are_enough() {
        let (user, table) = (name(), name());
        let owner = format!("{}?table={table}", postgres());
        open(&owner).await.put("key", Entry::new("old")).await.unwrap();
        let store = open(&owner.replace("scraped@", &format!("{user}:hunter2@"))).await;
        assert!(!refused(store.get("key").await, ErrorKind::Denied, &[&user]).contains("hunter2"));
        as_owner(&format!("CREATE ROLE {user} LOGIN")).await;
        refused(store.get("key").await, ErrorKind::Denied, &[&table]);
        as_owner(&format!("GRANT SELECT, INSERT, UPDATE, DELETE ON {table} TO {user}")).await;
        store.put("key", expired("new")).await.unwrap();
        assert_eq!(store.sweep().await.unwrap(), 1);
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL"]
    async fn needs_postgres_a_wrong_database_is_named() {
        let store = open(&format!("{}_typo", postgres())).await;
        refused(store.get("key").await, ErrorKind::InvalidLocation, &["_typo"]);
    }

    #[tokio::test]
    #[ignore = "needs PgBouncer"]
    async fn needs_pgbouncer_conforms_in_transaction_mode() {
        Suite::new(open(&format!("{}?table={}", pgbouncer(), name())).await).run().await;
        expect_shared_start_and_sweep(&format!("{}?table={}", pgbouncer(), name())).await;
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL"]
    async fn needs_postgres_a_root_certificate_is_checked() {
        let read = async |settings: String| {
            open(&format!("{}?table={}&{settings}", postgres(), name())).await.get("key").await
        };
        let [right, wrong] = ["ca.pem", "other-ca.pem"].map(|it| certificates().join(it));
        for mode in ["require", "verify-ca", "verify-full"] {
            read(format!("sslmode={mode}&sslrootcert={}", right.display())).await.unwrap();
            let refusal = read(format!("sslmode={mode}&sslrootcert={}", wrong.display())).await;
            refused(refusal, ErrorKind::Unavailable, &["certificate", "check the host"]);
        }
        refused(read("sslrootcert=system".into()).await, ErrorKind::Unavailable, &["Issuer"]);
        read("sslmode=require&channel_binding=prefer&connect_timeout=60".into()).await.unwrap();
    }

    #[test]
    fn a_setting_that_cannot_be_honoured_is_refused_with_its_remedy() {
        for (settings, remedy) in [
            ("sslmode=require&channel_binding=require", "sslmode=verify-full"),
            ("sslmode=require&sslrootcert=system", "sslmode=verify-full"),
            ("connect_timeout=soon", "seconds"),
        ] {
            let store =
                scraped_store::SqlStore::postgres(&format!("postgres://db/books?{settings}"));
            refused(store, ErrorKind::InvalidLocation, &[remedy]);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_silent_server_is_given_its_connect_timeout() {
        let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let address = silent.local_addr().unwrap();
        let store = open(&format!("postgres://ana@{address}/books?connect_timeout=30")).await;
        let started = tokio::time::Instant::now();
        refused(store.get("key").await, ErrorKind::Unavailable, &["timed out"]);
        assert_eq!(started.elapsed().as_secs(), 30);
    }

    #[tokio::test]
    async fn a_server_that_is_down_is_named() {
        let (_reserved, address) = crate::support::closed_port();
        let store = open(&format!("postgres://ana@{address}/books")).await;
        refused(store.get("key").await, ErrorKind::Unavailable, &[&address, "refused"]);
    }
}
