use scraped_store::conformance::Suite;
use scraped_store::{Entry, ErrorKind, Store};
use scraped_testkit::services::{certificates, mariadb, unique_name};
use sqlx::Connection;

use crate::sql::expect_shared_start_and_sweep;
use crate::support::{expect_size_limit, expect_unreadable, expired, listed, open, refused, value};

fn new_table() -> (String, String) {
    let table = unique_name("test").replace('-', "_");
    (format!("{}?table={table}", mariadb()), table)
}

async fn as_owner(sql: &str) -> Vec<sqlx::mysql::MySqlRow> {
    let mut raw = sqlx::MySqlConnection::connect(&mariadb()).await.unwrap();
    sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).fetch_all(&mut raw).await.unwrap()
}

#[tokio::test]
#[ignore = "needs MariaDB"]
async fn needs_mariadb_conforms() {
    let (location, _) = new_table();
    Suite::new(open(&location).await).run().await;
    expect_size_limit(&location).await;
    expect_shared_start_and_sweep(&new_table().0).await;
}

#[tokio::test]
#[ignore = "needs MariaDB"]
async fn needs_mariadb_keys_differ_by_case_accent_and_trailing_space() {
    let store = open(&new_table().0).await;
    let keys = ["KEY", "key", "key ", "kéy"];
    store.put_many(keys.map(|key| (key.to_owned(), Entry::new(key))).into()).await.unwrap();
    for key in keys {
        assert_eq!(value(&store, key).await.unwrap(), key);
    }
    assert_eq!(listed(store).await, keys);
}

#[tokio::test]
#[ignore = "needs MariaDB"]
async fn needs_mariadb_a_value_may_be_larger_than_a_packet_and_leaves_no_row_behind() {
    let is_small = as_owner("SELECT 1 FROM DUAL WHERE @@max_allowed_packet = 1 << 20").await;
    assert_eq!(is_small.len(), 1, "the server must be started with a packet limit of 1 MiB");
    let (location, table) = new_table();
    let store = open(&location).await;
    let large: Vec<u8> = (0..5_000_000_u32).map(|n| (n % 251) as u8).collect();
    let keys = ["shrinks", "swapped", "loses a row"];
    store
        .put_many(keys.map(|key| (key.to_owned(), Entry::new(large.clone()))).into())
        .await
        .unwrap();
    assert!(store.get("shrinks").await.unwrap().unwrap().value == large);

    store.put("shrinks", Entry::new("small")).await.unwrap();
    assert!(
        store
            .compare_and_swap("swapped", Some(&large), Some(expired(large.clone())))
            .await
            .unwrap()
    );
    assert_eq!(store.sweep().await.unwrap(), 1);
    as_owner(&format!("DELETE FROM {table} WHERE part = 3")).await;
    expect_unreadable(&store, "loses a row", ErrorKind::Damaged).await;
    store.delete_many(&["loses a row".into(), "sound".into()]).await.unwrap();
    assert_eq!(as_owner(&format!("SELECT part FROM {table}")).await.len(), 1);
}

#[tokio::test]
#[ignore = "needs MariaDB"]
async fn needs_mariadb_reads_format_1_and_refuses_a_newer() {
    as_owner(include_str!("../data/mysql-format-1.sql")).await;
    let store = open(&format!("{}?table=frozen", mariadb())).await;
    assert_eq!(value(&store, ".book").await.unwrap(), "The Salt Ledger");
    expect_unreadable(&store, "newer", ErrorKind::NewerFormat).await;
}

#[tokio::test]
#[ignore = "needs MariaDB"]
async fn needs_mariadb_a_wrong_login_database_or_certificate_is_named() {
    let read = async |location: String| open(&location).await.get("key").await;
    let stranger = read(mariadb().replace("scraped@", "ana:hunter2@")).await;
    assert!(!refused(stranger, ErrorKind::Denied, &["ana"]).contains("hunter2"));
    refused(read(format!("{}_typo", mariadb())).await, ErrorKind::InvalidLocation, &["_typo"]);
    let trusting =
        |file| format!("{}&ssl-ca={}", new_table().0, certificates().join(file).display());
    read(trusting("ca.pem") + "&ssl-mode=verify_identity").await.unwrap();
    refused(read(trusting("other-ca.pem")).await, ErrorKind::Unavailable, &["certificate"]);
    refused(
        scraped_store::MySqlStore::new("mysql://ana@db"),
        ErrorKind::InvalidLocation,
        &["/DATABASE"],
    );
}
