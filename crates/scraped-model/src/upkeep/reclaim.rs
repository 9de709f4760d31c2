//! Deleting the dictionaries that no page needs. `cache::dictionaries` says why this order is safe.

use std::collections::HashSet;
use std::time::Duration;

use futures::TryStreamExt;
use scraped_store::{ErrorKind, Lease, SharedStore};

use super::entries::PAGES_PER_READ;
use super::{CacheKind, Upkeep};
use crate::Error;
use crate::engine::cache::dictionaries::{dictionary_key, digest_of, is_index_key, shared_tier};
use crate::engine::format::{DecodeError, StoredPage};

const LEASE_KEY: &str = "leases/dictionaries";
const LEASE_TERM: Duration = Duration::from_secs(60);

/// The sole right to add and delete dictionaries.
pub(super) enum DictionaryLock {
    Leased(Lease),
    /// The store cannot compare and swap.
    Unsupported,
}

impl DictionaryLock {
    /// `None` if another process has it.
    pub(super) async fn try_acquire(store: &SharedStore) -> Result<Option<Self>, Error> {
        match Lease::try_acquire(shared_tier(store), LEASE_KEY, LEASE_TERM).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Some(Self::Unsupported)),
            lease => Ok(lease?.map(Self::Leased)),
        }
    }

    /// Fails if another process may have taken it, as after a laptop's sleep.
    pub(super) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Leased(lease) if lease.is_lost() => {
                let problem = "the lease on the page cache's dictionaries expired; run this again";
                Err(Error::new(crate::ErrorKind::Store, problem))
            }
            _ => Ok(()),
        }
    }

    pub(super) async fn release(self) {
        if let Self::Leased(lease) = self {
            // A lease that cannot be released expires by itself.
            let _ = lease.release().await;
        }
    }
}

impl Upkeep {
    /// Returns how many were deleted. While a compaction runs, it is left to that.
    pub(super) async fn reclaim_dictionaries(&self) -> Result<u64, Error> {
        let Some(store) = self.store(CacheKind::Dictionaries) else { return Ok(0) };
        if CacheKind::Dictionaries.keys(store).try_next().await?.is_none() {
            return Ok(0);
        }
        let Some(lock) = DictionaryLock::try_acquire(store).await? else { return Ok(0) };
        let reclaimed = self.reclaim(store, &lock).await;
        lock.release().await;
        reclaimed
    }

    pub(super) async fn reclaim(
        &self,
        store: &SharedStore,
        lock: &DictionaryLock,
    ) -> Result<u64, Error> {
        let dictionaries = &self.pipeline.cache.dictionaries;
        let keys: Vec<_> = CacheKind::Dictionaries.keys(store).try_collect().await?;
        let mut unused: HashSet<_> = keys.iter().filter_map(|key| digest_of(key)).collect();
        remove_used(store, &mut unused).await?;
        lock.check()?;
        let stored: HashSet<_> = keys.iter().filter_map(|key| digest_of(key)).collect();
        for key in keys.iter().filter(|key| is_index_key(key)) {
            let mut index = dictionaries.read_index(store, key).await?;
            let before = index.len();
            index.retain(|entry| {
                stored.contains(&*entry.digest) && !unused.contains(&*entry.digest)
            });
            if index.len() < before || index.is_empty() {
                dictionaries.write_index(store, key, index).await?;
            }
        }
        remove_used(store, &mut unused).await?;
        lock.check()?;
        store
            .delete_many(&unused.iter().map(|digest| dictionary_key(digest)).collect::<Vec<_>>())
            .await?;
        Ok(unused.len() as u64)
    }
}

async fn remove_used(store: &SharedStore, digests: &mut HashSet<&str>) -> Result<(), Error> {
    let store = shared_tier(store);
    for kind in CacheKind::OF_PAGES {
        let mut chunks = kind.keys(&store).try_chunks(PAGES_PER_READ);
        while !digests.is_empty()
            && let Some(keys) = chunks.try_next().await.map_err(|failed| failed.1)?
        {
            for entry in store.get_many(&keys).await?.into_iter().flatten() {
                match StoredPage::decode(entry).map(|page| page.header.dictionary) {
                    Ok(Some(digest)) => _ = digests.remove(&*digest),
                    // It may need any of them.
                    Err(DecodeError::NewerFormat(_)) => digests.clear(),
                    Ok(None) | Err(DecodeError::Damaged(_)) => {}
                }
            }
        }
    }
    Ok(())
}
