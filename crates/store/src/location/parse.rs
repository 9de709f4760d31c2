use percent_encoding::percent_decode_str;
use scraped_util::redact;

use super::{Backend, Settings, TierSpec};
use crate::{Error, ErrorKind};

const FORMS: &str = "a location is a path, memory:, none, dynamodb://TABLE, s3://BUCKET/PREFIX, \
                     redis://HOST, sqlite://FILE, postgres://USER@HOST/DATABASE or \
                     mysql://USER@HOST/DATABASE";

const DYNAMODB: &[&str] = &[
    "region",
    "endpoint",
    "prefix",
    "create",
    "consistent_reads",
    "compress_over",
    "expiry_index",
    "sweep",
    "key_attribute",
    "data_attribute",
    "ttl_attribute",
    "created_at_attribute",
    "compressed_attribute",
];
const SQL: &[&str] = &["table", "prefix", "sweep"];
const POSTGRES_CONNECTION: &[&str] = &[
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "channel_binding",
    "connect_timeout",
    "host",
    "port",
    "user",
    "password",
    "dbname",
    "application_name",
    "options",
    "statement-cache-capacity",
];

const MYSQL_CONNECTION: &[&str] = &["ssl-mode", "ssl-ca", "ssl-cert", "ssl-key", "socket"];

/// The scheme that `text` starts with, and the settings that it has.
fn known_scheme(text: &str) -> Option<(&'static str, Vec<&'static str>)> {
    let (scheme, _) = text.split_once(':')?;
    let schemes: [(_, &[_], &[_]); 11] = [
        ("memory", &["max_size", "sweep"], &[]),
        ("file", &["max_size", "prefix", "sweep"], &[]),
        ("dynamodb", DYNAMODB, &[]),
        ("s3", &["region", "endpoint", "path_style", "sweep"], &[]),
        ("redis", &["prefix"], &[]),
        ("rediss", &["prefix"], &[]),
        ("sqlite", SQL, &[]),
        ("postgres", SQL, POSTGRES_CONNECTION),
        ("postgresql", SQL, POSTGRES_CONNECTION),
        ("mysql", SQL, MYSQL_CONNECTION),
        ("mariadb", SQL, MYSQL_CONNECTION),
    ];
    let (name, ours, theirs) =
        schemes.into_iter().find(|(name, ..)| name.eq_ignore_ascii_case(scheme))?;
    Some((name, [ours, theirs].concat()))
}

fn is_memory(text: &str) -> bool {
    known_scheme(text).is_some_and(|(scheme, _)| scheme == "memory")
}

/// Whether a URL has come as far as `://user:password`: a colon and no port, but no `@` yet.
fn ends_in_login(url: &str) -> bool {
    let Some((_, rest)) = url.split_once("://") else { return false };
    let authority = rest.split(['/', '?']).next().unwrap_or(rest);
    let has_password =
        authority.split_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err());
    has_password && !authority.starts_with('[') && !rest.contains('@')
}

/// Splits at each `+` that follows `memory:` or comes before a scheme: paths and passwords have others.
fn split(text: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    for (at, _) in text.match_indices('+') {
        let before = text[start..at].trim();
        let after = text[at + 1..].trim();
        let is_in_password = || ends_in_login(before) && after.contains('@');
        if is_memory(before) || (known_scheme(after).is_some() && !is_in_password()) {
            parts.push(before);
            start = at + 1;
        }
    }
    parts.push(text[start..].trim());
    parts
}

fn invalid(shown: &str, reason: &str) -> Error {
    Error::new(ErrorKind::InvalidLocation, format!("cannot use the location {shown:?}: {reason}"))
}

pub(super) fn tiers(text: &str) -> Result<Vec<TierSpec>, Error> {
    match split(text)[..] {
        ["none"] => Ok(Vec::new()),
        ref parts => parts.iter().map(|part| tier(part)).collect(),
    }
}

fn tier(text: &str) -> Result<TierSpec, Error> {
    let Some((scheme, known)) = known_scheme(text) else {
        return match text {
            "none" => Err(invalid(text, "none cannot be a tier")),
            _ if text.is_empty() || text.contains("://") => {
                Err(invalid(&redact::connection_string(text), FORMS))
            }
            _ if text.contains("?max_size=") || text.contains("?sweep=") => {
                Err(invalid(text, "write file: before a path that has settings"))
            }
            path => Ok(TierSpec::directory(path.into())),
        };
    };
    let rest = &text[scheme.len() + 1..];
    let rest = match rest.strip_prefix("//") {
        Some(rest) => rest,
        None if matches!(scheme, "memory" | "file" | "sqlite") => rest,
        None => {
            return Err(invalid(
                &format!("{scheme}:…"),
                &format!("it must start with {scheme}://"),
            ));
        }
    };
    let shown = redact::connection_string(text);
    let (target, query) = rest.split_once('?').unwrap_or((rest, ""));
    let settings = Settings::parse(query, &known).map_err(|reason| invalid(&shown, &reason))?;
    let backend = backend(scheme, target, query).map_err(|reason| invalid(&shown, reason))?;
    Ok(TierSpec { backend, settings, shown })
}

fn backend(scheme: &str, target: &str, query: &str) -> Result<Backend, &'static str> {
    let decoded = percent_decode_str(target).decode_utf8_lossy().into_owned();
    Ok(match scheme {
        "memory" if target.is_empty() => Backend::Memory,
        "memory" => return Err("write memory: alone, or memory:?max_size=64MB"),
        "postgres" | "postgresql" => Backend::Postgres { url: sql_url("postgres", target, query) },
        "mysql" | "mariadb" => Backend::MySql { url: sql_url("mysql", target, query) },
        _ if target.is_empty() => return Err(FORMS),
        "redis" | "rediss" => Backend::Redis { url: format!("{scheme}://{target}") },
        "file" => Backend::Directory(decoded.into()),
        "sqlite" if target == ":memory:" => return Err("use memory: for a store without a file"),
        "sqlite" => Backend::Sqlite(decoded.into()),
        _ if target.split('/').next().is_some_and(|name| name.contains([':', '@'])) => {
            return Err(
                "give the name alone; credentials go in the environment, a host in ?endpoint=",
            );
        }
        "dynamodb" => Backend::DynamoDb { table: decoded.trim_end_matches('/').to_owned() },
        _ => {
            let (bucket, folder) = decoded.split_once('/').unwrap_or((&decoded, ""));
            let slash = if folder.is_empty() || folder.ends_with('/') { "" } else { "/" };
            Backend::S3 { bucket: bucket.to_owned(), prefix: [folder, slash].concat() }
        }
    })
}

/// The URL for a database's driver, without our own settings.
fn sql_url(scheme: &str, target: &str, query: &str) -> String {
    let is_theirs = |pair: &&str| !SQL.contains(&pair.split('=').next().unwrap_or_default());
    let query: Vec<_> = query.split('&').filter(is_theirs).collect();
    format!("{scheme}://{target}?{}", query.join("&")).trim_end_matches('?').to_owned()
}
