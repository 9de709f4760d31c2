//! A page's body that other pages are compressed against.

use std::sync::OnceLock;
use std::{fmt, io};

use bytes::Bytes;
use scraped_util::hex_digest;
use zstd::dict::EncoderDictionary;
use zstd::zstd_safe::{CParameter, DCtx, MAGIC_DICTIONARY, get_error_name};

use super::DecodeError;

/// The lowest that searches the whole of a megabyte. Level 12 saves a tenth more, in twice the time.
pub(crate) const LEVEL: i32 = 6;
/// A dictionary is compressed once and kept for long.
const STORED_LEVEL: i32 = 15;
const MAX_BYTES: usize = 8 << 20;

pub(crate) struct Dictionary {
    pub(crate) digest: String,
    body: Bytes,
    encoder: OnceLock<EncoderDictionary<'static>>,
}

impl Dictionary {
    /// `None` if the body is too large, or if zstd would take it for a trained dictionary.
    pub(crate) fn new(body: Bytes) -> Option<Self> {
        if body.len() > MAX_BYTES || body.starts_with(&MAGIC_DICTIONARY.to_le_bytes()) {
            return None;
        }
        Some(Self { digest: hex_digest([&body]), body, encoder: OnceLock::new() })
    }

    pub(crate) fn size(&self) -> usize {
        self.body.len()
    }

    /// Its stored form: one zstd frame.
    pub(crate) fn encode(&self) -> io::Result<Vec<u8>> {
        zstd::bulk::compress(&self.body, STORED_LEVEL)
    }

    pub(crate) fn decode(stored: &[u8], digest: &str) -> Result<Self, DecodeError> {
        let body = zstd::bulk::decompress(stored, MAX_BYTES).ok();
        let dictionary =
            body.and_then(|body| Self::new(body.into())).filter(|it| it.digest == digest);
        dictionary
            .ok_or_else(|| DecodeError::Damaged(format!("its dictionary {digest} is damaged")))
    }

    pub(crate) fn compress(&self, body: &[u8]) -> io::Result<Vec<u8>> {
        let encoder = self.encoder.get_or_init(|| EncoderDictionary::copy(&self.body, LEVEL));
        let mut compressor = zstd::bulk::Compressor::with_prepared_dictionary(encoder)?;
        // The end of the page must still reach the dictionary.
        let window = (self.size() + body.len()).next_power_of_two().ilog2().clamp(10, 27);
        compressor.set_parameter(CParameter::WindowLog(window))?;
        compressor.compress(body)
    }

    /// Fails if the body is longer than `size`.
    pub(crate) fn decompress(&self, compressed: &[u8], size: usize) -> io::Result<Vec<u8>> {
        let mut decoder = DCtx::create();
        let mut body = Vec::with_capacity(size);
        let failed = |code| io::Error::other(get_error_name(code));
        decoder.ref_prefix(&self.body).map_err(failed)?;
        decoder.decompress(&mut body, compressed).map_err(failed)?;
        Ok(body)
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Dictionary").field(&self.digest).finish()
    }
}
