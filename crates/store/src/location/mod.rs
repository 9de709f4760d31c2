mod open;
mod parse;
mod settings;

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::Error;
pub use open::OpenOptions;
use settings::Settings;

/// Where a store is, as text that fits a flag or an environment variable.
///
/// | Location | Store |
/// | --- | --- |
/// | `cache`, `file:cache?max_size=2GB` | a directory |
/// | `memory:`, `memory:?max_size=64MB` | this process |
/// | `none` | keeps nothing |
/// | `dynamodb://table?region=eu-west-1` | DynamoDB |
/// | `s3://bucket/prefix` | S3 |
/// | `redis://host`, `rediss://host` | Redis |
/// | `sqlite://cache.db`, `postgres://user@host/database`, `mysql://user@host/database` | SQL |
/// | `memory:+cache+dynamodb://table` | tiers, fastest first |
///
/// `Display` and `Debug` leave out passwords.
///
/// ```
/// use scraped_store::{Error, Location, OpenOptions, SharedStore};
///
/// async fn open() -> Result<SharedStore, Error> {
///     let location: Location = "memory:?max_size=64MB+cache".parse()?;
///     location.open(&OpenOptions::default()).await
/// }
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Location {
    /// Top first. `none` has no tier.
    tiers: Vec<TierSpec>,
}

#[derive(Clone, PartialEq, Eq)]
struct TierSpec {
    backend: Backend,
    settings: Settings,
    /// As it was written, less its passwords.
    shown: String,
}

#[derive(Clone, PartialEq, Eq)]
enum Backend {
    Memory,
    Directory(PathBuf),
    DynamoDb { table: String },
    S3 { bucket: String, prefix: String },
    Redis { url: String },
    Sqlite(PathBuf),
    Postgres { url: String },
    MySql { url: String },
}

impl Location {
    /// The directory of this store, or of its first tier that is one.
    pub fn local_dir(&self) -> Option<&Path> {
        self.tiers.iter().find_map(|tier| match &tier.backend {
            Backend::Directory(path) => Some(path.as_path()),
            _ => None,
        })
    }

    /// The location without the prefix of its bottom tier, and that prefix.
    pub fn split_prefix(mut self) -> (Self, Option<String>) {
        let prefix = self.tiers.last_mut().and_then(|tier| match &mut tier.backend {
            Backend::S3 { prefix, .. } => Some(std::mem::take(prefix)),
            _ => tier.settings.take("prefix"),
        });
        (self, prefix.filter(|prefix| !prefix.is_empty()))
    }

    /// Whether this is `none`, the store that keeps nothing.
    pub fn is_none(&self) -> bool {
        self.tiers.is_empty()
    }

    /// Whether every tier is `memory:`, with any settings, so that nothing outlives the process.
    /// It is false for `none`.
    pub fn is_in_memory(&self) -> bool {
        !self.is_none() && self.tiers.iter().all(|tier| tier.backend == Backend::Memory)
    }
}

impl TierSpec {
    fn directory(path: PathBuf) -> Self {
        let shown = path.display().to_string();
        Self { backend: Backend::Directory(path), settings: Settings::default(), shown }
    }
}

impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        parse::tiers(text).map(|tiers| Self { tiers })
    }
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        Self { tiers: vec![TierSpec::directory(path)] }
    }
}

impl From<&Path> for Location {
    fn from(path: &Path) -> Self {
        path.to_owned().into()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tiers: Vec<&str> = self.tiers.iter().map(|tier| &*tier.shown).collect();
        if tiers.is_empty() { f.pad("none") } else { f.pad(&tiers.join("+")) }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Location").field(&self.to_string()).finish()
    }
}
