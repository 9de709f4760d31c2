//! What is known of a file besides its bytes: its expiry and content type.
//!
//! The label is an extended attribute, so it is renamed into place with the value and costs no
//! second file. A file system without those gets a hidden file beside the value. A copy that
//! loses the label is an entry without an expiry, never a lost one.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use crate::entry::epoch_millis;
use crate::{Entry, Error};

const FORMAT: u32 = 1;
pub(super) const SIDECAR_SUFFIX: &str = ".label";

#[derive(Debug, Default, PartialEq)]
pub(super) struct Label {
    /// A store wrote the file, and nothing has changed it since.
    pub(super) is_ours: bool,
    pub(super) expires_millis: Option<u64>,
    pub(super) content_type: Option<String>,
    /// The file was written for a key that differs in case, and the file system cannot tell.
    pub(super) is_for_other_case: bool,
}

/// Changes when another program rewrites the file, whose label then no longer applies.
pub(super) fn stamp(file: &Metadata) -> u32 {
    let seconds = file.modified().map_or(0, epoch_millis) / 1000;
    hash(seconds.to_le_bytes().into_iter().chain(file.len().to_le_bytes()))
}

/// FNV-1a: part of the stored format, so it cannot be the standard library's hasher.
fn hash(bytes: impl Iterator<Item = u8>) -> u32 {
    bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn folded_hash(key: &str) -> u32 {
    hash(key.to_lowercase().bytes())
}

/// Short enough to fit in an ext4 inode, where it costs no block.
pub(super) fn encode(key: &str, entry: &Entry, stamp: u32) -> String {
    format!(
        "{FORMAT} {stamp:x} {:x} {:x} {} {}",
        hash(key.bytes()),
        folded_hash(key),
        entry.expires_millis().map_or("-".into(), |millis| millis.to_string()),
        entry.content_type.as_deref().unwrap_or_default(),
    )
}

pub(super) fn decode(key: &str, label: &[u8], stamp: u32) -> Result<Label, Error> {
    let damaged = || Error::damaged(key, "its expiry cannot be read");
    let mut fields = str::from_utf8(label).map_err(|_| damaged())?.splitn(6, ' ');
    let mut number = |radix| u32::from_str_radix(fields.next()?, radix).ok();
    match number(10) {
        Some(FORMAT) => {}
        Some(format) if format > FORMAT => return Err(Error::newer_format(key, format)),
        _ => return Err(damaged()),
    }
    let (Some(written), Some(exact), Some(folded)) = (number(16), number(16), number(16)) else {
        return Err(damaged());
    };
    if written != stamp {
        return Ok(Label::default());
    }
    Ok(Label {
        is_ours: true,
        expires_millis: match fields.next().ok_or_else(damaged)? {
            "-" => None,
            millis => Some(millis.parse().map_err(|_| damaged())?),
        },
        content_type: fields.next().filter(|text| !text.is_empty()).map(Into::into),
        is_for_other_case: exact != hash(key.bytes()) && folded == folded_hash(key),
    })
}

pub(super) fn sidecar(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!(".{name}{SIDECAR_SUFFIX}"))
}

/// The label of `file`, which is open at `path`.
pub(super) fn read(key: &str, file: &File, about: &Metadata, path: &Path) -> Result<Label, Error> {
    let mut buffer = [0; 512];
    match attribute::get(file, &mut buffer) {
        Ok(None) => Ok(Label::default()),
        Ok(Some(length)) => decode(key, &buffer[..length], stamp(about)),
        Err(_) => match fs::read(sidecar(path)) {
            Ok(label) => decode(key, &label, stamp(about)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Label::default()),
            Err(error) => Err(Error::damaged(key, format!("its expiry cannot be read: {error}"))),
        },
    }
}

/// Attaches `label` to `file`. False if the file system cannot, and a sidecar is needed.
pub(super) fn attach(file: &File, label: &str) -> io::Result<bool> {
    match attribute::set(file, label.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::Unsupported => Ok(false),
        other => other.map(|()| true),
    }
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
mod attribute {
    use std::{fs::File, io};

    use rustix::fs::{XattrFlags, fgetxattr, fsetxattr};
    use rustix::io::Errno;

    const NAME: &std::ffi::CStr = c"user.scraped";
    #[cfg(target_os = "linux")]
    const ABSENT: Errno = Errno::NODATA;
    #[cfg(target_vendor = "apple")]
    const ABSENT: Errno = Errno::NOATTR;

    pub(super) fn get(file: &File, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        match fgetxattr(file, NAME, buffer) {
            Err(ABSENT) => Ok(None),
            other => Ok(Some(other?)),
        }
    }

    pub(super) fn set(file: &File, value: &[u8]) -> io::Result<()> {
        match fsetxattr(file, NAME, value, XattrFlags::empty()) {
            Err(Errno::NOTSUP | Errno::NOSYS) => Err(io::ErrorKind::Unsupported.into()),
            other => Ok(other?),
        }
    }
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
mod attribute {
    use std::{fs::File, io};

    pub(super) fn get(_: &File, _: &mut [u8]) -> io::Result<Option<usize>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(super) fn set(_: &File, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ErrorKind;
    use crate::arbitrary::{check, key};

    #[test]
    fn any_label_comes_back_and_applies_to_its_own_file_only() {
        check((key(), any::<(Option<u32>, bool, u32)>()), |(key, (expires, is_typed, stamp))| {
            let expires_millis = expires.map(u64::from);
            let content_type = is_typed.then(|| "text/html; charset=utf-8".to_owned());
            let label = encode(
                &key,
                &Entry::read_from("", "", expires_millis, content_type.clone()),
                stamp,
            );
            let wanted =
                Label { is_ours: true, expires_millis, content_type, is_for_other_case: false };
            assert_eq!(decode(&key, label.as_bytes(), stamp).unwrap(), wanted);
            assert_eq!(decode(&key, label.as_bytes(), !stamp).unwrap(), Label::default());
        });
    }

    #[test]
    fn a_label_of_format_1_is_read() {
        let label = b"1 2a e40c292c e40c292c 4102444800000 image/png";
        let read = decode("a", label, 42).unwrap();
        assert_eq!(read.expires_millis, Some(4_102_444_800_000));
        assert_eq!(read.content_type.as_deref(), Some("image/png"));
        assert!(!read.is_for_other_case && decode("A", label, 42).unwrap().is_for_other_case);
    }

    #[test]
    fn other_labels_are_refused() {
        assert_eq!(decode("a", b"2 anything", 0).unwrap_err().kind(), ErrorKind::NewerFormat);
        for label in [&b""[..], b"\xff", b"0", b"1 0 0", b"1 0 0 0", b"1 0 0 0 soon "] {
            assert_eq!(decode("a", label, 0).unwrap_err().kind(), ErrorKind::Damaged);
        }
    }
}
