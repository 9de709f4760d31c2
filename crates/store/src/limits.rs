//! What every backend refuses.

use crate::{Entry, Error, ErrorKind};

const MAX_KEY_BYTES: usize = 512;
const MAX_CONTENT_TYPE_BYTES: usize = 255;

pub(crate) fn check_key(key: &str) -> Result<(), Error> {
    let message = match key.len() {
        0 => "a key cannot be empty".to_owned(),
        1..=MAX_KEY_BYTES => return Ok(()),
        length => format!(
            "the key starting {:?} has {length} bytes, and the limit is {MAX_KEY_BYTES}",
            &key[..key.floor_char_boundary(40)]
        ),
    };
    Err(Error::new(ErrorKind::InvalidKey, message))
}

pub(crate) fn check_keys(keys: &[String]) -> Result<(), Error> {
    keys.iter().try_for_each(|key| check_key(key))
}

/// The most bytes that one value may have, decompressed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueLimit(pub(crate) usize);

impl Default for ValueLimit {
    fn default() -> Self {
        Self(32 << 20)
    }
}

impl ValueLimit {
    pub(crate) fn check_size(self, key: &str, bytes: u64) -> Result<(), Error> {
        if bytes <= self.0 as u64 { Ok(()) } else { Err(self.exceeded_by(key)) }
    }

    pub(crate) fn exceeded_by(self, key: &str) -> Error {
        let message = format!(
            "the value of {key:?} is over the limit of {} bytes; raise max_value_bytes to allow it",
            self.0
        );
        Error::new(ErrorKind::TooLarge, message)
    }

    pub(crate) fn check_put(self, key: &str, entry: &Entry) -> Result<(), Error> {
        check_key(key)?;
        if let Some(content_type) = &entry.content_type
            && !is_content_type(content_type)
        {
            let message = format!(
                "the content type of {key:?} must be 1 to {MAX_CONTENT_TYPE_BYTES} printable \
                 ASCII characters"
            );
            return Err(Error::new(ErrorKind::Other, message));
        }
        self.check_size(key, entry.value.len() as u64)
    }

    pub(crate) fn check_puts(self, entries: &[(String, Entry)]) -> Result<(), Error> {
        entries.iter().try_for_each(|(key, entry)| self.check_put(key, entry))
    }

    pub(crate) fn check_swap(self, key: &str, new: Option<&Entry>) -> Result<(), Error> {
        new.map_or_else(|| check_key(key), |entry| self.check_put(key, entry))
    }
}

fn is_content_type(text: &str) -> bool {
    (1..=MAX_CONTENT_TYPE_BYTES).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}
