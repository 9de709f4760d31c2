use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use crate::limits::ValueLimit;
use crate::{Error, ErrorKind, LocalStore, MemoryStore, NoStore, SharedStore};

/// Where a store is: a path, `memory:` or `none`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location(Place);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Place {
    None,
    Memory,
    Directory(PathBuf),
}

/// Settings for [`Location::open`].
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    aws_region: Option<String>,
    limit: ValueLimit,
}

impl OpenOptions {
    /// Sets the region of AWS locations that name none.
    #[must_use]
    pub fn aws_region(mut self, region: impl Into<String>) -> Self {
        self.aws_region = Some(region.into());
        self
    }

    /// Sets the size of the largest value, decompressed. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(mut self, bytes: usize) -> Self {
        self.limit = ValueLimit(bytes);
        self
    }
}

impl Location {
    /// The directory of this store.
    pub fn local_dir(&self) -> Option<&Path> {
        if let Place::Directory(path) = &self.0 { Some(path) } else { None }
    }

    /// Whether this is `none`, the store that keeps nothing.
    pub fn is_none(&self) -> bool {
        self.0 == Place::None
    }

    /// Whether the location puts a prefix of its own before every key.
    pub fn has_prefix(&self) -> bool {
        false
    }

    /// The store at this location.
    pub async fn open(&self, options: &OpenOptions) -> Result<SharedStore, Error> {
        Ok(match &self.0 {
            Place::None => Arc::new(NoStore),
            Place::Memory => Arc::new(MemoryStore::new().max_value_bytes(options.limit.0)),
            Place::Directory(path) => {
                Arc::new(LocalStore::new(path).max_value_bytes(options.limit.0))
            }
        })
    }
}

impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "none" => Ok(Self(Place::None)),
            "memory:" => Ok(Self(Place::Memory)),
            _ if text.is_empty() || text.contains("://") => {
                Err(Error::new(ErrorKind::InvalidLocation, "a location is a path, memory: or none"))
            }
            path => Ok(Path::new(path).into()),
        }
    }
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        Self(Place::Directory(path))
    }
}

impl From<&Path> for Location {
    fn from(path: &Path) -> Self {
        path.to_owned().into()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::None => f.write_str("none"),
            Place::Memory => f.write_str("memory:"),
            Place::Directory(path) => path.display().fmt(f),
        }
    }
}
