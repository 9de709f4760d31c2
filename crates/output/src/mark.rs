//! A place in a file that can be recognised later.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use scraped_util::digest;
use serde::{Deserialize, Serialize};

/// How much of a result's end is checked, to notice a file that something else has written.
const CHECKED_BYTES: usize = 256;

/// The end of a result in a file: its offset, and a hash of the bytes before it.
///
/// The default is the start of any file. Marks are ordered by their offset.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Mark {
    pub(crate) end: u64,
    checked: u32,
    hash: u32,
}

impl Mark {
    /// The mark of a result whose `bytes` end at this offset.
    pub(crate) fn after(bytes: &[u8], end: u64) -> Self {
        let checked = &bytes[bytes.len().saturating_sub(CHECKED_BYTES)..];
        Self { end, checked: checked.len() as u32, hash: hash(checked) }
    }

    /// Reads the offset (8 bytes), and the length and hash of what is checked (4 each), all
    /// little-endian, as the first journals stored them.
    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        let number = u128::from_le_bytes(bytes);
        Self { end: number as u64, checked: (number >> 64) as u32, hash: (number >> 96) as u32 }
    }

    /// Whether the file has the marked result at the marked place. One that cannot be read has not.
    pub fn is_in(&self, path: &Path) -> bool {
        self.end == 0 || self.read_checked(path).is_ok_and(|bytes| hash(&bytes) == self.hash)
    }

    /// Whether the file has this text before the mark, and not after it.
    pub fn follows_last(&self, text: &str, path: &Path) -> bool {
        let Ok(file) = File::open(path) else { return false };
        let mut end = 0;
        let mut last = None;
        for line in BufReader::new(file).split(b'\n') {
            let Ok(line) = line else { return false };
            last = memchr::memmem::rfind(&line, text.as_bytes()).map(|at| end + at as u64).or(last);
            end += line.len() as u64 + 1;
        }
        last.is_some_and(|offset| offset < self.end)
    }

    fn read_checked(&self, path: &Path) -> io::Result<Vec<u8>> {
        let length = CHECKED_BYTES.min(self.checked as usize);
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(self.end.saturating_sub(length as u64)))?;
        let mut bytes = vec![0; length];
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

fn hash(bytes: &[u8]) -> u32 {
    digest([bytes]) as u32
}
