//! The blocking file operations on single entries.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::label::{self, Label};
use super::name;
use crate::entry::has_passed;
use crate::error::miss_if_unreadable;
use crate::limits::ValueLimit;
use crate::{Entry, Error, ErrorKind};

pub(super) const NAME: &str = "local";
pub(super) const STAGED_PREFIX: &str = ".staged-";

#[derive(Clone, Debug)]
pub(super) struct Directory {
    pub(super) root: PathBuf,
    pub(super) limit: ValueLimit,
}

/// An entry's file, open, and perhaps expired.
pub(super) struct EntryFile {
    file: File,
    pub(super) path: PathBuf,
    pub(super) about: Metadata,
    label: Label,
}

impl EntryFile {
    pub(super) fn is_expired(&self) -> bool {
        has_passed(self.label.expires_millis)
    }

    pub(super) fn is_ours(&self) -> bool {
        self.label.is_ours
    }

    fn is_live(&self) -> bool {
        !self.is_expired() && !self.label.is_for_other_case
    }
}

impl Directory {
    /// The path of `key`'s file, having checked that no link leads it out of the store.
    fn locate(&self, key: &str) -> Result<PathBuf, Error> {
        let relative = name::path_of(key);
        for (end, _) in relative.match_indices('/') {
            let folder = self.root.join(&relative[..end]);
            if folder.is_symlink() {
                let message = format!(
                    "the key {key:?} leads through the link {}, and links in a store are not \
                     followed; name the link's target as the store",
                    folder.display()
                );
                return Err(Error::new(ErrorKind::InvalidKey, message));
            }
        }
        Ok(self.root.join(relative))
    }

    pub(super) fn open(&self, key: &str) -> Result<Option<EntryFile>, Error> {
        open_at(key, self.locate(key)?)
    }

    pub(super) fn contains(&self, key: &str) -> Result<bool, Error> {
        Ok(self.open(key)?.is_some_and(|stored| stored.is_live()))
    }

    pub(super) fn read(&self, key: &str) -> Result<Option<Entry>, Error> {
        let Some(mut stored) = self.open(key)?.filter(EntryFile::is_live) else { return Ok(None) };
        self.limit.check_size(key, stored.about.len())?;
        let mut value = vec![0; stored.about.len() as usize];
        stored.file.read_exact(&mut value).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::damaged(key, "it shrank while it was read"),
            _ => failure("read", &stored.path, error),
        })?;
        let Label { expires_millis, content_type, .. } = stored.label;
        Ok(Some(Entry::read_from(NAME, value, expires_millis, content_type)))
    }

    pub(super) fn write(&self, key: &str, entry: &Entry) -> Result<(), Error> {
        let staged = self.stage(key, entry)?;
        // Two renames must not be interleaved with another writer's.
        let _lock =
            self.lock(if staged.sidecar.is_some() { File::lock } else { File::lock_shared })?;
        staged.commit()
    }

    pub(super) fn delete(&self, key: &str) -> Result<(), Error> {
        let path = self.locate(key)?;
        if !path.exists() && !path.is_symlink() || is_taken_by_other_case(key, &path) {
            return Ok(());
        }
        let _lock = self.lock(File::lock_shared)?;
        remove(&path)
    }

    pub(super) fn swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<&Entry>,
    ) -> Result<bool, Error> {
        let staged = new.map(|entry| self.stage(key, entry)).transpose()?;
        if !self.root.exists() {
            return Ok(expected.is_none());
        }
        let _lock = self.lock(File::lock)?;
        let current = match self.read(key) {
            Err(error) if error.kind() == ErrorKind::Damaged => miss_if_unreadable(Err(error))?,
            other => other?,
        };
        if current.as_ref().map(|entry| &*entry.value) != expected {
            return Ok(false);
        }
        match staged {
            Some(staged) => staged.commit()?,
            None if current.is_some() => remove(&self.locate(key)?)?,
            None => {}
        }
        Ok(true)
    }

    /// Removes the entry if `doomed` holds for it while nobody can rewrite it.
    pub(super) fn delete_if(
        &self,
        key: &str,
        doomed: impl Fn(&EntryFile) -> bool,
    ) -> Result<bool, Error> {
        let _lock = self.lock(File::lock)?;
        match miss_if_unreadable(self.open(key))?.filter(doomed) {
            Some(stored) => remove(&stored.path).map(|()| true),
            None => Ok(false),
        }
    }

    /// Plain writes share the lock, and whoever reads before writing has it alone.
    fn lock(&self, take: fn(&File) -> io::Result<()>) -> Result<File, Error> {
        let file = if cfg!(unix) {
            File::open(&self.root)
        } else {
            File::options().write(true).create(true).truncate(false).open(self.root.join(".lock"))
        };
        file.and_then(|file| take(&file).map(|()| file))
            .map_err(|error| failure("lock", &self.root, error))
    }

    fn stage(&self, key: &str, entry: &Entry) -> Result<StagedFile, Error> {
        let path = self.locate(key)?;
        if is_taken_by_other_case(key, &path) {
            let message = format!(
                "the key {key:?} differs only in case from the one in {}, and this file system \
                 cannot tell them apart",
                path.display()
            );
            return Err(Error::new(ErrorKind::InvalidKey, message));
        }
        StagedFile::entry(key, entry, &path).map_err(|error| failure("write", &path, error))
    }
}

