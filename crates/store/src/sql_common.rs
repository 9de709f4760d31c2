//! What the stores on SQL databases share.

use std::time::Duration;

use scraped_util::Backoff;

use crate::{Error, ErrorKind};

pub(crate) const DEFAULT_TABLE: &str = "scraped_entries";
pub(crate) const KEYS_PER_STATEMENT: usize = 250;
pub(crate) const KEYS_PER_PAGE: usize = 1000;
const MAX_ATTEMPTS: u32 = 8;
const CONFLICT_BACKOFF: Backoff =
    Backoff::new(Duration::from_millis(40), Duration::from_millis(640)).jitter(0.0..=1.0);

/// A name that passes is safe in a statement.
pub(crate) fn check_table_name(name: &str) -> Result<(), Error> {
    let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    if (1..=50).contains(&name.len()) && name.bytes().all(is_name_byte) {
        return Ok(());
    }
    let message =
        format!("{name:?} is not a valid table name: use 1 to 50 letters, digits and `_`");
    Err(Error::new(ErrorKind::InvalidLocation, message))
}

#[derive(PartialEq)]
pub(crate) enum SqlErrorKind {
    NoTable,
    /// The statement lost to another, changed nothing and can be sent again.
    Conflict,
    /// With its remedy.
    Other(ErrorKind, &'static str),
}

impl SqlErrorKind {
    pub(crate) const DENIED: Self =
        Self::Other(ErrorKind::Denied, "; check the credentials and their permissions");
    pub(crate) const UNKNOWN_NAME: Self =
        Self::Other(ErrorKind::InvalidLocation, "; check the names of the database and the table");

    /// For an error that did not come from the database.
    pub(crate) fn of_connection(error: &sqlx::Error) -> Self {
        use ErrorKind::{Denied, Unavailable};
        match error {
            sqlx::Error::Io(io) if io.kind() == std::io::ErrorKind::PermissionDenied => {
                Self::Other(Denied, "; check the permissions")
            }
            _ if error.to_string().contains("certificate") => {
                Self::Other(Unavailable, "; check the host's name and its certificate authority")
            }
            sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::PoolTimedOut => {
                Self::Other(Unavailable, "; check the location, and that the database is up")
            }
            _ => Self::Other(ErrorKind::Other, ""),
        }
    }
}

/// Runs `attempt` again after a conflict. It is told to create the table only once it has missed
/// it, so rights to the rows are enough.
pub(crate) async fn with_retries<T, F: Future<Output = sqlx::Result<T>>>(
    title: &str,
    classify: fn(&sqlx::Error) -> SqlErrorKind,
    attempt: impl Fn(bool) -> F,
) -> Result<T, Error> {
    let mut attempts = 0;
    let mut lacks_table = false;
    loop {
        let error = match attempt(lacks_table).await {
            Ok(done) => return Ok(done),
            Err(error) => error,
        };
        attempts += 1;
        let (kind, remedy) = match classify(&error) {
            SqlErrorKind::Other(kind, remedy) => (kind, remedy),
            _ if attempts == MAX_ATTEMPTS => (ErrorKind::Unavailable, ""),
            SqlErrorKind::NoTable => {
                lacks_table = true;
                continue;
            }
            SqlErrorKind::Conflict => {
                tokio::time::sleep(CONFLICT_BACKOFF.delay(attempts - 1)).await;
                continue;
            }
        };
        let cause = error
            .as_database_error()
            .map_or_else(|| error.to_string(), |reply| reply.message().into());
        return Err(Error::new(kind, format!("cannot use {title}: {cause}{remedy}")));
    }
}
