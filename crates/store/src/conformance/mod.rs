//! The tests that every [`Store`](crate::Store) must pass, a backend of your own included.
//!
//! ```
//! use std::sync::Arc;
//! use scraped_store::MemoryStore;
//! use scraped_store::conformance::Suite;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() {
//! Suite::new(Arc::new(MemoryStore::new())).run().await;
//! # }
//! ```

mod entries;
mod expiry;
mod keys;
mod swaps;

use bytes::Bytes;
use futures::TryStreamExt;

use crate::{Entry, Error, SharedStore};

type Checked = Result<(), Error>;

/// Checks one store, which must be empty, and which it leaves empty.
#[derive(Debug)]
#[must_use]
pub struct Suite {
    store: SharedStore,
    can_swap: bool,
    max_key_bytes: usize,
}

impl Suite {
    /// The whole suite.
    pub fn new(store: SharedStore) -> Self {
        Self { store, can_swap: true, max_key_bytes: 512 }
    }

    /// Expects `compare_and_swap` to say that it is unsupported.
    pub fn without_compare_and_swap(self) -> Self {
        Self { can_swap: false, ..self }
    }

    /// Expects keys of only this length to work, as behind a prefix.
    pub fn max_key_bytes(self, bytes: usize) -> Self {
        Self { max_key_bytes: bytes, ..self }
    }

    /// Runs every check, which takes a few seconds.
    ///
    /// # Panics
    ///
    /// At the first check that the store fails.
    pub async fn run(self) {
        let found = self.listed("").await.expect("the store can be listed");
        assert!(found.is_empty(), "the suite deletes every key, so it needs an empty store");
        macro_rules! run {
            ($($check:ident),+) => {$(
                if let Err(error) = Box::pin(self.$check()).await.and(self.clear().await) {
                    panic!("{:?} fails {}: {error}", self.store, stringify!($check));
                }
            )+};
        }
        run!(values_come_back_whole, a_put_replaces_everything, deleting_is_idempotent);
        run!(
            batches_keep_order_and_duplicates,
            large_batches_lose_nothing,
            readers_see_whole_values
        );
        run!(any_text_is_a_key, bad_keys_are_refused, prefixes_are_literal);
        run!(expired_entries_are_absent, entries_expire_in_time, a_sweep_spares_the_living);
        if self.can_swap {
            run!(swaps_compare_first, expired_entries_swap_as_absent, swaps_are_atomic);
        } else {
            run!(swaps_are_refused);
        }
    }

    async fn listed(&self, prefix: &str) -> Result<Vec<String>, Error> {
        let mut keys: Vec<String> = crate::keys(self.store.clone(), prefix).try_collect().await?;
        keys.sort();
        Ok(keys)
    }

    async fn value(&self, key: &str) -> Result<Option<Bytes>, Error> {
        Ok(self.store.get(key).await?.map(|entry| entry.value))
    }

    async fn clear(&self) -> Checked {
        self.store.delete_many(&self.listed("").await?).await?;
        assert_eq!(self.listed("").await?, [""; 0], "deleted keys are still listed");
        Ok(())
    }
}

fn owned(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|key| key.to_string()).collect()
}

/// An entry for each key, whose value is the key.
fn self_named(keys: &[String]) -> Vec<(String, Entry)> {
    keys.iter().map(|key| (key.clone(), Entry::new(key.clone()))).collect()
}

/// Bytes that do not compress.
fn noise(seed: u64, length: usize) -> Bytes {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes.into()
}
