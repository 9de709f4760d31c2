//! Compare-and-swap, by S3's conditional writes.

use std::time::Duration;

use super::{Condition, S3Store};
use crate::{Entry, Error, ErrorKind, Store, token};

/// How often a swap starts over because others keep writing the object.
const MAX_RESTARTS: u32 = 8;
/// An ETag that no object has.
const WRONG_E_TAG: &str = "\"00000000000000000000000000000000\"";

impl S3Store {
    pub(super) async fn swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.settings.limit.check_swap(key, new.as_ref())?;
        self.check_can_swap().await?;
        for _ in 0..MAX_RESTARTS {
            let (entry, e_tag) = self.read(key).await?;
            if entry.as_ref().map(|entry| &*entry.value) != expected {
                return Ok(false);
            }
            let swapped = match new.clone() {
                Some(new) => {
                    self.write(key, new, e_tag.map_or(Condition::Absent, Condition::ETag)).await?
                }
                None => entry.is_none() || self.remove(key, e_tag).await?,
            };
            if swapped {
                return Ok(true);
            }
        }
        let message = format!("{key:?} in {} keeps changing", self.bucket().await?.title);
        Err(Error::new(ErrorKind::Unavailable, message))
    }

    /// A server that ignores the conditions would give every caller the same lease.
    async fn check_can_swap(&self) -> Result<(), Error> {
        let bucket = self.bucket().await?;
        let probe = async || {
            let problem = match self.honours_conditions().await {
                Ok(true) => return Ok(Ok(())),
                Ok(false) => "its server ignores conditional writes or deletes".to_owned(),
                // A role without the right to delete, or a server that refuses the conditions.
                Err(error) if matches!(error.kind(), ErrorKind::Denied | ErrorKind::Other) => {
                    error.to_string()
                }
                Err(error) if error.kind() == ErrorKind::Unsupported => error.to_string(),
                Err(error) => return Err(error),
            };
            let message = format!("{} cannot compare and swap: {problem}", bucket.title);
            tracing::warn!("no leases are taken, as {message}");
            Ok(Err(Error::new(ErrorKind::Unsupported, message)))
        };
        bucket.can_swap.get_or_try_init(probe).await?.clone()
    }

    async fn honours_conditions(&self) -> Result<bool, Error> {
        let key = format!("leases/probe-{}.bin", token::unique());
        let entry = || Entry::new("").keep_for(Duration::ZERO);
        // First, so that a role that may not delete leaves nothing behind.
        self.delete(&key).await?;
        self.put(&key, entry()).await?;
        let is_ignored = async {
            Ok::<_, Error>(
                self.write(&key, entry(), Condition::Absent).await?
                    || self.write(&key, entry(), Condition::ETag(WRONG_E_TAG.into())).await?
                    || self.remove(&key, Some(WRONG_E_TAG.into())).await?,
            )
        };
        let is_ignored = is_ignored.await;
        self.delete(&key).await?;
        Ok(!is_ignored?)
    }
}
