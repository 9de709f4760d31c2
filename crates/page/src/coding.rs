//! Content codings, undone within a limit.

use std::fmt;
use std::io::{self, Read};

use bytes::Bytes;
use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use memchr::memmem;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{Error, ErrorKind};

/// No deflate stream expands further, so a larger declared size is a lie.
const MAX_DEFLATE_RATIO: usize = 1032;
/// The usual ratio for HTML, for codings that do not declare a size.
const USUAL_RATIO: usize = 8;
/// The first bytes of each gzip member.
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BROTLI_LARGE_WINDOW: u8 = 0x11;

/// How a body was compressed on the wire. It displays as its name in `Content-Encoding`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Coding {
    /// Not compressed.
    #[default]
    Identity,
    /// `gzip`.
    Gzip,
    /// `deflate`, with or without its zlib wrapper.
    Deflate,
    /// `br`.
    Brotli,
    /// `zstd`.
    Zstd,
}

impl Coding {
    /// The coding with this `Content-Encoding` name.
    #[doc(hidden)]
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name.trim().to_ascii_lowercase().as_str() {
            "" | "identity" => Self::Identity,
            "gzip" | "x-gzip" => Self::Gzip,
            "deflate" => Self::Deflate,
            "br" => Self::Brotli,
            "zstd" => Self::Zstd,
            _ => return None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Identity => "identity",
            Self::Gzip => "gzip",
            Self::Deflate => "deflate",
            Self::Brotli => "br",
            Self::Zstd => "zstd",
        }
    }

    /// Decompresses the body of `url`, stopping one byte past `limit`.
    #[doc(hidden)]
    pub fn decode(self, url: &Url, encoded: &Bytes, limit: usize) -> Result<Bytes, Error> {
        let body = match self {
            Self::Identity => encoded.clone(),
            _ => self.expand(encoded, limit).map(Bytes::from).map_err(|cause| {
                let problem = format!("the {self} body is cut short or damaged ({cause})");
                Error::at(ErrorKind::Network, url, problem).with_source(cause)
            })?,
        };
        if body.len() > limit { Err(Error::too_large(url, limit)) } else { Ok(body) }
    }

    fn expand(self, mut input: &[u8], limit: usize) -> io::Result<Vec<u8>> {
        let size = self.expected_size(input).min(limit);
        if self == Self::Gzip
            && let Some(body) = gunzip_at_once(input, size)
        {
            return Ok(body);
        }
        // The spare byte lets the reader see the end without growing the buffer.
        let mut body = Vec::with_capacity(size.saturating_add(1));
        let mut drain = |decoder: &mut dyn Read| {
            let room = limit.saturating_add(1) - body.len();
            decoder.take(room as u64).read_to_end(&mut body).map(|read| read < room)
        };
        match self {
            Self::Identity => drain(&mut input)?,
            // Members may follow each other; anything else after one is ignored, as browsers do.
            Self::Gzip => loop {
                if !drain(&mut GzDecoder::new(&mut input))? || !input.starts_with(&GZIP_MAGIC) {
                    break true;
                }
            },
            Self::Deflate if has_zlib_header(input) => drain(&mut ZlibDecoder::new(input))?,
            Self::Deflate => drain(&mut DeflateDecoder::new(input))?,
            // The decoder would accept this extension, and fill up to a gigabyte before any output.
            Self::Brotli if input.first() == Some(&BROTLI_LARGE_WINDOW) => {
                return Err(io::Error::other("its window is larger than HTTP allows"));
            }
            Self::Brotli => drain(&mut brotli_decompressor::Decompressor::new(input, 1 << 16))?,
            Self::Zstd => drain(&mut zstd::Decoder::with_buffer(input)?)?,
        };
        Ok(body)
    }

    fn expected_size(self, input: &[u8]) -> usize {
        let declared = match self {
            Self::Gzip => input.last_chunk().map(|size| u64::from(u32::from_le_bytes(*size))),
            Self::Zstd => zstd::zstd_safe::get_frame_content_size(input).ok().flatten(),
            _ => None,
        };
        declared
            .and_then(|size| usize::try_from(size).ok())
            .filter(|&size| size <= input.len().saturating_mul(MAX_DEFLATE_RATIO))
            .unwrap_or(input.len().saturating_mul(USUAL_RATIO))
    }
}

/// The usual gzip body, one sound member of at most `size` bytes, in half the time of a reader.
fn gunzip_at_once(input: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut body = vec![0; size];
    let length = libdeflater::Decompressor::new().gzip_decompress(input, &mut body).ok()?;
    body.truncate(length);
    // libdeflate stops after the first member, and does not say so. A member ends in its length.
    let member_boundary = [&(length as u32).to_le_bytes()[..], &GZIP_MAGIC].concat();
    memmem::find(input, &member_boundary).is_none().then_some(body)
}

fn has_zlib_header(input: &[u8]) -> bool {
    input
        .first_chunk()
        .is_some_and(|&header| header[0] & 0x0f == 8 && u16::from_be_bytes(header) % 31 == 0)
}

impl fmt::Display for Coding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::write::GzEncoder;

    use super::*;

    fn gzip(text: &str) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
    }

    fn gunzip(body: Vec<u8>, limit: usize) -> Result<Bytes, ErrorKind> {
        let url = "https://shop.example/".parse().unwrap();
        Coding::Gzip.decode(&url, &body.into(), limit).map_err(|error| error.kind())
    }

    #[test]
    fn every_gzip_member_is_read_and_what_follows_them_is_not() {
        for (parts, text) in [
            ([gzip("Salt"), vec![]], "Salt"),
            ([gzip("Salt"), gzip("Salt")], "SaltSalt"),
            ([gzip("Salt"), gzip(" and Ash")], "Salt and Ash"),
            ([gzip("Salt"), vec![0; 9]], "Salt"),
            ([gzip("Salt"), b"<!-- 3 ms -->".to_vec()], "Salt"),
        ] {
            assert_eq!(gunzip(parts.concat(), 100), Ok(text.into()));
        }
    }

    #[test]
    fn a_damaged_second_member_is_an_error_and_not_trailing_junk() {
        let mut unknown_method = gzip("Salt");
        unknown_method[2] = 7;
        for second in [unknown_method, GZIP_MAGIC.to_vec()] {
            assert_eq!(gunzip([gzip("Salt"), second].concat(), 100), Err(ErrorKind::Network));
        }
    }

    #[test]
    fn gzip_that_is_cut_short_changed_or_too_large_is_refused() {
        let whole = gzip("Salt and Ash");
        for length in 1..whole.len() {
            assert_eq!(gunzip(whole[..length].to_vec(), 100), Err(ErrorKind::Network), "{length}");
        }
        let mut changed = whole.clone();
        changed[whole.len() - 8] ^= 1;
        assert_eq!(gunzip(changed, 100), Err(ErrorKind::Network));
        assert_eq!(gunzip(whole.clone(), 11), Err(ErrorKind::TooLarge));
        assert_eq!(gunzip(whole, 12), Ok("Salt and Ash".into()));
    }
}
