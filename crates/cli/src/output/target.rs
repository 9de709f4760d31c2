//! The file or standard output that results go to.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::console;
use crate::failure::Failure;

pub(crate) struct Target {
    name: String,
    /// Standard output too, whose own buffer would split a write at its last line end.
    file: File,
    /// For a file of ours, where its last whole write ended.
    length: Option<u64>,
    is_terminal: bool,
}

impl Target {
    /// An empty file at `path`, or else standard output.
    pub(crate) fn create(path: Option<&Path>) -> Result<Self, Failure> {
        let Some(path) = path else {
            let name = "standard output".to_owned();
            let file = standard_output().map_err(|cause| Failure::write_error(&name, &cause))?;
            return Ok(Self { name, is_terminal: file.is_terminal(), file, length: None });
        };
        let file = File::create(path).map_err(|cause| Self::open_error(path, &cause))?;
        Ok(Self::at_end_of(path, file, 0))
    }

    pub(super) fn at_end_of(path: &Path, file: File, length: u64) -> Self {
        let (name, is_terminal) = (path.display().to_string(), file.is_terminal());
        Self { name, file, length: path.is_file().then_some(length), is_terminal }
    }

    pub(super) fn open_error(path: &Path, cause: &io::Error) -> Failure {
        Failure::Usage(format!("the output {} cannot be opened: {cause}", path.display()))
    }

    /// How much of a regular file has been written.
    pub(super) fn length(&self) -> u64 {
        self.length.unwrap_or(0)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Writes all of the bytes or, to a file, none of them.
    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        if bytes.is_empty() {
            return Ok(());
        }
        let mut write = || self.file.write_all(bytes);
        let written = if self.is_terminal { console::suspend_bar(write) } else { write() };
        match (&mut self.length, &written) {
            (Some(length), Ok(())) => *length += bytes.len() as u64,
            // If this fails too, the next run of a job cuts the half line off.
            (Some(length), Err(_)) => _ = self.file.set_len(*length),
            (None, _) => {}
        }
        written.map_err(|cause| Failure::write_error(&self.name, &cause))
    }
}

#[cfg(unix)]
fn standard_output() -> io::Result<File> {
    std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn standard_output() -> io::Result<File> {
    std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned().map(File::from)
}
