//! A file's bytes, decompressed as they are read and within limits.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;

use crate::ErrorKind;

/// The longest line, tag or text. Without it one token could fill memory.
pub(super) const MAX_TOKEN: usize = 1 << 20;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";

/// Why a file, or one entry of it, cannot be read.
#[derive(Debug, Clone)]
pub(super) struct Problem {
    pub(super) kind: ErrorKind,
    pub(super) message: String,
}

impl Problem {
    pub(super) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(super) fn too_large(limit: usize) -> Self {
        let message = format!("the sitemap is over the size limit of {limit} bytes, decompressed");
        Self::new(ErrorKind::TooLarge, message)
    }

    pub(super) fn not_a_sitemap(reason: &str) -> Self {
        Self::new(ErrorKind::WrongPage, format!("not a sitemap: {reason}"))
    }
}

pub(super) struct Body {
    reader: Box<dyn BufRead + Send>,
    max_bytes: usize,
    position: usize,
    token_start: usize,
}

impl Body {
    /// Gzip is recognised by content, since names and media types are often wrong.
    pub(super) fn new(bytes: Bytes, max_bytes: usize) -> Self {
        let reader: Box<dyn BufRead + Send> = if bytes.starts_with(GZIP_MAGIC) {
            Box::new(BufReader::new(MultiGzDecoder::new(Cursor::new(bytes))))
        } else {
            Box::new(BufReader::new(Cursor::new(bytes)))
        };
        Self { reader, max_bytes, position: 0, token_start: 0 }
    }

    /// Skips a byte-order mark and white space, and returns the next byte.
    pub(super) fn first_byte(&mut self) -> io::Result<Option<u8>> {
        if self.fill_buf()?.starts_with(UTF8_BOM) {
            self.consume(UTF8_BOM.len());
        }
        loop {
            match self.fill_buf()?.first() {
                Some(byte) if byte.is_ascii_whitespace() => self.consume(1),
                byte => return Ok(byte.copied()),
            }
        }
    }

    pub(super) fn start_token(&mut self) {
        self.token_start = self.position;
    }

    /// The reason for a failed read.
    pub(super) fn explain(&self, cause: &io::Error) -> Problem {
        self.exceeded_limit().unwrap_or_else(|| {
            Problem::new(ErrorKind::Parse, format!("the sitemap is damaged or cut short: {cause}"))
        })
    }

    fn exceeded_limit(&self) -> Option<Problem> {
        if self.position > self.max_bytes {
            return Some(Problem::too_large(self.max_bytes));
        }
        (self.position - self.token_start > MAX_TOKEN).then(|| {
            let message = format!("a line, tag or text is over the limit of {MAX_TOKEN} bytes");
            Problem::new(ErrorKind::TooLarge, message)
        })
    }
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Body {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        match self.exceeded_limit() {
            Some(problem) => Err(io::Error::other(problem.message)),
            None => self.reader.fill_buf(),
        }
    }

    fn consume(&mut self, count: usize) {
        self.position += count;
        self.reader.consume(count);
    }
}
