//! The services that `scripts/with-services` started.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};

fn required(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| {
        panic!("{variable} is not set: run this test through scripts/with-services")
    })
}

/// The endpoint of moto. The environment also holds dummy keys and `AWS_ENDPOINT_URL`.
pub fn moto() -> String {
    required("TEST_MOTO_URL")
}

/// The `redis://` location of the Redis server.
pub fn redis() -> String {
    required("TEST_REDIS_URL")
}

/// The `rediss://` location of the same server.
pub fn redis_over_tls() -> String {
    required("TEST_REDIS_TLS_URL")
}

/// The `postgres://` location of PgBouncer in transaction mode, in front of PostgreSQL.
pub fn pgbouncer() -> String {
    required("TEST_PGBOUNCER_URL")
}

/// The folder of the servers' `server.pem` and `server.key`, their `ca.pem`, and `other-ca.pem`.
pub fn certificates() -> PathBuf {
    required("TEST_CERTIFICATES").into()
}

/// The `postgres://` location of the PostgreSQL database.
pub fn postgres() -> String {
    required("TEST_POSTGRES_URL")
}

/// The `mysql://` location of the MariaDB database, whose packet limit is 1 MiB.
pub fn mariadb() -> String {
    required("TEST_MARIADB_URL")
}

/// A Python that has scraperator 0.3.
pub fn scraperator_python() -> PathBuf {
    required("TEST_SCRAPERATOR_PYTHON").into()
}

/// The Chromium executable.
pub fn chromium() -> PathBuf {
    required("TEST_CHROMIUM").into()
}

/// A Python that has the packages of `scripts/requirements.txt`.
pub fn python() -> PathBuf {
    required("TEST_PYTHON").into()
}

/// A name for a table, bucket or queue that no other test uses.
pub fn unique_name(stem: &str) -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let serial = NEXT.fetch_add(1, Ordering::Relaxed);
    format!("{stem}-{}-{serial}", std::process::id())
}
