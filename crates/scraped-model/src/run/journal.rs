//! Which lines a file has that no checkpoint knows of yet.
//!
//! A run without an id appends to a file that others may append to as well, so nothing is ever cut
//! off it. Instead each line is noted in a hidden file beside it before it is written. An entry
//! counts only if its line is found in the output, and the next attempt then does for it what the
//! killed one could not. The entries are cleared whenever a checkpoint has them all.

use std::collections::HashSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use scraped_output::Mark;
use scraped_util::{digest, hex_digest};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::job::Counted;
use crate::record::AnyRecord;
use crate::util::identity::identity_fields;
use crate::{Error, ErrorKind};

const FORMAT: u64 = 2;
/// In format 1: a key and a mark.
const ENTRY_BYTES: usize = 32;
/// The most lines that it noted in one write.
const LINES_AT_ONCE: usize = 48;

/// The first line.
#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    /// The run of the job that the entries belong to.
    pass: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) key: u128,
    pub(super) mark: Mark,
    pub(super) counted: Counted,
    /// That of the change which the line reports.
    pub(super) token: Option<u64>,
}

/// The journal of one output and name, whether or not there is one.
pub(super) struct JournalFile {
    output: PathBuf,
    path: PathBuf,
    /// Where earlier releases kept it.
    format_1_path: PathBuf,
}

/// What an earlier attempt left.
#[derive(Default)]
pub(super) struct Recovered {
    pub(super) pass: Option<u64>,
    /// Those whose lines are in the output.
    pub(super) entries: Vec<Entry>,
}

/// What an earlier release left.
pub(super) struct Format1 {
    output: PathBuf,
    /// The keys whose lines are in the output.
    pub(super) keys: HashSet<u128>,
    /// The lines of its last write, whose changes it may not have committed.
    last_lines: Vec<(u128, Mark)>,
    /// How many entries it has in all.
    pub(super) listed: u64,
    pub(super) written_at: Option<Timestamp>,
}

pub(super) struct Journal {
    file: File,
    header_bytes: u64,
    has_entries: bool,
}

impl JournalFile {
    /// `name` is `job NAME` or `changes NAME`.
    pub(super) fn new(output: &Path, name: &str) -> Self {
        let file_name = output.file_name().unwrap_or_default().to_string_lossy();
        let stem = format!(".{file_name}.{}", &hex_digest([name])[..8]);
        Self {
            output: output.to_owned(),
            path: output.with_file_name(format!("{stem}.{FORMAT}.journal")),
            format_1_path: output.with_file_name(format!("{stem}.journal")),
        }
    }

    pub(super) fn exists(&self) -> bool {
        self.path.exists() || self.format_1_path.exists()
    }

    /// Reads the journal. A line that was cut off, or cannot be read, ends it.
    pub(super) fn recover(&self) -> Recovered {
        let text = fs::read(&self.path).unwrap_or_default();
        let mut lines = text.split(|&byte| byte == b'\n');
        let header = lines.next().and_then(|line| serde_json::from_slice::<Header>(line).ok());
        let entries = lines.map_while(|line| serde_json::from_slice::<Entry>(line).ok());
        Recovered {
            pass: header.and_then(|header| header.pass),
            entries: entries.take_while(|entry| entry.mark.is_in(&self.output)).collect(),
        }
    }

    pub(super) fn read_format_1(&self) -> Option<Format1> {
        let bytes = fs::read(&self.format_1_path).ok()?;
        let (entries, _) = bytes.as_chunks::<ENTRY_BYTES>();
        let entries: Vec<(u128, Mark)> = entries.iter().map(decode_format_1_entry).collect();
        let last_written = entries.iter().rposition(|(_, mark)| mark.is_in(&self.output));
        let written = &entries[..last_written.map_or(0, |last| last + 1)];
        let modified = fs::metadata(&self.format_1_path).and_then(|about| about.modified());
        Some(Format1 {
            output: self.output.clone(),
            last_lines: written.iter().rev().take(LINES_AT_ONCE).copied().collect(),
            keys: written.iter().map(|&(key, _)| key).collect(),
            listed: entries.len() as u64,
            written_at: modified.ok().and_then(|time| time.try_into().ok()),
        })
    }

    /// Starts an empty journal for this run.
    pub(super) fn start(&self, pass: Option<u64>) -> Result<Journal, Error> {
        let header = Header { format: FORMAT, pass };
        let header = serde_json::to_string(&header).unwrap_or_default() + "\n";
        let create = || {
            let mut file = OpenOptions::new().append(true).create(true).open(&self.path)?;
            file.set_len(0)?;
            file.write_all(header.as_bytes())?;
            Ok(Journal { file, header_bytes: header.len() as u64, has_entries: false })
        };
        create().map_err(|cause: io::Error| {
            let problem = format!("{} cannot be opened ({cause})", self.path.display());
            Error::new(ErrorKind::Stopped, problem)
        })
    }

    pub(super) fn remove_format_1(&self) {
        remove(&self.format_1_path);
    }

    pub(super) fn remove(&self) {
        self.remove_format_1();
        remove(&self.path);
    }
}

fn decode_format_1_entry(entry: &[u8; ENTRY_BYTES]) -> (u128, Mark) {
    let (halves, _) = entry.as_chunks::<16>();
    let key = u128::from_le_bytes(halves[0]);
    (key, Mark::from_bytes(halves[1]))
}

fn remove(path: &Path) {
    if let Err(cause) = fs::remove_file(path)
        && cause.kind() != io::ErrorKind::NotFound
    {
        tracing::warn!("{} cannot be removed: {cause}", path.display());
    }
}

impl Format1 {
    /// Whether the output has a line of changes with this record, and none of its item after that.
    /// `is_first` says that the item has had no committed change.
    pub(super) fn ends_with(&self, record: &AnyRecord, is_first: bool) -> bool {
        let key = digest([record.content_json()]);
        if is_first {
            return self.keys.contains(&key);
        }
        // An item may have gone back to an earlier value, whose line has the same key.
        let Some((_, mark)) = self.last_lines.iter().find(|(noted, _)| *noted == key) else {
            return false;
        };
        // The output may have only some of the fields.
        let names = [record.url.to_string(), main_id(record)];
        names.iter().any(|name| mark.follows_last(name, &self.output))
    }
}

/// The longest value of the record's identity, such as an ASIN beside its marketplace.
fn main_id(record: &AnyRecord) -> String {
    let identity = record.identity_value();
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let values = identity_fields(&identity).map(|(_, value)| text(value));
    values.max_by_key(String::len).unwrap_or_default()
}

impl Journal {
    pub(super) fn append(&mut self, entries: &[Entry]) -> Result<(), Error> {
        let mut lines = Vec::new();
        for entry in entries {
            lines.extend(serde_json::to_vec(entry).unwrap_or_default());
            lines.push(b'\n');
        }
        self.has_entries |= !lines.is_empty();
        self.file.write_all(&lines).map_err(cannot_write)
    }

    pub(super) fn clear(&mut self) -> Result<(), Error> {
        if std::mem::take(&mut self.has_entries) {
            self.file.set_len(self.header_bytes).map_err(cannot_write)?;
        }
        Ok(())
    }
}

fn cannot_write(cause: io::Error) -> Error {
    Error::new(ErrorKind::Stopped, format!("the journal cannot be written: {cause}"))
}
