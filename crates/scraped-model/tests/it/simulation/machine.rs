//! The process of one attempt, which a fault may hit at any call to its store.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use scraped_store::{Entry, Error, ErrorKind, Listing, SharedStore, Store};
use tokio::sync::Notify;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fault {
    None,
    /// The process dies before the call, and this many hundredths of what it wrote since the last
    /// call have reached the output.
    Kill {
        written: u64,
    },
    Interrupt,
    /// No write to the store succeeds from then on.
    FullDisk,
}

#[derive(Debug)]
pub(super) struct Machine {
    store: SharedStore,
    output: PathBuf,
    fault: Fault,
    state: Mutex<State>,
    pub(super) killed: Notify,
    pub(super) interrupted: Notify,
}

#[derive(Debug, Default)]
struct State {
    calls: u32,
    calls_before_fault: u32,
    output_length: u64,
    /// The files as they were when the process died.
    remains: Option<Vec<(PathBuf, Vec<u8>)>>,
}

impl Machine {
    pub(super) fn new(store: SharedStore, output: &Path, fault: Fault, after: u32) -> Arc<Self> {
        let output_length = length_of(output);
        Arc::new(Self {
            store,
            output: output.to_owned(),
            fault,
            state: Mutex::new(State {
                calls_before_fault: after,
                output_length,
                ..State::default()
            }),
            killed: Notify::new(),
            interrupted: Notify::new(),
        })
    }

    pub(super) fn calls(&self) -> u32 {
        self.state.lock().unwrap().calls
    }

    /// Undoes what destructors wrote after the kill, and frees the dead process's leases.
    pub(super) async fn clean_up(&self) {
        let remains = self.state.lock().unwrap().remains.take();
        if let Some(remains) = remains {
            self.files().iter().for_each(|path| fs::remove_file(path).unwrap());
            remains.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        }
        let mut keys = self.store.list("", None).await.unwrap().keys;
        keys.retain(|key| key.ends_with("-lease.bin"));
        self.store.delete_many(&keys).await.unwrap();
    }

    fn files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.output.parent().unwrap()).unwrap();
        entries.map(|entry| entry.unwrap().path()).collect()
    }

    /// Counts a call, and says which fault has struck by now.
    fn strike(&self) -> Fault {
        let mut state = self.state.lock().unwrap();
        state.calls += 1;
        let earlier_length = std::mem::replace(&mut state.output_length, length_of(&self.output));
        if state.calls <= state.calls_before_fault {
            return Fault::None;
        }
        if let (Fault::Kill { written }, None) = (self.fault, &state.remains) {
            let unwritten =
                state.output_length.saturating_sub(earlier_length) * (100 - written) / 100;
            let read = |path: PathBuf| {
                let mut bytes = fs::read(&path).unwrap();
                if path == self.output {
                    bytes.truncate(bytes.len() - unwritten as usize);
                }
                (path, bytes)
            };
            state.remains = Some(self.files().into_iter().map(read).collect());
        }
        self.fault
    }

    async fn call(&self, is_write: bool) -> Result<(), Error> {
        match self.strike() {
            Fault::Kill { .. } => {
                self.killed.notify_one();
                std::future::pending().await
            }
            Fault::Interrupt => self.interrupted.notify_one(),
            Fault::FullDisk if is_write => {
                return Err(Error::new(ErrorKind::Other, "no space left"));
            }
            Fault::FullDisk | Fault::None => {}
        }
        Ok(())
    }
}

fn length_of(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

/// Batches go through the single calls, so a fault can strike in the middle of one.
#[async_trait::async_trait]
impl Store for Machine {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        self.call(false).await?;
        self.store.get(key).await
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.call(true).await?;
        self.store.put(key, entry).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.call(false).await?;
        self.store.delete(key).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        self.call(false).await?;
        self.store.list(prefix, cursor).await
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.call(new.is_some()).await?;
        self.store.compare_and_swap(key, expected, new).await
    }
}
