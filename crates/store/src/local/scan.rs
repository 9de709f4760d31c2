//! The blocking operations on a whole directory: listing, sweeping and keeping it within a size.

use std::fs::{self, DirEntry};
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;

use super::directory::{Directory, EntryFile, STAGED_PREFIX, failure};
use super::{label, name};
use crate::store::is_run_state;
use crate::{Error, Listing};

/// A staged file this old has no writer any more.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

impl Directory {
    /// Shows `visit` the relative path of each file that may have a key under `prefix`.
    fn walk(&self, prefix: &str, mut visit: impl FnMut(&str, &DirEntry)) -> Result<(), Error> {
        let mut folders = vec![String::new()];
        while let Some(folder) = folders.pop() {
            let path = self.root.join(&folder);
            let children = match fs::read_dir(&path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                other => other.map_err(|error| failure("list", &path, error))?,
            };
            for child in children {
                let child = child.map_err(|error| failure("list", &path, error))?;
                let (Ok(name), Ok(kind)) = (child.file_name().into_string(), child.file_type())
                else {
                    continue;
                };
                let relative = [folder.as_str(), &name].concat();
                if kind.is_file() {
                    visit(&relative, &child);
                } else if kind.is_dir() && !name.starts_with('.') && name != "lost+found" {
                    let inner = relative + "/";
                    folders.extend(name::folder_may_hold(&inner, prefix).then_some(inner));
                }
            }
        }
        Ok(())
    }

    fn each_entry(&self, mut visit: impl FnMut(String, EntryFile)) -> Result<(), Error> {
        self.walk("", |path, file| match name::key_of(path) {
            Some(key) => {
                if let Ok(Some(stored)) = self.open(&key) {
                    visit(key, stored);
                }
            }
            None if is_orphaned(file) => drop(fs::remove_file(file.path())),
            None => {}
        })
    }

    pub(super) fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let mut keys = Vec::new();
        self.walk(prefix, |path, _| {
            let is_wanted = |key: &String| key.starts_with(prefix) && Some(key.as_str()) > cursor;
            keys.extend(name::key_of(path).filter(is_wanted));
        })?;
        let mut page = Listing::lowest_of(keys);
        // An unreadable entry is listed, so that it can be found and deleted.
        page.keys.retain(|key| self.contains(key).unwrap_or(true));
        Ok(page)
    }

    pub(super) fn sweep(&self) -> Result<u64, Error> {
        let mut expired = Vec::new();
        self.each_entry(|key, stored| expired.extend(stored.is_expired().then_some(key)))?;
        expired.iter().map(|key| self.delete_if(key, EntryFile::is_expired).map(u64::from)).sum()
    }
}

/// Whether `file` is ours and of no use: an abandoned write, or the label of a deleted entry.
fn is_orphaned(file: &DirEntry) -> bool {
    let name = file.file_name();
    let name = name.to_string_lossy();
    if name.starts_with(STAGED_PREFIX) {
        let written = file.metadata().and_then(|about| about.modified());
        return written.is_ok_and(|at| at.elapsed().is_ok_and(|age| age > ABANDONED_AFTER));
    }
    let labelled = name.strip_prefix('.').and_then(|name| name.strip_suffix(label::SIDECAR_SUFFIX));
    labelled.is_some_and(|name| !file.path().with_file_name(name).exists())
}

/// A limit on the bytes of a directory's values.
#[derive(Debug)]
pub(super) struct SizeCap {
    bytes: u64,
    /// What the last scan found and what was written since; `None` before the first scan.
    estimate: Mutex<Option<u64>>,
    pub(super) evictions: AtomicU64,
}

impl SizeCap {
    pub(super) fn new(bytes: u64) -> Self {
        Self { bytes, estimate: Mutex::new(None), evictions: AtomicU64::new(0) }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Makes room for a value of `incoming` bytes.
    pub(super) fn reserve(&self, directory: &Directory, incoming: u64) -> Result<(), Error> {
        let mut estimate = self.estimate.lock();
        let used = match *estimate {
            Some(used) if used + incoming <= self.bytes => used,
            _ => self.evict(directory, incoming)?,
        };
        *estimate = Some(used + incoming);
        Ok(())
    }

    /// Deletes the expired, then the oldest, until a tenth is free, so that scans are rare.
    fn evict(&self, directory: &Directory, incoming: u64) -> Result<u64, Error> {
        let mut entries = Vec::new();
        directory.each_entry(|key, stored| {
            let EntryFile { about, .. } = &stored;
            if stored.is_ours() && !is_run_state(&key) {
                entries.push((!stored.is_expired(), about.modified().ok(), about.len(), key));
            }
        })?;
        entries.sort_unstable();
        let mut used: u64 = entries.iter().map(|(_, _, bytes, _)| bytes).sum();
        let target = (self.bytes - self.bytes / 10).saturating_sub(incoming);
        for (is_live, written, bytes, key) in entries {
            if used <= target {
                break;
            }
            let is_pinned = is_live && key.ends_with(crate::PINNED_SUFFIX);
            if !is_pinned
                && directory.delete_if(&key, |stored| stored.about.modified().ok() == written)?
            {
                used -= bytes;
                self.evictions.fetch_add(is_live.into(), Relaxed);
            }
        }
        Ok(used)
    }
}
