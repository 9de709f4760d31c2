//! Bytes in any common encoding, with any line ends, as numbered lines.

use std::borrow::Cow;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The bytes by which an encoding is told.
const HEAD_BYTES: usize = 4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) number: u64,
    pub(super) text: &'a str,
    /// If so, `text` is only its start.
    pub(super) is_too_long: bool,
}

/// A whole file of text, decoded as a list is.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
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
fn single_bytes(bytes: &[u8]) -> Cow<'_, str> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    (UTF_8.decode_without_bom_handling_and_without_replacement(bytes))
        .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

enum Coding {
    Unknown { head: Vec<u8> },
    Utf16(Decoder),
    SingleBytes,
}

pub(super) struct Lines {
    coding: Coding,
    max_bytes: usize,
    /// The line so far, up to one byte past the limit.
    line: Vec<u8>,
    number: u64,
    after_carriage_return: bool,
}

impl Lines {
    pub(super) fn new(max_bytes: usize) -> Self {
        let coding = Coding::Unknown { head: Vec::new() };
        Self { coding, max_bytes, line: Vec::new(), number: 0, after_carriage_return: false }
    }

    pub(super) fn push(&mut self, bytes: &[u8], each: &mut dyn FnMut(Line<'_>)) {
        match &mut self.coding {
            Coding::Unknown { head } => {
                head.extend_from_slice(bytes);
                // A very short first line of a feed must not wait for the second.
                if head.len() >= HEAD_BYTES
                    || matches!(head[..], [b' '..0x7f, b'\n'] | [b' '..0x7f, 1..=255, b'\n'])
                {
                    self.settle_coding(each);
                }
            }
            Coding::Utf16(decoder) => {
                let mut text = String::with_capacity(bytes.len() * 2 + 16);
                let _ = decoder.decode_to_string(bytes, &mut text, false);
                self.split(text.as_bytes(), each);
            }
            Coding::SingleBytes => self.split(bytes, each),
        }
    }

    pub(super) fn finish(&mut self, each: &mut dyn FnMut(Line<'_>)) {
        self.settle_coding(each);
        self.end_line(each);
    }

    fn settle_coding(&mut self, each: &mut dyn FnMut(Line<'_>)) {
        if let Coding::Unknown { head } = &mut self.coding {
            let head = std::mem::take(head);
            let decoder = utf_16(&head).map(Encoding::new_decoder_with_bom_removal);
            self.coding = decoder.map_or(Coding::SingleBytes, Coding::Utf16);
            self.push(&head, each);
        }
    }

    fn split(&mut self, bytes: &[u8], each: &mut dyn FnMut(Line<'_>)) {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            self.extend(&bytes[start..end]);
            if !(bytes[end] == b'\n' && self.after_carriage_return) {
                self.end_line(each);
            }
            self.after_carriage_return = bytes[end] == b'\r';
            start = end + 1;
        }
        self.extend(&bytes[start..]);
    }

    fn extend(&mut self, bytes: &[u8]) {
        let room = self.max_bytes.saturating_add(1) - self.line.len();
        self.line.extend_from_slice(&bytes[..bytes.len().min(room)]);
        self.after_carriage_return &= bytes.is_empty();
    }

    fn end_line(&mut self, each: &mut dyn FnMut(Line<'_>)) {
        self.number += 1;
        let is_too_long = self.line.len() > self.max_bytes;
        each(Line { number: self.number, text: &single_bytes(&self.line), is_too_long });
        self.line.clear();
    }
}
