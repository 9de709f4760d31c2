//! Which records an unfinished run has written to its file.
//!
//! A job's checkpoint lags behind its output, so a run that was killed gets some items again. The
//! journal is a hidden file beside the output, with an entry for each record. An entry is written
//! before its record, and counts only if the record is found in the output.

use std::collections::HashSet;
use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use scraped_util::{digest, hex_digest};

use crate::console;

const ENTRY_BYTES: usize = 32;
/// How much of a record's end is checked, to notice a file that something else has written.
const CHECKED_BYTES: usize = 256;

pub(super) struct Journal {
    file: File,
    written: HashSet<u128>,
    buffer: Vec<u8>,
}

/// A record's key, the offset at which it ends, and the length and hash of its last bytes.
struct Entry {
    key: u128,
    end: u64,
    checked: u32,
    hash: u32,
}

/// Where the journal of one run and output is.
pub(crate) struct JournalFile {
    pub(super) path: PathBuf,
    output: PathBuf,
}

impl JournalFile {
    pub(crate) fn new(output: &Path, run: &str) -> Self {
        let name = output.file_name().unwrap_or_default().to_string_lossy();
        let path = output.with_file_name(format!(".{name}.{}.journal", &hex_digest([run])[..8]));
        Self { path, output: output.to_owned() }
    }

    pub(crate) fn exists(&self) -> bool {
        self.path.exists()
    }

    /// How many records it lists.
    pub(crate) fn count(&self) -> u64 {
        self.path.metadata().map_or(0, |file| file.len() / ENTRY_BYTES as u64)
    }

    pub(crate) fn remove(&self) {
        if let Err(cause) = std::fs::remove_file(&self.path)
            && cause.kind() != io::ErrorKind::NotFound
        {
            console::warning(format_args!("{} cannot be removed: {cause}", self.path.display()));
        }
    }
}

impl Journal {
    /// Opens or creates the journal, and cuts off the entries whose records are not in the output.
    pub(super) fn open(JournalFile { path, output }: &JournalFile) -> io::Result<Self> {
        let mut file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
        let mut output = File::open(output)?;
        let mut count = file.metadata()?.len() / ENTRY_BYTES as u64;
        while let Some(last) = count.checked_sub(1) {
            file.seek(SeekFrom::Start(last * ENTRY_BYTES as u64))?;
            if Entry::read(&mut file)?.is_in(&mut output)? {
                break;
            }
            count = last;
        }
        file.set_len(count * ENTRY_BYTES as u64)?;
        file.rewind()?;
        let mut entries = BufReader::new(&file);
        let written = (0..count).map(|_| Ok(Entry::read(&mut entries)?.key));
        let written = written.collect::<io::Result<_>>()?;
        Ok(Self { file, written, buffer: Vec::new() })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.written.is_empty()
    }

    /// Whether an earlier run wrote this record.
    pub(super) fn contains(&self, key: u128) -> bool {
        self.written.contains(&key)
    }

    /// Adds the entry for a record whose `bytes` will end at this offset of the output.
    pub(super) fn push(&mut self, key: u128, bytes: &[u8], end: u64) {
        let checked = &bytes[bytes.len().saturating_sub(CHECKED_BYTES)..];
        self.buffer.extend(key.to_le_bytes());
        self.buffer.extend(end.to_le_bytes());
        self.buffer.extend((checked.len() as u32).to_le_bytes());
        self.buffer.extend(hash(checked).to_le_bytes());
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.file.write_all(&std::mem::take(&mut self.buffer))
    }
}

impl Entry {
    fn read(from: &mut impl Read) -> io::Result<Self> {
        fn bytes<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
            let mut bytes = [0; N];
            from.read_exact(&mut bytes).map(|()| bytes)
        }
        Ok(Self {
            key: u128::from_le_bytes(bytes(from)?),
            end: u64::from_le_bytes(bytes(from)?),
            checked: u32::from_le_bytes(bytes(from)?),
            hash: u32::from_le_bytes(bytes(from)?),
        })
    }

    fn is_in(&self, output: &mut File) -> io::Result<bool> {
        if self.end > output.metadata()?.len() {
            return Ok(false);
        }
        let (length, mut bytes) = (u64::from(self.checked), Vec::new());
        output.seek(SeekFrom::Start(self.end.saturating_sub(length)))?;
        output.take(length.min(CHECKED_BYTES as u64)).read_to_end(&mut bytes)?;
        Ok(hash(&bytes) == self.hash)
    }
}

fn hash(bytes: &[u8]) -> u32 {
    digest([bytes]) as u32
}