fn open_at(key: &str, path: PathBuf) -> Result<Option<EntryFile>, Error> {
    let not_a_file =
        |path: &Path| Error::damaged(key, format!("{} is not a regular file", path.display()));
    let file = match open_unless_link(&path) {
        Ok(file) => file,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(_) if path.symlink_metadata().is_ok_and(|about| !about.is_file()) => {
            return Err(not_a_file(&path));
        }
        Err(error) => return Err(failure("read", &path, error)),
    };
    let about = file.metadata().map_err(|error| failure("read", &path, error))?;
    if !about.is_file() {
        return Err(not_a_file(&path));
    }
    let label = label::read(key, &file, &about, &path)?;
    Ok(Some(EntryFile { file, path, about, label }))
}

#[cfg(unix)]
fn open_unless_link(path: &Path) -> io::Result<File> {
    use rustix::fs::{Mode, OFlags};
    // Without NONBLOCK, opening a named pipe would wait for a writer.
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

#[cfg(not(unix))]
fn open_unless_link(path: &Path) -> io::Result<File> {
    if path.is_symlink() { Err(io::ErrorKind::InvalidInput.into()) } else { File::open(path) }
}

fn is_taken_by_other_case(key: &str, path: &Path) -> bool {
    matches!(open_at(key, path.to_owned()), Ok(Some(stored))
        if stored.label.is_for_other_case && !stored.is_expired())
}

fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(failure("delete", path, error))
        }
        _ => {
            let _ = fs::remove_file(label::sidecar(path));
            Ok(())
        }
    }
}

/// A file written under a hidden name, which is removed unless it is renamed into place.
struct StagedFile {
    temporary: Option<PathBuf>,
    path: PathBuf,
    sidecar: Option<Box<StagedFile>>,
}

impl StagedFile {
    fn entry(key: &str, entry: &Entry, path: &Path) -> io::Result<Self> {
        let (mut staged, file) = Self::bytes(&entry.value, path)?;
        let label = label::encode(key, entry, label::stamp(&file.metadata()?));
        if !label::attach(&file, &label)? {
            staged.sidecar = Some(Self::bytes(label.as_bytes(), &label::sidecar(path))?.0.into());
        }
        Ok(staged)
    }

    fn bytes(bytes: &[u8], path: &Path) -> io::Result<(Self, File)> {
        let temporary = path.with_file_name([STAGED_PREFIX, &crate::token::unique()].concat());
        let mut file = File::create_new(&temporary).or_else(|error| match path.parent() {
            Some(folder) if error.kind() == io::ErrorKind::NotFound => {
                fs::create_dir_all(folder).and_then(|()| File::create_new(&temporary))
            }
            _ => Err(error),
        })?;
        let staged = Self { temporary: Some(temporary), path: path.to_owned(), sidecar: None };
        file.write_all(bytes)?;
        Ok((staged, file))
    }

    fn commit(mut self) -> Result<(), Error> {
        if let Some(temporary) = &self.temporary {
            fs::rename(temporary, &self.path)
                .map_err(|error| failure("write", &self.path, error))?;
            self.temporary = None;
        }
        // Second, so that a crash between the two cannot give the new value the old expiry.
        self.sidecar.take().map_or(Ok(()), |sidecar| sidecar.commit())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            let _ = fs::remove_file(temporary);
        }
    }
}

pub(super) fn failure(action: &str, path: &Path, error: io::Error) -> Error {
    use io::ErrorKind as Io;
    let (kind, remedy) = match error.kind() {
        Io::PermissionDenied | Io::ReadOnlyFilesystem => {
            (ErrorKind::Denied, "; change its permissions or choose another directory")
        }
        Io::StorageFull | Io::QuotaExceeded | Io::FileTooLarge => {
            (ErrorKind::Unavailable, "; free some space or choose another directory")
        }
        Io::NotADirectory | Io::AlreadyExists => {
            (ErrorKind::InvalidLocation, "; a file is where the store needs a directory")
        }
        Io::InvalidFilename | Io::IsADirectory => (ErrorKind::InvalidKey, ""),
        _ => (ErrorKind::Unavailable, ""),
    };
    Error::new(kind, format!("cannot {action} {}: {error}{remedy}", path.display()))
}
