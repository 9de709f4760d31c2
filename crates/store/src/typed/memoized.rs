use std::fmt;
use std::pin::pin;
use std::sync::LazyLock;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::runtime::{Builder, Runtime};

use super::fingerprint::fingerprint;
use super::{Cached, Codec, Json, TypedCache};
use crate::{Entry, Error, ErrorKind};

/// Drives the stores of blocking callers. There is one, as connections outlive any one call.
static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread().worker_threads(1).thread_name("scraped-store").enable_all().build()
});

/// A function whose results are kept in a store; see [`TypedCache::memoize`].
///
/// Concurrent calls with one argument share one computation, within a cache and its clones. An
/// `Err` is not kept. A store that fails does not fail the call: the value is computed, and the
/// failure is a warning and [`Cached::save_error`].
#[derive(Clone)]
pub struct Memoized<F, C = Json> {
    cache: TypedCache<C>,
    name: String,
    lifetime: Option<Duration>,
    function: F,
}

/// No name's prefix starts another's, so that clearing `a` spares `a/b`.
pub(super) fn key_prefix(name: &str) -> String {
    format!("memo/{}/", name.replace('%', "%25").replace('/', "%2F"))
}

impl<F, C: Codec> Memoized<F, C> {
    pub(super) fn new(cache: TypedCache<C>, name: &str, function: F) -> Self {
        Self { cache, name: name.to_owned(), lifetime: None, function }
    }

    /// Keeps each result for this long. By default it is kept until it is cleared.
    #[must_use]
    pub fn keep_for(self, lifetime: impl Into<Option<Duration>>) -> Self {
        Self { lifetime: lifetime.into(), ..self }
    }

    /// The result of an async function for `argument`.
    ///
    /// # Errors
    ///
    /// Returns the function's own error, which is not cached.
    pub async fn call<A, T, E, R>(&self, argument: A) -> Result<Cached<T>, E>
    where
        F: Fn(A) -> R,
        R: Future<Output = Result<T, E>>,
        A: Serialize,
        T: Serialize + DeserializeOwned,
    {
        self.resolve(self.key(&argument), || (self.function)(argument)).await
    }

    /// The result of a plain function for `argument`, with or without a Tokio runtime.
    ///
    /// It blocks the thread, so async code calls it in `spawn_blocking`.
    ///
    /// # Errors
    ///
    /// Returns the function's own error, which is not cached.
    pub fn call_blocking<A, T, E>(&self, argument: A) -> Result<Cached<T>, E>
    where
        F: Fn(A) -> Result<T, E>,
        A: Serialize,
        T: Serialize + DeserializeOwned,
    {
        let key = runtime().and_then(|_| self.key(&argument));
        block_on(self.resolve(key, || std::future::ready((self.function)(argument))))
    }

    /// Removes the result for `argument`, which must be of the type that the function takes.
    ///
    /// # Errors
    ///
    /// Fails if the argument cannot be made a key, or the store fails.
    pub async fn forget(&self, argument: &impl Serialize) -> Result<(), Error> {
        self.cache.delete(&self.key(argument)?).await
    }

    /// Removes every result, and says how many there were.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    pub async fn clear(&self) -> Result<u64, Error> {
        self.cache.clear(&self.name).await
    }

    /// [`clear`](Self::clear) for code that is not async.
    ///
    /// # Errors
    ///
    /// Fails if the store does.
    pub fn clear_blocking(&self) -> Result<u64, Error> {
        runtime().and_then(|_| block_on(self.clear()))
    }

    fn key(&self, argument: &impl Serialize) -> Result<String, Error> {
        let fingerprint = fingerprint(argument).map_err(|why| {
            let message = format!("cannot make a key of the argument of {:?}: {why}", self.name);
            Error::new(ErrorKind::InvalidKey, message)
        })?;
        Ok(key_prefix(&self.name) + &fingerprint)
    }

    async fn resolve<T, E, R>(
        &self,
        key: Result<String, Error>,
        compute: impl FnOnce() -> R,
    ) -> Result<Cached<T>, E>
    where
        R: Future<Output = Result<T, E>>,
        T: Serialize + DeserializeOwned,
    {
        let key = match key {
            Ok(key) => key,
            Err(error) => return Ok(self.computed(compute().await?, Err(error))),
        };
        let mut computation = pin!(async { compute().await });
        loop {
            // `T` need not be `Clone`, so callers share the encoded entry and each decodes it.
            let mut own = None;
            let work = async {
                let (result, entry) = self.load_or_compute(&key, computation.as_mut()).await?;
                own = Some(result);
                Ok(entry)
            };
            let shared = self.cache.flights.try_run(key.clone(), work).await?;
            if let Some(result) = own.or_else(|| self.decode(&key, &shared?)) {
                return Ok(result);
            }
        }
    }

    /// The result, and its entry unless it cannot be encoded.
    async fn load_or_compute<T: Serialize + DeserializeOwned, E>(
        &self,
        key: &str,
        computation: impl Future<Output = Result<T, E>>,
    ) -> Result<(Cached<T>, Option<Cached<Entry>>), E> {
        if let Some(entry) = self.stored(key).await
            && let Some(result) = self.decode(key, &entry)
        {
            return Ok((result, Some(entry)));
        }
        let value = computation.await?;
        let entry = self.cache.encode(key, &value).map(|entry| entry.keep_for(self.lifetime));
        let saved = match entry.clone() {
            Ok(entry) => self.cache.store.put(key, entry).await,
            Err(error) => Err(error),
        };
        let entry =
            entry.ok().map(|value| Cached { value, tier: None, save_error: saved.clone().err() });
        Ok((self.computed(value, saved), entry))
    }

    fn decode<T: DeserializeOwned>(&self, key: &str, entry: &Cached<Entry>) -> Option<Cached<T>> {
        let decoded = self.cache.decode(key, &entry.value);
        let Cached { value, .. } = decoded.inspect_err(|error| tracing::warn!("{error}")).ok()?;
        Some(Cached { value, tier: entry.tier, save_error: entry.save_error.clone() })
    }

    async fn stored(&self, key: &str) -> Option<Cached<Entry>> {
        let found = self.cache.store.get(key).await;
        let entry = match found {
            Ok(entry) => entry?,
            Err(error) => {
                tracing::warn!("{error}");
                return None;
            }
        };
        let tier = entry.tier.or(Some(self.cache.store.name()));
        Some(Cached { value: entry, tier, save_error: None })
    }

    fn computed<T>(&self, value: T, saved: Result<(), Error>) -> Cached<T> {
        if let Err(error) = &saved {
            tracing::warn!("a result of {:?} was not saved: {error}", self.name);
        }
        Cached { value, tier: None, save_error: saved.err() }
    }
}

fn runtime() -> Result<&'static Runtime, Error> {
    RUNTIME.as_ref().map_err(|why| {
        Error::new(ErrorKind::Unavailable, format!("cannot start a thread for the store: {why}"))
    })
}

/// Tokio's own `block_on` panics when nested, as it is when a memoized function calls another.
fn block_on<F: Future>(work: F) -> F::Output {
    let _context = runtime().map(Runtime::enter);
    pollster::block_on(tokio::task::unconstrained(work))
}

impl<F, C> fmt::Debug for Memoized<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Memoized");
        fields.field("name", &self.name).field("lifetime", &self.lifetime).finish_non_exhaustive()
    }
}
