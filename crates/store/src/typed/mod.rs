mod codec;
mod fingerprint;
mod memoized;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use scraped_util::SingleFlight;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Entry, Error, ErrorKind, SharedStore};
pub use codec::{Codec, CodecError, Json};
pub use memoized::Memoized;

/// Serde values in any store, and functions whose results are kept there.
///
/// ```
/// use std::sync::Arc;
/// use std::time::Duration;
/// use scraped_store::{MemoryStore, TypedCache};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let cache = TypedCache::new(Arc::new(MemoryStore::new()));
/// cache.save("primes", &[2, 3, 5], Duration::from_secs(60)).await?;
/// assert_eq!(cache.load::<Vec<u8>>("primes").await?.unwrap().value, [2, 3, 5]);
///
/// let parse = cache.memoize("parse", |text: String| async move { text.parse::<u32>() });
/// assert_eq!(parse.call("12".to_owned()).await?.tier, None);
/// assert_eq!(parse.call("12".to_owned()).await?.tier, Some("memory"));
/// # Ok(())
/// # }
/// ```
pub struct TypedCache<C = Json> {
    store: SharedStore,
    codec: Arc<C>,
    flights: Arc<SingleFlight>,
}

/// A value, and where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cached<T> {
    /// What was loaded or computed.
    pub value: T,
    /// The [name](crate::Store::name) of the backend that had it; `None` if it was just computed.
    pub tier: Option<&'static str>,
    /// Why a value that was just computed could not be saved.
    pub save_error: Option<Error>,
}

impl TypedCache {
    /// A cache that keeps its values in `store` as JSON.
    pub fn new(store: SharedStore) -> Self {
        Self::with_codec(store, Json)
    }
}

impl<C: Codec> TypedCache<C> {
    /// A cache that keeps its values in `store` as `codec` writes them.
    pub fn with_codec(store: SharedStore, codec: C) -> Self {
        Self { store, codec: Arc::new(codec), flights: Arc::default() }
    }

    /// The value under `key`. One that is not a `T` is [`ErrorKind::Damaged`].
    ///
    /// # Errors
    ///
    /// Fails if the store does, or the value cannot be decoded.
    pub async fn load<T: DeserializeOwned>(&self, key: &str) -> Result<Option<Cached<T>>, Error> {
        self.store.get(key).await?.map(|entry| self.decode(key, &entry)).transpose()
    }

    /// Keeps `value` under `key` for `lifetime`, or until it is deleted if that is `None`.
    ///
    /// # Errors
    ///
    /// Fails if the value cannot be encoded, or the store fails.
    pub async fn save<T: Serialize + ?Sized>(
        &self,
        key: &str,
        value: &T,
        lifetime: impl Into<Option<Duration>>,
    ) -> Result<(), Error> {
        self.store.put(key, self.encode(key, value)?.keep_for(lifetime)).await
    }

    /// Removes the value under `key`, if there is one.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    pub async fn delete(&self, key: &str) -> Result<(), Error> {
        self.store.delete(key).await
    }

    /// Wraps `function` so that its results are kept under `name`, by its argument.
    ///
    /// The function, async or not, takes one argument (a tuple for several) and returns a
    /// `Result`. Give it a new name when its meaning changes.
    pub fn memoize<F>(&self, name: &str, function: F) -> Memoized<F, C> {
        Memoized::new(self.clone(), name, function)
    }

    /// Removes every result of the function memoized under `name`, and says how many there were.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    pub async fn clear(&self, name: &str) -> Result<u64, Error> {
        let prefix = memoized::key_prefix(name);
        let mut cursor = None;
        let mut removed = 0;
        loop {
            let page = self.store.list(&prefix, cursor.as_deref()).await?;
            self.store.delete_many(&page.keys).await?;
            removed += page.keys.len() as u64;
            cursor = page.next;
            if cursor.is_none() {
                return Ok(removed);
            }
        }
    }

    fn encode<T: Serialize + ?Sized>(&self, key: &str, value: &T) -> Result<Entry, Error> {
        let bytes = self.codec.encode(value).map_err(|why| {
            Error::new(ErrorKind::Other, format!("cannot encode the value of {key:?}: {why}"))
        })?;
        Ok(Entry::new(bytes).with_content_type(self.codec.content_type()))
    }

    fn decode<T: DeserializeOwned>(&self, key: &str, entry: &Entry) -> Result<Cached<T>, Error> {
        let value = self.codec.decode(&entry.value).map_err(|why| {
            Error::damaged(key, format!("it is not a valid {} ({why})", std::any::type_name::<T>()))
        })?;
        Ok(Cached { value, tier: entry.tier.or(Some(self.store.name())), save_error: None })
    }
}

impl<C> Clone for TypedCache<C> {
    fn clone(&self) -> Self {
        Self { store: self.store.clone(), codec: self.codec.clone(), flights: self.flights.clone() }
    }
}

impl<C> fmt::Debug for TypedCache<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedCache").field(&self.store).finish()
    }
}
