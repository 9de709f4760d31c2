//! Connecting to PostgreSQL with the settings of a URL, read as libpq reads them.

use std::time::Duration;

use sqlx::pool::PoolOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection, PgPool};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);

#[derive(Clone)]
pub(super) struct Server {
    options: PgConnectOptions,
    timeout: Duration,
}

impl Server {
    /// An error continues a sentence that starts with the URL.
    pub(super) fn parse(url: &str) -> Result<Self, &'static str> {
        let (address, query) = url.split_once('?').unwrap_or((url, ""));
        let setting = |name: &str, variable: &str| {
            let value =
                query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
            value.map(str::to_owned).or_else(|| std::env::var(variable).ok())
        };
        let binding = setting("channel_binding", "PGCHANNELBINDING");
        if binding.is_some_and(|binding| !matches!(&*binding, "" | "prefer" | "disable")) {
            return Err("asks for channel binding, which this client lacks; replace \
                 channel_binding=require by sslmode=verify-full, which also proves the server");
        }
        let timeout = match setting("connect_timeout", "PGCONNECT_TIMEOUT").map(|text| text.parse())
        {
            None | Some(Ok(0)) => CONNECT_TIMEOUT,
            Some(Ok(seconds)) => Duration::from_secs(u32::into(seconds)),
            Some(Err(_)) => return Err("needs a whole number of seconds as its connect_timeout"),
        };

        let is_for_sqlx = |pair: &&str| {
            !pair.starts_with("channel_binding=") && !pair.starts_with("connect_timeout=")
        };
        let query_for_sqlx = query.split('&').filter(is_for_sqlx).collect::<Vec<_>>().join("&");
        let mut options: PgConnectOptions =
            format!("{address}?{query_for_sqlx}").parse().map_err(|_| {
                "is not a PostgreSQL URL; write postgres://USER[:PASSWORD]@HOST[:PORT]/DATABASE, \
                 with the password percent-encoded"
            })?;

        let root = setting("sslrootcert", "PGSSLROOTCERT").filter(|root| !root.is_empty());
        let has_mode = setting("sslmode", "PGSSLMODE").is_some();
        match (root.as_deref(), options.get_ssl_mode()) {
            // sqlx always trusts the system's authorities, so it needs no further ones.
            (Some("system"), mode) if !has_mode || matches!(mode, PgSslMode::VerifyFull) => {
                options =
                    options.ssl_mode(PgSslMode::VerifyFull).ssl_root_cert_from_pem(Vec::new());
            }
            (Some("system"), _) => {
                return Err("has sslrootcert=system, so use sslmode=verify-full");
            }
            (Some(_), PgSslMode::Require) => options = options.ssl_mode(PgSslMode::VerifyCa),
            (Some(_), PgSslMode::Prefer | PgSslMode::Allow) => {
                tracing::warn!("sslrootcert is not checked unless sslmode is require or stricter");
            }
            _ => {}
        }
        // PgBouncer refuses a client that sets the digits.
        Ok(Self { options: options.extra_float_digits(None).disable_statement_logging(), timeout })
    }

    pub(super) async fn connect(&self) -> sqlx::Result<PgPool> {
        // A pool retries a refused connection until its timeout, and then hides the cause.
        let first = tokio::time::timeout(self.timeout, self.options.connect());
        let connected =
            crate::breaker::without_timeout(first).await.map_err(std::io::Error::from)?;
        connected?.close().await?;
        let limit = self.timeout.max(CONNECT_TIMEOUT);
        let pool = PoolOptions::new().max_connections(8).acquire_timeout(limit);
        Ok(pool.connect_lazy_with(self.options.clone()))
    }
}
