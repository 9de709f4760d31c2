//! Content codings, undone within a limit.

use std::fmt;
use std::io::{self, Read};

use bytes::Bytes;
use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{Error, ErrorKind};

/// No deflate stream expands further, so a larger declared size is a lie.
const MAX_DEFLATE_RATIO: usize = 1032;
/// The usual ratio for HTML, for codings that do not declare a size.
const USUAL_RATIO: usize = 8;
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
    pub(crate) fn from_name(name: &str) -> Option<Self> {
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
    pub(crate) fn decode(self, url: &Url, encoded: &Bytes, limit: usize) -> Result<Bytes, Error> {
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
        // The spare byte lets the reader see the end without growing the buffer.
        let mut body = Vec::with_capacity(self.expected_size(input).min(limit).saturating_add(1));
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
