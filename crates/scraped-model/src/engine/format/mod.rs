//! The bytes of stored records and pages.

pub(crate) mod dictionary;
mod entry;
mod origin;
mod page;
pub(crate) mod record;

use serde::Deserialize;
use serde::de::DeserializeOwned;

pub(crate) use self::dictionary::Dictionary;
pub(crate) use self::entry::{Hit, RecordEntry};
pub(crate) use self::origin::Origin;
pub(crate) use self::page::{PageHeader, PageLimits, StoredPage};
use crate::{Error, ErrorKind};

/// Why stored bytes cannot be decoded.
#[derive(Debug)]
pub(crate) enum DecodeError {
    Damaged(String),
    NewerFormat(u64),
}

impl<E: std::error::Error> From<E> for DecodeError {
    fn from(cause: E) -> Self {
        Self::Damaged(cause.to_string())
    }
}

impl DecodeError {
    pub(crate) fn for_key(&self, key: &str) -> Error {
        let problem = match self {
            Self::Damaged(cause) => format!("the cache entry {key} is damaged ({cause})"),
            Self::NewerFormat(format) => format!(
                "the cache entry {key} is in format {format}, which a newer version of scraped \
                 wrote; upgrade, or refresh the item to replace it"
            ),
        };
        Error::new(ErrorKind::Store, problem)
    }

    /// A damaged entry is a miss. A newer one is an error, so that it is not overwritten.
    pub(crate) fn into_miss<T>(self, key: &str) -> Result<Option<T>, Error> {
        if let Self::NewerFormat(_) = self {
            return Err(self.for_key(key));
        }
        tracing::warn!("{}; it is treated as a cache miss", self.for_key(key));
        Ok(None)
    }
}

/// Reads a JSON object whose `format` is at most `newest`. A newer one may have any other shape.
pub(crate) fn decode_json<T: DeserializeOwned>(
    bytes: &[u8],
    newest: u64,
) -> Result<T, DecodeError> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u64,
    }
    match serde_json::from_slice(bytes)? {
        Versioned { format } if format > newest => Err(DecodeError::NewerFormat(format)),
        _ => Ok(serde_json::from_slice(bytes)?),
    }
}
