//! Bytes in any common encoding, with any line ends, as numbered lines.

use std::borrow::Cow;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A line, or a part of one that is over the limit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Piece<'a> {
    pub(crate) number: u64,
    pub(crate) bytes: &'a [u8],
    pub(crate) starts_line: bool,
    pub(crate) ends_line: bool,
}

/// Decodes a whole text file as a list is decoded: as UTF-8, UTF-16 or else Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match utf_16(bytes) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0,
        None => single_bytes(bytes),
    }
}

/// By its byte-order mark, or else by the zero halves of ASCII characters.
fn utf_16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Ids are ASCII, so a wrong guess at a code page changes only cells that are not read.
pub(crate) fn single_bytes(bytes: &[u8]) -> Cow<'_, str> {
    let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes);
    UTF_8
        .decode_without_bom_handling_and_without_replacement(bytes)
        .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// Where a piece stops.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PieceEnd {
    LineEnd,
    SizeLimit,
}

pub(crate) struct Lines {
    utf_16: Option<Decoder>,
    max_bytes: usize,
    /// The line so far, up to one byte past the limit.
    line: Vec<u8>,
    number: u64,
    starts_line: bool,
    after_carriage_return: bool,
}

impl Lines {
    /// `head` is the list's first bytes, which must still be pushed.
    pub(crate) fn new(head: &[u8], max_bytes: usize) -> Self {
        Self {
            utf_16: utf_16(head).map(Encoding::new_decoder_with_bom_removal),
            max_bytes,
            line: Vec::new(),
            number: 1,
            starts_line: true,
            after_carriage_return: false,
        }
    }

    pub(crate) fn push(&mut self, bytes: &[u8], each: &mut dyn FnMut(Piece<'_>)) {
        let Some(decoder) = &mut self.utf_16 else { return self.split(bytes, each) };
        let mut text = String::with_capacity(bytes.len() * 2 + 16);
        let _ = decoder.decode_to_string(bytes, &mut text, false);
        self.split(text.as_bytes(), each);
    }

    pub(crate) fn finish(&mut self, each: &mut dyn FnMut(Piece<'_>)) {
        self.end_piece(PieceEnd::LineEnd, each);
    }

    fn split(&mut self, bytes: &[u8], each: &mut dyn FnMut(Piece<'_>)) {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            self.extend(&bytes[start..end], each);
            if !(bytes[end] == b'\n' && self.after_carriage_return) {
                self.end_piece(PieceEnd::LineEnd, each);
            }
            self.after_carriage_return = bytes[end] == b'\r';
            start = end + 1;
        }
        self.extend(&bytes[start..], each);
    }

    fn extend(&mut self, mut bytes: &[u8], each: &mut dyn FnMut(Piece<'_>)) {
        self.after_carriage_return &= bytes.is_empty();
        while !bytes.is_empty() {
            let room = self.max_bytes.saturating_add(1) - self.line.len();
            let (fitting, rest) = bytes.split_at(bytes.len().min(room));
            self.line.extend_from_slice(fitting);
            if self.line.len() > self.max_bytes {
                self.end_piece(PieceEnd::SizeLimit, each);
            }
            bytes = rest;
        }
    }

    fn end_piece(&mut self, end: PieceEnd, each: &mut dyn FnMut(Piece<'_>)) {
        let ends_line = end == PieceEnd::LineEnd;
        let number = self.number;
        let starts_line = self.starts_line;
        let bytes = self.line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.line);
        each(Piece { number, bytes, starts_line, ends_line });
        self.line.clear();
        self.number += u64::from(ends_line);
        self.starts_line = ends_line;
    }
}
