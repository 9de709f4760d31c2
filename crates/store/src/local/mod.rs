mod directory;
mod label;
mod name;
mod scan;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use async_trait::async_trait;

use crate::breaker::without_timeout;
use crate::error::miss_if_unreadable;
use crate::limits::{ValueLimit, check_key, check_keys};
use crate::store::{blocking, is_run_state};
use crate::{Entry, Error, ErrorKind, Listing, Store};
use directory::Directory;
use scan::SizeCap;

/// A directory of plain files, one an entry, which several processes can share.
///
/// A file holds exactly the value. The key `book_1` is the file `book_1.json`, a key with an
/// extension such as `covers/1.jpg` is the file of that name, and files put there by hand are
/// entries too. A write is staged and then renamed, so nobody reads half of one. Links inside the
/// directory are not followed.
#[derive(Clone)]
pub struct LocalStore {
    directory: Arc<Directory>,
    cap: Option<Arc<SizeCap>>,
}

// Its lock does not poison, but no panic can leave what it guards half changed.
impl std::panic::UnwindSafe for LocalStore {}
impl std::panic::RefUnwindSafe for LocalStore {}

impl LocalStore {
    /// The store in `dir`, which the first write creates.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        let root = Some(dir.into()).filter(|dir| !dir.as_os_str().is_empty());
        let root = root.unwrap_or_else(|| ".".into());
        Self { directory: Arc::new(Directory { root, limit: ValueLimit::default() }), cap: None }
    }

    /// Keeps the values within `bytes` in all, by deleting the oldest.
    ///
    /// Files that no store wrote, and the state of jobs and change feeds, are neither counted nor
    /// deleted.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.cap = Some(Arc::new(SizeCap::new(bytes)));
        self
    }

    /// Sets the size of the largest value. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(mut self, bytes: usize) -> Self {
        Arc::make_mut(&mut self.directory).limit = ValueLimit(bytes);
        self
    }

    async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Self) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let store = self.clone();
        let running = blocking(move || job(&store));
        // Making room means reading the whole directory.
        if self.cap.is_some() { without_timeout(running).await } else { running.await }
    }

    fn reserve_space(&self, key: &str, entry: &Entry) -> Result<(), Error> {
        let Some(cap) = &self.cap else { return Ok(()) };
        if is_run_state(key) {
            return Ok(());
        }
        if entry.value.len() as u64 > cap.bytes() {
            let message = format!(
                "the value of {key:?} does not fit in a directory of {} bytes; raise max_size",
                cap.bytes()
            );
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        cap.reserve(&self.directory, entry.value.len() as u64)
    }
}

impl fmt::Debug for LocalStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LocalStore").field(&self.directory.root).finish()
    }
}

#[async_trait]
impl Store for LocalStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        check_key(key)?;
        let key = key.to_owned();
        self.run(move |store| store.directory.read(&key)).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.put_many(vec![(key.to_owned(), entry)]).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.delete_many(&[key.to_owned()]).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let prefix = prefix.to_owned();
        let cursor = cursor.map(str::to_owned);
        self.run(move |store| store.directory.list(&prefix, cursor.as_deref())).await
    }

    fn name(&self) -> &'static str {
        directory::NAME
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        check_key(key)?;
        let key = key.to_owned();
        self.run(move |store| store.directory.contains(&key)).await
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        check_keys(keys)?;
        let keys = keys.to_vec();
        self.run(move |store| {
            keys.iter().map(|key| miss_if_unreadable(store.directory.read(key))).collect()
        })
        .await
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        self.directory.limit.check_puts(&entries)?;
        self.run(move |store| {
            entries.iter().try_for_each(|(key, entry)| {
                store.reserve_space(key, entry)?;
                store.directory.write(key, entry)
            })
        })
        .await
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        check_keys(keys)?;
        let keys = keys.to_vec();
        self.run(move |store| keys.iter().try_for_each(|key| store.directory.delete(key))).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.directory.limit.check_swap(key, new.as_ref())?;
        let key = key.to_owned();
        let expected = expected.map(<[u8]>::to_vec);
        self.run(move |store| {
            if let Some(entry) = &new {
                store.reserve_space(&key, entry)?;
            }
            store.directory.swap(&key, expected.as_deref(), new.as_ref())
        })
        .await
    }

    async fn sweep(&self) -> Result<u64, Error> {
        self.run(|store| store.directory.sweep()).await
    }

    fn evictions(&self) -> u64 {
        self.cap.as_ref().map_or(0, |cap| cap.evictions.load(Relaxed))
    }
}
