//! The file or standard output that results go to.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::{Error, ErrorKind};

/// How an output shares the terminal with the rest of a program.
#[derive(Debug, Clone, Copy)]
pub struct Console {
    /// Runs a write to a terminal, for example with a progress bar out of its way.
    pub around_write: fn(&mut dyn FnMut()),
    /// Shows the message of a failure that a table has no column for.
    pub show_error: fn(&str),
}

/// Writes as it is, and logs failures with `tracing`.
impl Default for Console {
    fn default() -> Self {
        Self { around_write: |write| write(), show_error: |message| tracing::error!("{message}") }
    }
}

#[derive(Debug)]
pub(crate) struct Target {
    name: String,
    /// Standard output too, whose own buffer would split a write at its last line end.
    file: File,
    /// For a regular file, where its last whole write ended.
    length: Option<u64>,
    pub(crate) is_terminal: bool,
}

impl Target {
    pub(crate) fn standard_output() -> Result<Self, Error> {
        let name = "standard output".to_owned();
        let file = standard_output().map_err(|cause| Error::cannot_write(&name, &cause))?;
        Ok(Self { name, is_terminal: file.is_terminal(), file, length: None })
    }

    /// An empty file, or the pipe or device at `path`.
    pub(crate) fn create(path: &Path) -> Result<Self, Error> {
        let cannot_open = |cause| Error::cannot_open(path, &cause);
        // It is emptied only once it is ours.
        let opened = OpenOptions::new().write(true).create(true).truncate(false).open(path);
        let file = opened.map_err(cannot_open)?;
        if path.is_file() {
            lock(&file, path)?;
            file.set_len(0).map_err(cannot_open)?;
        }
        Ok(Self::at_end_of(path, file, 0))
    }

    pub(crate) fn at_end_of(path: &Path, file: File, length: u64) -> Self {
        Self {
            name: path.display().to_string(),
            length: path.is_file().then_some(length),
            is_terminal: file.is_terminal(),
            file,
        }
    }

    pub(crate) fn is_empty_file(&self) -> bool {
        self.file.metadata().is_ok_and(|about| about.is_file() && about.len() == 0)
    }

    /// How much of a regular file has been written.
    pub(crate) fn length(&self) -> u64 {
        self.length.unwrap_or(0)
    }

    /// Writes all of the bytes or, to a regular file, none of them.
    pub(crate) fn write(&mut self, bytes: &[u8], console: Console) -> Result<(), Error> {
        if bytes.is_empty() {
            return Ok(());
        }
        let mut written = Ok(());
        let mut write = || written = self.file.write_all(bytes);
        if self.is_terminal {
            (console.around_write)(&mut write);
        } else {
            write();
        }
        match (&mut self.length, &written) {
            (Some(length), Ok(())) => *length += bytes.len() as u64,
            // If this fails too, the next run of a job cuts the half line off.
            (Some(length), Err(_)) => _ = self.file.set_len(*length),
            (None, _) => {}
        }
        written.map_err(|cause| Error::cannot_write(&self.name, &cause))
    }

    pub(crate) fn sync(&self) -> Result<(), Error> {
        if self.length.is_none() {
            return Ok(());
        }
        self.file.sync_data().map_err(|cause| Error::cannot_write(&self.name, &cause))
    }
}

/// Keeps two processes from writing over each other's lines, where the file system has locks.
pub(crate) fn lock(file: &File, path: &Path) -> Result<(), Error> {
    let Err(TryLockError::WouldBlock) = file.try_lock() else { return Ok(()) };
    let message = format!(
        "{} is being written by a job or worker that is running elsewhere; wait for it, or name \
         another file",
        path.display()
    );
    Err(Error::new(ErrorKind::InUse, message))
}

#[cfg(unix)]
fn standard_output() -> io::Result<File> {
    std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn standard_output() -> io::Result<File> {
    std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned().map(File::from)
}
